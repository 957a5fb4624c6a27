import { Readable } from 'node:stream';
import { RequestError } from '@spanhouse/model';
import { API_PREFIX, type Reply } from '@spanhouse/model/api';
import { sql, string } from '@spanhouse/store/query';
import { type Call, defineOperation, type FileBody, type Operation } from '../core/operation.ts';
import { type Reading, readContextOf, readerOf } from '../core/reading.ts';
import { FileReply } from '../core/replies.ts';
import type { Services } from '../core/services.ts';
import { readSpanDetail } from '../traces/index.ts';
import * as routes from './contract.ts';
import { type InlineFile, inlineFilesOf, sniff, textsOf, valuesOf } from './inline.ts';
import { openFile, readUpload, readUploads, type Upload } from './uploads.ts';

/** Browsers run nothing that is in these. SVG, HTML, XML and PDF can hold scripts. */
const PASSIVE_TYPE =
  /^(?:image\/(?:png|jpe?g|gif|webp|avif|bmp)|(?:audio|video)\/[\w.-]+|text\/(?:plain|csv)|application\/json)$/;
/** What HTTP clients send when they are told nothing. */
const UNSAID_TYPES = new Set(['application/octet-stream', 'application/x-www-form-urlencoded']);

const urlOf = (id: string): string => `${API_PREFIX}/attachments/${id}/content`;

const show = ({ id, name, content_type, bytes, created_at }: Upload): routes.Attachment => ({
  id,
  source: 'upload',
  name,
  content_type,
  bytes,
  url: urlOf(id),
  created_at,
});

const download = (name: string, type: string, content: AsyncIterable<Uint8Array>): FileReply =>
  new FileReply(name, PASSIVE_TYPE.test(type) ? type : 'application/octet-stream', content);

const downloadUpload = async (call: Reading, services: Services, upload: Upload): Promise<FileReply> =>
  download(upload.name ?? upload.id, upload.content_type, await openFile(() => readerOf(call, services), upload));

/** The bytes count as in flight while they arrive, as those of any telemetry do. */
async function receive({ ingestor, ingestLimits }: Services, project: string, body: FileBody): Promise<Buffer> {
  const { maxAttachmentBytes } = ingestLimits;
  const upload = ingestor.begin(project, 0);
  try {
    for await (const chunk of body) {
      if (upload.length + chunk.length > maxAttachmentBytes) {
        throw new RequestError(
          'too_large',
          `the file is larger than ${maxAttachmentBytes} bytes (--max-attachment-bytes)`,
        );
      }
      upload.append(chunk);
    }
    if (upload.length === 0) throw new RequestError('bad_request', 'the body is empty; send the file as the body');
    return Buffer.from(new Uint8Array(upload.memory, 0, upload.length));
  } finally {
    upload.abort();
  }
}

async function attach(
  { project, params, query, body, caller }: Call<typeof routes.attachToSpan | typeof routes.attachToTrace>,
  services: Services,
): Promise<Reply<typeof routes.attachToSpan>> {
  const said = routes.MediaType.safeParse(body.contentType ?? 'application/octet-stream').data;
  if (!said) throw new RequestError('bad_request', 'Content-Type: expected a media type such as image/png');
  const data = await caller.deadline.exclude(receive(services, project, body));
  const sent = {
    traceId: params.trace_id,
    spanId: 'span_id' in params ? (params.span_id as string) : null,
    contentType: UNSAID_TYPES.has(said) ? sniff(data) : said,
    name: query.name ?? null,
    data,
  };
  const { id, stored } = await services.ingestor.ingestAttachment(project, sent, caller.deadline);
  const { name, contentType: content_type, data: kept } = stored ?? sent;
  return { id, source: 'upload', name, content_type, bytes: kept.length, url: urlOf(id), stored: stored !== null };
}

/** The uploads are oldest first. They can be listed before their span has come. */
async function filesOfSpan(
  call: Reading & { params: { trace_id: string; span_id: string } },
  services: Services,
): Promise<{ inline: InlineFile[]; uploads: Upload[] }> {
  const { trace_id, span_id } = call.params;
  const { reader, mapper } = await readContextOf(call, services);
  const condition = sql`trace_id = ${string(trace_id)} AND ifNull(span_id, '') IN (${string(span_id)}, '')`;
  const all = (await readUploads(reader.about([trace_id]), condition, routes.MAX_LISTED_ATTACHMENTS + 1)).reverse();
  const own = all.filter((upload) => upload.span_id);
  const span = await readSpanDetail(reader, mapper, trace_id, span_id).catch((error: unknown) => {
    if (own.length === 0 || !(error instanceof RequestError && error.code === 'not_found')) throw error;
  });
  if (!span) return { inline: [], uploads: own };
  const texts = [...textsOf(valuesOf(span))];
  const isShown = ({ id }: Upload): boolean => !span.parent_span_id || texts.some((text) => text.includes(id));
  const uploads = new Map(
    [...own, ...all.filter((upload) => !upload.span_id && isShown(upload))].map((one) => [one.id, one]),
  );
  return { inline: inlineFilesOf(span).filter(({ id }) => !uploads.has(id)), uploads: [...uploads.values()] };
}

const TELEMETRY = { telemetry: { longIntegerMark: '' }, maxBodyBytes: Number.POSITIVE_INFINITY };

export const operations: Operation[] = [
  defineOperation(routes.attachToSpan, attach, TELEMETRY),
  defineOperation(routes.attachToTrace, attach, TELEMETRY),
  defineOperation(routes.listAttachments, async (call, services) => {
    const { inline, uploads } = await filesOfSpan(call, services);
    const { trace_id, span_id } = call.params;
    const data = [
      ...inline.map(
        ({ id, contentType, data }): routes.Attachment => ({
          id,
          source: 'inline',
          name: null,
          content_type: contentType,
          bytes: data.length,
          url: '',
          created_at: null,
        }),
      ),
      ...uploads.map(show),
    ].map((file) => ({ ...file, url: `${API_PREFIX}/traces/${trace_id}/spans/${span_id}/attachments/${file.id}` }));
    const limit = routes.MAX_LISTED_ATTACHMENTS;
    return { data: data.slice(0, limit), next_cursor: null, truncated: data.length > limit };
  }),
  defineOperation(routes.getSpanAttachmentContent, async (call, services) => {
    const { trace_id, span_id, id } = call.params;
    const condition = sql`trace_id = ${string(trace_id)} AND attachment_id = ${string(id)}
      AND ifNull(span_id, '') IN (${string(span_id)}, '')`;
    const { reader, mapper } = await readContextOf(call, services);
    const [upload] = await readUploads(reader.about([trace_id]), condition, 1);
    if (upload) return downloadUpload(call, services, upload);
    const file = inlineFilesOf(await readSpanDetail(reader, mapper, trace_id, span_id)).find((one) => one.id === id);
    if (!file) throw new RequestError('not_found', `the span has no attachment ${id}`);
    return download(id, file.contentType, Readable.from(file.data));
  }),
  defineOperation(routes.getAttachment, async (call, services) =>
    show(await readUpload(readerOf(call, services), call.params.id)),
  ),
  defineOperation(routes.getAttachmentContent, async (call, services) =>
    downloadUpload(call, services, await readUpload(readerOf(call, services), call.params.id)),
  ),
];
