import { compressSync } from 'snappy';

const pieces = (bytes: Buffer, size: number) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );

const uint24 = (value: number) => Buffer.from([value, value >> 8, value >> 16]);

/** Snappy's framed format, with checksums left zero. */
export function snappyStream(bytes: Buffer): Buffer {
  const chunks = pieces(bytes, 1 << 16).map((piece) => compressSync(piece));
  const framed = chunks.flatMap((chunk) => [Buffer.of(0), uint24(chunk.length + 4), Buffer.alloc(4), chunk]);
  return Buffer.concat([Buffer.from('\xff\x06\x00\x00sNaPpY', 'latin1'), ...framed]);
}
