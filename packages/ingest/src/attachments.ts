import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { RowBatch } from '@spanhouse/model';
import type { Redactor } from './redaction/redactor.ts';
import { receiptTime, rowsOfTrace } from './rows/other-rows.ts';

/** Small enough for a Kafka topic with the default limit. */
export const FILE_PIECE_BYTES = 256 * 1024;

export interface Attachment {
  traceId: string;
  /** Null for an attachment of the whole trace. */
  spanId: string | null;
  contentType: string;
  name: string | null;
  data: Buffer;
}

export const sha256Of = (data: Buffer): Buffer => createHash('sha256').update(data).digest();

/** A sender can work it out before the upload, and Langfuse's SDKs do. */
export const attachmentIdOf = (sha256: Buffer): string => sha256.toString('base64url').slice(0, 22);

/** Whatever its type is said to be, a file that is text passes the project's redaction. */
export function redactAttachment(sent: Attachment, redactor: Redactor): Attachment {
  const { name, data } = sent;
  const mayHoldSecret = isUtf8(data) && redactor.mayMatch(data, 0, data.length);
  return {
    ...sent,
    name: name && redactor.scrub(name),
    data: mayHoldSecret ? Buffer.from(redactor.scrub(data.toString())) : data,
  };
}

/** The pieces of the file, and the row that attaches it. */
export function toAttachmentRows(project: string, id: string, attachment: Attachment): RowBatch[] {
  const { traceId, spanId, contentType, name, data } = attachment;
  const digest = sha256Of(data).toString('hex', 0, 16);
  const createdAt = receiptTime();
  const pieces = Array.from({ length: Math.ceil(data.length / FILE_PIECE_BYTES) }, (_, index) =>
    data.subarray(index * FILE_PIECE_BYTES, (index + 1) * FILE_PIECE_BYTES),
  );
  return [
    rowsOfTrace('files', project, traceId, pieces, (out, piece, position) => {
      out.ascii(digest);
      out.uint32(position);
      out.sized(piece);
      out.uint64(createdAt);
    }),
    rowsOfTrace('attachments', project, traceId, [attachment], (out) => {
      out.optionalString(spanId);
      out.string(id);
      out.ascii(digest);
      out.string(contentType);
      out.optionalString(name);
      out.uint32(data.length);
      out.uint64(createdAt);
    }),
  ];
}
