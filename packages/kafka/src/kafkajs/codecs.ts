import { zstdDecompressSync } from 'node:zlib';
import kafkajs from 'kafkajs';
import { uncompressSync } from 'snappy';

/** Java's framing: this, two version numbers, and then blocks that each start with their length. */
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\x00', 'latin1');
const XERIAL_HEADER_BYTES = 16;

function unsnappy(bytes: Buffer): Buffer {
  const block = (compressed: Buffer): Buffer => uncompressSync(compressed, { asBuffer: true }) as Buffer;
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return block(bytes);
  const blocks: Buffer[] = [];
  for (let at = XERIAL_HEADER_BYTES; at < bytes.length;) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(block(bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}

/** A topic can be set to recompress what it is given, and kafkajs reads only gzip. We never write with these. */
export function registerCodecs(): void {
  const { CompressionCodecs, CompressionTypes } = kafkajs;
  const reading = (decompress: (bytes: Buffer) => Buffer | Promise<Buffer>) => () => ({ decompress });
  CompressionCodecs[CompressionTypes.Snappy] = reading(unsnappy);
  CompressionCodecs[CompressionTypes.ZSTD] = reading(zstdDecompressSync);
  // Loaded when needed, so that a platform without its native binding can use every other topic.
  CompressionCodecs[CompressionTypes.LZ4] = reading(async (bytes) => (await import('lz4-napi')).decompressFrame(bytes));
}
