import { type Ingestor, toPartialSuccess } from '@spanhouse/ingest';
import { RequestError } from '@spanhouse/model';
import { freeNow } from '@spanhouse/model/rows';
import {
  CONTENT_TYPES,
  encodeExportResponse,
  encodeRpcStatus,
  encodingOf,
  METRICS_NOT_STORED,
  parseCoding,
  type Signal,
} from '@spanhouse/otlp';
import type { FastifyContextConfig, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Failure } from '../statuses.ts';
import { readBody } from './read-body.ts';
import type { Refuse } from './refusals.ts';

const SIGNALS: Signal[] = ['traces', 'logs'];

/** Replies with a `google.rpc.Status` in the request's own encoding. */
export function sendOtlpFailure(request: FastifyRequest, reply: FastifyReply, failure: Failure): FastifyReply {
  const { http, grpc, message, retryAfterSeconds } = failure;
  const encoding = encodingOf(request.headers['content-type']) ?? 'json';
  if (retryAfterSeconds !== undefined) reply.header('retry-after', retryAfterSeconds);
  return reply
    .code(http)
    .type(CONTENT_TYPES[encoding])
    .send(encodeRpcStatus(encoding, { code: grpc, message, retryAfterSeconds }));
}

/** For a request that no route takes: most likely an exporter with the wrong endpoint. */
export function misdirected(request: FastifyRequest, isReceiver: boolean): RequestError {
  if (!isReceiver) return new RequestError('not_found', 'this process has no receiver role; send OTLP to one that has');
  if (/\/v1\/metrics\/?(\?|$)/.test(request.url)) return new RequestError('not_found', METRICS_NOT_STORED);
  const origin = `${request.protocol}://${request.host}`;
  return new RequestError('not_found', `POST traces to ${origin}/v1/traces and logs to ${origin}/v1/logs`);
}

export function otlpRoutes(
  app: FastifyInstance,
  ingestor: Ingestor,
  refuse: Refuse,
  config?: FastifyContextConfig,
): void {
  app.setErrorHandler((error, request, reply) => sendOtlpFailure(request, reply, refuse(error)));
  // The handler reads the body itself, under the ingestor's limits.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));

  for (const signal of SIGNALS) {
    app.post(
      `/v1/${signal}`,
      { config: { ...config, scope: 'ingest' }, schema: { hide: true } as object },
      async (request, reply) => {
        const { access, headers, deadline, raw } = request;
        const encoding = encodingOf(headers['content-type']);
        if (!encoding) {
          throw new RequestError(
            'unsupported_media_type',
            `Content-Type must be ${Object.values(CONTENT_TYPES).join(' or ')}`,
          );
        }
        const coding = parseCoding(headers['content-encoding']);
        const upload = ingestor.begin(access.project, Number(headers['content-length'] ?? 0));
        try {
          await deadline.exclude(
            readBody(raw, (chunk) => {
              upload.append(chunk);
              // The HTTP/1 parser gives each chunk memory of its own. An HTTP/2 session still needs its chunks' memory.
              if (raw.httpVersionMajor === 1 && chunk.length === chunk.buffer.byteLength) freeNow(chunk.buffer);
            }),
          );
        } catch (error) {
          upload.abort();
          throw error;
        }
        const { rejections } = await ingestor.ingest(access.project, upload, { signal, encoding, coding }, deadline);
        return reply
          .type(CONTENT_TYPES[encoding])
          .send(encodeExportResponse(signal, encoding, toPartialSuccess(rejections)));
      },
    );
  }
}
