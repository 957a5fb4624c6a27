import type { RequestErrorCode, RowKind } from '@spanhouse/model';
import type { BodyFormat, Conversion } from '../convert/converter.ts';

// Memory moves between threads and is never copied. Both buffers of a job come back with its reply.

export interface Job {
  format: BodyFormat;
  project: string;
  /** A `ProjectPolicy` as JSON, so that a worker sees at a glance whether it has changed. */
  policy: string;
  body: ArrayBuffer;
  bodyLength: number;
  /** Where to write the rows. The worker replaces it when it is too small. */
  output: ArrayBuffer;
}

export interface MovedBatch {
  kind: RowKind;
  memory: ArrayBuffer;
  length: number;
  count: number;
}

export type Reply = { body: ArrayBuffer } & (
  | { result: Omit<Conversion, 'batches'>; batches: MovedBatch[] }
  | { refusal: { code: RequestErrorCode; message: string } }
  | { bug: Error }
);
