import { errorMessage, RequestError } from '@spanhouse/model';
import { decompress, OPEN_OBJECT } from '@spanhouse/otlp';
import protobuf from 'protobufjs';
import { type ByteStream, UnreadableFile } from './byte-stream.ts';
import { type Entry, type Found, MAX_HELD_BYTES, type Place, TOO_LARGE_TO_HOLD } from './entry.ts';
import { JsonRequests } from './json-requests.ts';
import { GZIP, pastLimit, unwrap, ZSTD } from './layers.ts';
import { CHILD_TAGS, contentOf } from './protobuf-fields.ts';
import { splitRequest } from './split.ts';
import { Strays } from './strays.ts';

/** Large requests are cut to this, so that all workers have something to do and little is in memory. */
const PART_BYTES = 4 << 20;
const SNIFFED_BYTES = 512;
const [RESOURCE_TAG] = CHILD_TAGS;
const CUT_SHORT = 'the file ends in the middle of it';

/** A length of four bytes, then protobuf, JSON, compressed data or nothing. */
const LENGTH_PREFIXED = /^(0{8}|0[0-8].{6}(0a|7b|28b52ffd|1f8b))/;

/** Protobuf's first tag is also a line feed, but text has no other control characters. */
const isBareProtobuf = (head: Buffer): boolean =>
  head[0] === RESOURCE_TAG && head.some((byte) => byte < 0x1a && !'\t\n\r'.includes(String.fromCharCode(byte)));

const protobufRequest = (place: Place, body: Buffer): Found => ({
  place,
  body,
  encoding: 'protobuf',
  content: contentOf(body),
});

async function* readJson(chunks: AsyncIterable<Buffer>): AsyncGenerator<Found> {
  const requests = new JsonRequests(PART_BYTES);
  try {
    for await (const chunk of chunks) yield* requests.push(chunk);
  } finally {
    yield* requests.end();
  }
}

/** How many more bytes a file's compressed messages may unpack to. */
interface Allowance {
  bytes: number;
}

function readMessage(place: Place, message: Buffer, left: Allowance): Found[] {
  const head = message.toString('hex', 0, 4);
  const maxBytes = Math.min(left.bytes, MAX_HELD_BYTES);
  let body: Buffer;
  try {
    body = decompress(message, ZSTD.test(head) ? 'zstd' : GZIP.test(head) ? 'gzip' : 'identity', maxBytes);
    left.bytes -= body.length;
  } catch (error) {
    if (error instanceof RequestError && error.code === 'too_large') left.bytes -= maxBytes;
    return [{ place, fault: errorMessage(error) }];
  }
  if (body[0] !== OPEN_OBJECT) return [protobufRequest(place, body)];
  const requests = new JsonRequests(PART_BYTES);
  return [...requests.push(body), ...requests.end()].map((entry) => ({ ...entry, place }));
}

/** What the Collector's file exporter writes for `format: proto`, and for any format with `compression`. */
async function* readLengthPrefixed(stream: ByteStream, maxBytes: number): AsyncGenerator<Found> {
  const left = { bytes: maxBytes };
  for (let number = 1; (await stream.peek(1)).length > 0; number++) {
    if (left.bytes <= 0) throw pastLimit(maxBytes);
    const length = (await stream.take(4))?.readUInt32BE();
    if (length && length > MAX_HELD_BYTES) throw new UnreadableFile(`the length of message ${number} is damaged`);
    const message = length === undefined ? null : await stream.take(length);
    const place: Place = { unit: 'message', first: number };
    yield* message ? readMessage(place, message, left) : [{ place, fault: CUT_SHORT }];
  }
}

/** Request bodies, alone or joined. Each resource in them is a request in itself. */
async function* readBareProtobuf(stream: ByteStream): AsyncGenerator<Found> {
  for (let offset = 0; ;) {
    const head = await stream.peek(6);
    if (head.length === 0) return;
    if (head[0] !== RESOURCE_TAG || !head.subarray(1).some((byte) => byte < 0x80)) {
      throw new UnreadableFile(`from byte ${offset} on, it is not an OTLP request`);
    }
    const reader = protobuf.Reader.create(head).skip(1);
    const length = reader.uint32() + reader.pos;
    if (length > MAX_HELD_BYTES) throw new UnreadableFile(TOO_LARGE_TO_HOLD);
    const body = await stream.take(length);
    const place: Place = { unit: 'byte', first: offset };
    yield body ? protobufRequest(place, body) : { place, fault: CUT_SHORT };
    offset += length;
  }
}

function* withinLimit(entry: Found, maxBytes: number): Generator<Found> {
  if ('fault' in entry || entry.content === 'metrics') {
    yield entry;
    return;
  }
  // Log records are ordered by their position in a request, so those stay together where they can.
  const partBytes = entry.content === 'logs' ? maxBytes : Math.min(maxBytes, PART_BYTES);
  try {
    for (const body of splitRequest(entry.body, entry.encoding, partBytes)) yield { ...entry, body };
  } catch (error) {
    yield { place: entry.place, fault: errorMessage(error) };
  }
}

async function* readFile(
  chunks: AsyncIterable<Buffer>,
  maxRequestBytes: number,
  maxBytes: number,
): AsyncGenerator<Found> {
  try {
    const stream = await unwrap(chunks, maxBytes);
    const head = await stream.peek(SNIFFED_BYTES);
    const isPrefixed = LENGTH_PREFIXED.test(head.toString('hex', 0, 8));
    const read = isPrefixed ? readLengthPrefixed : isBareProtobuf(head) ? readBareProtobuf : readJson;
    for await (const entry of read(stream, maxBytes)) yield* withinLimit(entry, maxRequestBytes);
  } catch (error) {
    if (!(error instanceof UnreadableFile || (error as NodeJS.ErrnoException).syscall)) throw error;
    yield { place: null, fault: errorMessage(error) };
  }
}

/** The OTLP requests in a file of any supported form, and what is wrong with the rest of it. */
export async function* readEntries(
  chunks: AsyncIterable<Buffer>,
  maxRequestBytes: number,
  maxUnpackedBytes = Number.POSITIVE_INFINITY,
): AsyncGenerator<Entry> {
  const strays = new Strays();
  for await (const found of readFile(chunks, maxRequestBytes, maxUnpackedBytes)) yield* strays.add(found);
  yield* strays.end();
}
