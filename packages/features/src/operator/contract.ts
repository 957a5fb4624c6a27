import { Count, defineRoute, JsonObject, Time } from '@spanhouse/model/api';
import { z } from 'zod';

export const Stats = z.object({
  span_count: Count,
  trace_count: Count,
  oldest_time: Time.nullable().describe('The earliest start of a span'),
  newest_time: Time.nullable().describe('The latest start of a span'),
  bytes_on_disk: Count.describe('Over the active parts of all tables'),
});
export type Stats = z.infer<typeof Stats>;

export const getStats = defineRoute({
  method: 'GET',
  path: '/stats',
  scope: 'operator',
  summary: 'What is stored, over all projects',
  response: Stats,
});

export const listProjects = defineRoute({
  method: 'GET',
  path: '/projects',
  scope: 'operator',
  summary: 'List the projects that have traces',
  response: z.object({ data: z.array(z.string()) }),
});

export const SqlResult = z.object({
  data: z.array(JsonObject),
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
});
export type SqlResult = z.infer<typeof SqlResult>;

export const runSql = defineRoute({
  method: 'POST',
  path: '/sql',
  scope: 'operator',
  summary: 'Run a read-only query in the spanhouse database',
  body: z.strictObject({ query: z.string().min(1) }),
  response: SqlResult,
});
