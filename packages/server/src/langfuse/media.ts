import { createHash } from 'node:crypto';
import {
  attachToSpan,
  attachToTrace,
  getAttachment,
  getAttachmentContent,
  MediaType,
} from '@spanhouse/features/attachments/contract';
import { type FileBody, type FileReply, validate } from '@spanhouse/features/core';
import { attachmentIdOf, isSampled } from '@spanhouse/ingest';
import { RequestError } from '@spanhouse/model';
import { SpanId, TraceId } from '@spanhouse/model/api';
import type { FastifyContextConfig } from 'fastify';
import { z } from 'zod';
import type { Gate } from '../access/gate.ts';
import { sendFile } from '../api/files.ts';
import { type Exchange, type LangfuseRoute, PREFIX } from './route.ts';

const URL_LIFE_MS = 3_600_000;

const NewMedia = z.object({
  traceId: TraceId.nullish(),
  observationId: SpanId.nullish(),
  contentType: MediaType,
  contentLength: z.int().min(0),
  sha256Hash: z.string().regex(/^[A-Za-z0-9+/]{43}=$/, { error: 'expected a SHA-256 in base64' }),
});

/** All of a signed URL's query but its token. */
const Grant = z.object({
  expires: z.string().regex(/^\d+$/),
  trace: z.string().optional(),
  span: z.string().optional(),
  type: z.string().optional(),
});
type Grant = z.output<typeof Grant>;

const describe = (method: string, id: string, { expires, trace, span, type }: Grant): string =>
  JSON.stringify([method, id, expires, trace, span, type]);

/** The SDKs send no key with a file, since they expect an object store. */
function signedUrl(
  { request, gate }: Exchange,
  method: string,
  id: string,
  rest: Omit<Grant, 'expires'> = {},
): { url: string; expires: Date } {
  const expires = new Date(Date.now() + URL_LIFE_MS);
  const grant = { ...rest, expires: String(expires.getTime()) };
  const token = gate.sign(request.access, describe(method, id, grant));
  // As the caller reached us. Only that caller gets the URL, so the headers can mislead no one else.
  const forwarded = (name: string): string | undefined =>
    request.headers[`x-forwarded-${name}`]?.toString().split(',')[0]?.trim();
  const origin = `${forwarded('proto') || request.protocol}://${forwarded('host') || request.host}`;
  return { url: `${origin}${PREFIX}/media/${id}/content?${new URLSearchParams({ ...grant, token })}`, expires };
}

export const admitSigned =
  (gate: Gate): FastifyContextConfig['admit'] =>
  async ({ method, params, query }, scope) => {
    const { token, ...grant } = Grant.extend({ token: z.string() }).safeParse(query).data ?? { expires: '' };
    if (!token) throw new RequestError('unauthenticated', 'this needs the signed URL that the media route gave');
    const access = await gate.admitSigned(token, describe(method, (params as { id: string }).id, grant), scope);
    if (Number(grant.expires) < Date.now())
      throw new RequestError('forbidden', 'this URL has expired; ask for another');
    return access;
  };

/** Throws at the end of a file that is not the one which the URL was signed for, so that it is never stored. */
async function* checked(file: FileBody, id: string): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256');
  for await (const chunk of file) {
    hash.update(chunk);
    yield chunk;
  }
  if (attachmentIdOf(hash.digest()) !== id)
    throw new RequestError('bad_request', 'the file does not match its sha256Hash');
}

export const mediaRoutes: LangfuseRoute[] = [
  {
    method: 'POST',
    path: '/media',
    scope: 'ingest',
    onReceivers: true,
    async handle(exchange) {
      const { client, request } = exchange;
      const { traceId, observationId, contentType, contentLength, sha256Hash } = validate(
        NewMedia,
        request.body,
        'field',
      );
      if (!traceId)
        throw new RequestError('bad_request', 'traceId: is required; Spanhouse keeps no media for dataset items');
      const { policies, ingestLimits } = client.services;
      if (contentLength > ingestLimits.maxAttachmentBytes) {
        throw new RequestError(
          'too_large',
          `the file is larger than ${ingestLimits.maxAttachmentBytes} bytes (--max-attachment-bytes)`,
        );
      }
      const mediaId = attachmentIdOf(Buffer.from(sha256Hash, 'base64'));
      const { storeContent, sampleRate } = await request.deadline.lookUp(policies.of(client.project));
      if (!storeContent || !isSampled(traceId, sampleRate) || contentLength === 0) return { mediaId, uploadUrl: null };
      // Even a file that is stored is asked for: the upload shows that this caller has it, and renews its retention.
      const target = { trace: traceId, ...(observationId && { span: observationId }), type: contentType };
      return { mediaId, uploadUrl: signedUrl(exchange, 'PUT', mediaId, target).url };
    },
  },
  {
    method: 'PUT',
    path: '/media/:id/content',
    scope: 'ingest',
    onReceivers: true,
    isSigned: true,
    body: 'file',
    async handle({ client, params, request, reply }) {
      const { trace, span, type } = request.query as Grant;
      const body = Object.assign(checked(request.body as FileBody, params.id as string), { contentType: type });
      await client.call(span ? attachToSpan : attachToTrace, { params: { trace_id: trace, span_id: span }, body });
      // The SDKs report any text in the reply as an error.
      return reply.send('');
    },
  },
  // It tells how the upload went, which the upload itself has told.
  { method: 'PATCH', path: '/media/:id', scope: 'ingest', onReceivers: true, handle: async () => undefined },
  {
    method: 'GET',
    path: '/media/:id',
    scope: 'read',
    async handle(exchange) {
      const { id, content_type, bytes, created_at } = await exchange.client.call(getAttachment, {
        params: exchange.params,
      });
      const { url, expires } = signedUrl(exchange, 'GET', id);
      const uploadedAt = `${created_at?.slice(0, 23)}Z`;
      return { mediaId: id, contentType: content_type, contentLength: bytes, uploadedAt, url, urlExpiry: expires };
    },
  },
  {
    method: 'GET',
    path: '/media/:id/content',
    scope: 'read',
    isSigned: true,
    handle: async ({ client, params, reply }) =>
      sendFile(reply, (await client.call(getAttachmentContent, { params })) as unknown as FileReply),
  },
];
