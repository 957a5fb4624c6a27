import { isDeeperThan, type Services } from '@spanhouse/features/core';
import { parseJsonExact, RequestError } from '@spanhouse/model';
import { decompress, parseCoding } from '@spanhouse/otlp';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { readBody } from '../receiver/read-body.ts';
import { decodeBody } from './charset.ts';

/** A parsed value takes far more memory than `1,` does, so the size of a request also bounds how many it holds. */
const BYTES_PER_VALUE = 16;
const MIN_VALUES = 65_536;
const DEFAULT_MAX_BYTES = 1024 * 1024;
const MAX_DEPTH = 100;
const NUMBER = /-?\d+(\.\d+)?([eE][+-]?\d+)?/y;

function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let escapes = 0;
    while (text[quote - escapes - 1] === '\\') escapes++;
    if (escapes % 2 === 0) return quote;
  }
  return text.length;
}

/** Quotes each long integer behind `mark`. */
function keepLongIntegers(text: string, mark: string, maxValues: number): string {
  let kept = '';
  let copied = 0;
  for (let at = 0, values = 0; at < text.length; at++) {
    const char = text.charAt(at);
    if (char === '"') at = endOfString(text, at);
    else if (char === ',' || char === '[' || char === '{') {
      if (++values > maxValues) {
        throw new RequestError(
          'too_large',
          `the request holds more than ${maxValues} JSON values (--max-request-bytes)`,
        );
      }
    } else if (char === '-' || (char >= '0' && char <= '9')) {
      NUMBER.lastIndex = at;
      const [token = char, fraction, exponent] = NUMBER.exec(text) ?? [];
      if (token.length > 15 && !fraction && !exponent && !Number.isSafeInteger(Number(token))) {
        kept += `${text.slice(copied, at)}"${mark}${token}"`;
        copied = at + token.length;
      }
      at += token.length - 1;
    }
  }
  return kept + text.slice(copied);
}

const asRefusal = (error: unknown): unknown =>
  error instanceof SyntaxError ? new RequestError('bad_request', `the body is not JSON: ${error.message}`) : error;

/** Makes `app` read JSON. An empty body is none, and an integer that a `number` would round becomes a string. */
export function readJson(app: FastifyInstance, maxBytes = DEFAULT_MAX_BYTES): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', async (request: FastifyRequest) => {
    const chunks: Buffer[] = [];
    let length = 0;
    await readBody(request.raw, (chunk) => {
      length += chunk.length;
      if (length > maxBytes)
        throw new RequestError('too_large', `the body is larger than ${maxBytes} bytes, the limit of this route`);
      chunks.push(chunk);
    });
    if (length === 0) return undefined;
    try {
      const bytes = decompress(Buffer.concat(chunks), parseCoding(request.headers['content-encoding']), maxBytes);
      const body = parseJsonExact(decodeBody(bytes, request.headers['content-type']));
      if (!isDeeperThan(body, MAX_DEPTH)) return body;
    } catch (error) {
      if (!(error instanceof RangeError)) throw asRefusal(error);
    }
    throw new RequestError('bad_request', `the body nests more than ${MAX_DEPTH} levels deep`);
  });
}

/** Makes `app` read JSON under the limits of ingestion. A long integer becomes a string of `mark` and its digits. */
export function readJsonAsTelemetry(app: FastifyInstance, { ingestor, ingestLimits }: Services, mark: string): void {
  const { maxRequestBytes, maxInflightBytes } = ingestLimits;
  const maxValues = Math.max(Math.floor(maxRequestBytes / BYTES_PER_VALUE), MIN_VALUES);
  // What is made of the body is counted in flight too, and a request must never be kept out by itself.
  const mayKeepHolding = maxInflightBytes > 3 * maxRequestBytes;
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', (_request, _body, done) => done(null));
  app.addHook('preValidation', async (request, reply) => {
    const coding = parseCoding(request.headers['content-encoding']);
    const upload = ingestor.begin(request.access.project, Number(request.headers['content-length'] ?? 0));
    reply.raw.once('close', () => upload.abort());
    try {
      await request.deadline.exclude(readBody(request.raw, (chunk) => upload.append(chunk)));
      const bytes = decompress(Buffer.from(upload.memory, 0, upload.length), coding, maxRequestBytes);
      upload.lease.resize(bytes.length);
      request.body = JSON.parse(keepLongIntegers(decodeBody(bytes, request.headers['content-type']), mark, maxValues));
    } catch (error) {
      upload.abort();
      throw asRefusal(error);
    }
    if (!mayKeepHolding || reply.raw.destroyed) upload.abort();
  });
}
