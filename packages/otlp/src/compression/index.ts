import { constants, gunzipSync, inflateRawSync, inflateSync, zstdDecompressSync } from 'node:zlib';
import { errorMessage, RequestError } from '@spanhouse/model';
import { inflatesPastLimit } from './limit.ts';
import { unsnappy } from './snappy.ts';

export const CODINGS = ['identity', 'gzip', 'deflate', 'zstd', 'snappy'] as const;
export type Coding = (typeof CODINGS)[number];

const ALIASES = new Map<string, Coding>([
  ...CODINGS.map((coding) => [coding, coding] as const),
  ['', 'identity'],
  ['x-gzip', 'gzip'],
  ['zlib', 'deflate'],
  ['x-snappy-framed', 'snappy'],
]);

export function parseCoding(header: string | undefined): Coding {
  const coding = ALIASES.get(header?.trim().toLowerCase() ?? '');
  if (coding) return coding;
  const sent = JSON.stringify(header?.slice(0, 40));
  throw new RequestError('unsupported_media_type', `the coding ${sent} is not supported; use ${CODINGS.join(', ')}`);
}

function gunzip(body: Buffer, maxOutputLength: number): Buffer {
  // The trailer tells the size, so one buffer is enough and nothing is copied. Deflate gains at most 1032 to 1.
  const claimed = Math.min(body.readUInt32LE(body.length - 4), body.length * 1032, maxOutputLength);
  return gunzipSync(body, { maxOutputLength, chunkSize: Math.max(claimed + 1, constants.Z_DEFAULT_CHUNK) });
}

/** Senders disagree on whether "deflate" has a zlib header, so the bytes decide. */
function inflate(body: Buffer, maxOutputLength: number): Buffer {
  const hasHeader = body.length > 1 && (body.readUInt8(0) & 0x0f) === 8 && body.readUInt16BE(0) % 31 === 0;
  return (hasHeader ? inflateSync : inflateRawSync)(body, { maxOutputLength, chunkSize: 1 << 18 });
}

/** Left to itself, zlib drops whatever follows a frame unless that is a frame too. */
const unzstd = (body: Buffer, maxOutputLength: number): Buffer =>
  zstdDecompressSync(body, { maxOutputLength, chunkSize: 1 << 18, rejectGarbageAfterEnd: true });

const DECODERS = { gzip: gunzip, deflate: inflate, zstd: unzstd, snappy: unsnappy };

/** Stops as soon as the output passes `maxBytes`. */
export function decompress(body: Buffer, coding: Coding, maxBytes: number): Buffer {
  if (coding === 'identity' || body.length === 0) return body;
  try {
    return DECODERS[coding](body, maxBytes);
  } catch (error) {
    if (error instanceof RequestError) throw error;
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw inflatesPastLimit(maxBytes);
    const cause = error instanceof RangeError ? 'it is cut short' : errorMessage(error);
    throw new RequestError('bad_request', `the body is not valid ${coding}: ${cause}`);
  }
}
