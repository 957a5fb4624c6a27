import { uncompressSync } from 'snappy';
import { Cursor } from '../protobuf/cursor.ts';
import { inflatesPastLimit } from './limit.ts';

const STREAM_HEADER = Buffer.from('\xff\x06\x00\x00sNaPpY', 'latin1');
const COMPRESSED_CHUNK = 0;
const PLAIN_CHUNK = 1;
const FIRST_SKIPPABLE_CHUNK = 0x80;
const CHECKSUM_BYTES = 4;

/** A block starts with its decompressed length. */
const blockLength = (block: Buffer): number => new Cursor(block).varint(block.length);

/** Collectors have sent both the block and the framed format as "snappy", so the bytes decide. */
export function unsnappy(body: Buffer, maxBytes: number): Buffer {
  if (!body.subarray(0, STREAM_HEADER.length).equals(STREAM_HEADER)) {
    if (blockLength(body) > maxBytes) throw inflatesPastLimit(maxBytes);
    return uncompressSync(body, { asBuffer: true }) as Buffer;
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for (let at = 0; at < body.length;) {
    const type = body.readUInt8(at);
    const end = at + 4 + body.readUIntLE(at + 1, 3);
    if (end > body.length) throw new Error('the last chunk is cut short');
    if (type === COMPRESSED_CHUNK || type === PLAIN_CHUNK) {
      const data = body.subarray(at + 4 + CHECKSUM_BYTES, end);
      size += type === PLAIN_CHUNK ? data.length : blockLength(data);
      if (size > maxBytes) throw inflatesPastLimit(maxBytes);
      if (data.length > 0)
        chunks.push(type === PLAIN_CHUNK ? data : (uncompressSync(data, { asBuffer: true }) as Buffer));
    } else if (type < FIRST_SKIPPABLE_CHUNK) throw new Error(`chunk type ${type} is unknown`);
    at = end;
  }
  return Buffer.concat(chunks);
}
