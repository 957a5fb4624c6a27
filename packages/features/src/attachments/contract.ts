import { Count, defineRoute, pageOf, SpanId, Text, Time, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';

/** For one span. */
export const MAX_LISTED_ATTACHMENTS = 1000;

export const AttachmentId = z.string().regex(/^[\w-]{22}$/, { error: "expected an attachment's id" });
export const MediaType = z
  .string()
  .max(255)
  .transform((type) => (type.split(';')[0] as string).trim().toLowerCase())
  .pipe(z.string().regex(/^[\w.+-]+\/[\w.+-]+$/, { error: 'expected a media type such as image/png' }));

export const Attachment = z.object({
  id: z.string().describe('The first 22 characters of the SHA-256 of what was sent, in base64url'),
  source: z.enum(['inline', 'upload']),
  name: Text,
  content_type: z.string(),
  bytes: Count,
  url: z.string().describe('The path of its content, which needs a key like any other route'),
  created_at: Time.nullable().describe('When it was last uploaded'),
});
export type Attachment = z.infer<typeof Attachment>;

const ofSpan = z.object({ trace_id: TraceId, span_id: SpanId });
const ofUpload = z.object({ id: AttachmentId });
const reading = { method: 'GET', scope: 'read', readsContent: true } as const;
const content = { ...reading, response: z.string(), contentType: 'application/octet-stream' } as const;
const uploading = {
  method: 'POST',
  scope: 'ingest',
  description: 'The body is the file, and Content-Type is its type. The trace may arrive later.',
  query: z.strictObject({ name: z.string().min(1).max(255).optional() }),
  takesFile: true,
  response: Attachment.omit({ created_at: true }).extend({
    stored: z.boolean().describe('False when the project stores no content, or samples the trace out'),
  }),
} as const;

export const attachToSpan = defineRoute({
  ...uploading,
  path: '/traces/:trace_id/spans/:span_id/attachments',
  summary: 'Attach a file to a span',
  params: ofSpan,
});

export const attachToTrace = defineRoute({
  ...uploading,
  path: '/traces/:trace_id/attachments',
  summary: 'Attach a file to a trace',
  params: ofSpan.omit({ span_id: true }),
});

export const listAttachments = defineRoute({
  ...reading,
  path: '/traces/:trace_id/spans/:span_id/attachments',
  summary: "A span's inline and uploaded files",
  description: "A trace's own files are listed on its root, and on a span whose content has their id.",
  params: ofSpan,
  response: pageOf(Attachment).extend({
    truncated: z.boolean().describe(`There are more than ${MAX_LISTED_ATTACHMENTS}`),
  }),
});

export const getSpanAttachmentContent = defineRoute({
  ...content,
  path: '/traces/:trace_id/spans/:span_id/attachments/:id',
  summary: "The content of one of a span's files",
  params: ofSpan.extend(ofUpload.shape),
});

export const getAttachment = defineRoute({
  ...reading,
  path: '/attachments/:id',
  summary: 'An uploaded file, whichever trace has it',
  params: ofUpload,
  response: Attachment,
});

export const getAttachmentContent = defineRoute({
  ...content,
  path: '/attachments/:id/content',
  summary: 'The content of an uploaded file',
  params: ofUpload,
});
