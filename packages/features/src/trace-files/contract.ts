import { Count, defineRoute, repeated, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';

export const exportTraces = defineRoute({
  method: 'GET',
  path: '/export',
  scope: 'read',
  readsContent: true,
  summary: 'Download up to 100 traces as OTLP JSON Lines',
  description: 'The file has their spans and log records, and not their scores.',
  query: z.strictObject({ trace_id: repeated(TraceId).unwrap() }),
  response: z.string(),
  contentType: 'application/x-ndjson',
});

export const ImportReport = z.object({
  spans: Count.describe('Stored, also those that were there already'),
  logs: Count,
  problems: z.array(z.string()).describe('What did not go in, and why'),
});
export type ImportReport = z.infer<typeof ImportReport>;

export const importTraces = defineRoute({
  method: 'POST',
  path: '/import',
  scope: 'write',
  summary: 'Load a file of traces',
  description: 'The body is the file, in a form that `spanhouse import` reads, of up to 64 MiB before and after gzip.',
  takesFile: true,
  response: ImportReport,
});
