import { crc32 } from 'node:zlib';
import { errorMessage, type RowBatch, type RowKind } from '@spanhouse/model';
import { forEachRow, freeNow, ROW_FORMAT_VERSION, upgradeRows } from '@spanhouse/model/rows';
import { compressSync, uncompressSync } from 'snappy';

/** Where each field of a record's header starts. Every version keeps the first three. See docs/kafka.md. */
const At = { magic: 0, checksum: 4, version: 8, kind: 10, codec: 11, rowCount: 12, rowBytes: 16 } as const;
export const HEADER_BYTES = 20;

const MAGIC = Buffer.from('SPNH');
/** A kind's code is its position, so this list only ever grows. */
const KIND_CODES: readonly RowKind[] = ['spans', 'logs', 'scores', 'updates', 'attachments', 'files'];
/** Has snappy give memory that `freeNow` can free. The copy costs less than collecting its own would. */
const FREEABLE = { copyOutputData: true };
const Codec = { none: 0, snappy: 1 } as const;

export class UnreadableRecord extends Error {
  constructor(
    readonly reason: 'corrupt' | 'newer_format',
    message: string,
  ) {
    super(message);
  }
}

export interface RecordHeader {
  kind: RowKind;
  count: number;
  /** Before compression. */
  rowBytes: number;
}

/** The record shares no memory with `batch`, and is at most `HEADER_BYTES` longer. */
export function encodeRecord({ kind, rows, count }: RowBatch): Buffer {
  const compressed = compressSync(rows, FREEABLE);
  const codec = compressed.length < rows.length ? Codec.snappy : Codec.none;
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  MAGIC.copy(header, At.magic);
  header.writeUInt16LE(ROW_FORMAT_VERSION, At.version);
  header.writeUInt8(KIND_CODES.indexOf(kind), At.kind);
  header.writeUInt8(codec, At.codec);
  header.writeUInt32LE(count, At.rowCount);
  header.writeUInt32LE(rows.length, At.rowBytes);
  const record = Buffer.concat([header, codec === Codec.snappy ? compressed : rows]);
  freeNow(compressed.buffer);
  record.writeUInt32LE(crc32(record.subarray(At.version)), At.checksum);
  return record;
}

/** What a record says of itself, unchecked. Undefined when it is not a record of a known version. */
export function peekHeader(record: Buffer): RecordHeader | undefined {
  const version = hasMagic(record) ? record.readUInt16LE(At.version) : 0;
  if (version < 1 || version > ROW_FORMAT_VERSION) return undefined;
  const kind = KIND_CODES[record.readUInt8(At.kind)];
  return kind && { kind, count: record.readUInt32LE(At.rowCount), rowBytes: record.readUInt32LE(At.rowBytes) };
}

/** Throws `UnreadableRecord`, and nothing else. */
export function decodeRecord(record: Buffer): RowBatch {
  if (!hasMagic(record)) throw new UnreadableRecord('corrupt', 'This is not a Spanhouse record');
  // kafkajs does not check Kafka's own checksum.
  if (record.readUInt32LE(At.checksum) !== crc32(record.subarray(At.version))) {
    throw new UnreadableRecord('corrupt', 'The record does not match its checksum');
  }
  const version = record.readUInt16LE(At.version);
  if (version > ROW_FORMAT_VERSION) {
    throw new UnreadableRecord(
      'newer_format',
      `The record has format ${version} and this writer reads up to ${ROW_FORMAT_VERSION}. ` +
        'Upgrade the writers, then run `spanhouse dead-letters replay`.',
    );
  }
  try {
    return upgradeRows(decodeRows(record), version);
  } catch (error) {
    throw new UnreadableRecord('corrupt', `The record is malformed: ${errorMessage(error)}`);
  }
}

function hasMagic(record: Buffer): boolean {
  return record.length >= HEADER_BYTES && MAGIC.equals(record.subarray(At.magic, At.checksum));
}

function decodeRows(record: Buffer): RowBatch {
  const [header, codec, payload] = [peekHeader(record), record.readUInt8(At.codec), record.subarray(HEADER_BYTES)];
  if (!header || codec > Codec.snappy) throw new Error('its version, kind or codec is unknown');
  const rows = codec === Codec.snappy ? (uncompressSync(payload, { ...FREEABLE, asBuffer: true }) as Buffer) : payload;
  let count = 0;
  forEachRow({ kind: header.kind, rows }, () => count++);
  if (count === 0 || count !== header.count || rows.length !== header.rowBytes) {
    throw new Error('its rows do not match its header');
  }
  return { kind: header.kind, rows, count };
}
