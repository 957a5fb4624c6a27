import { DIMENSIONS, getAnalytics, ROW_KINDS } from '@spanhouse/features/analytics/contract';
import { type Emitter, listEmitters } from '@spanhouse/features/emitters/contract';
import { runSql } from '@spanhouse/features/operator/contract';
import { z } from 'zod';
import { brief, pick, rowsThatFit } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { filter, limit, window } from './fields.ts';

function fitting(rows: readonly unknown[], remedy: string, rest: object = {}): object {
  const data = rowsThatFit(rows, rest);
  const left = rows.length - data.length;
  return { ...rest, data, left_out: left > 0 ? `${left} more rows; ${remedy}` : undefined };
}

const showEmitter = (emitter: Emitter): unknown =>
  brief(pick(emitter, 'scope_name', 'scope_version', 'span_count', 'llm_calls', 'services', 'findings'), 600);

export const figureTools = [
  defineTool({
    name: 'get_analytics',
    description: 'Counts, error rates, tokens, cost and latency percentiles, by group and over time.',
    scope: 'read',
    input: z.strictObject({
      ...window,
      filter,
      of: z.enum(ROW_KINDS).optional().describe('What to count and time'),
      group_by: z
        .array(z.string())
        .optional()
        .describe(`Up to three of ${DIMENSIONS.join(', ')} and attribute:KEY`),
      interval: z.string().optional().describe('Such as 1h or 1d'),
      sort: z.enum(['count', 'cost_usd', 'tokens', 'error_count']).optional(),
      limit: limit.describe('The most groups'),
    }),
    async run({ filter, ...query }, call) {
      const { of, data, truncated } = await call(getAnalytics, { query: { ...filter, ...query } });
      const rows = data.map((row) => brief(row));
      return fitting(rows, 'ask for fewer groups or a longer interval', { of, has_more_groups: truncated });
    },
  }),
  defineTool({
    name: 'check_instrumentation',
    description:
      'Each library that sends spans, with what is wrong with them and how to mend it. Use it when tokens, cost, ' +
      'content or parent spans are missing.',
    scope: 'read',
    input: z.strictObject(window),
    async run(query, call) {
      const { data, truncated } = await call(listEmitters, { query });
      const worstFirst = data.toSorted((a, b) => b.findings.length - a.findings.length);
      return fitting(worstFirst.map(showEmitter), 'ask for a shorter time', truncated ? { truncated } : {});
    },
  }),
  defineTool({
    name: 'run_sql',
    description:
      'Run a read-only ClickHouse query over all projects. The views are traces, spans, llm_calls, sessions, scores ' +
      'and logs, and DESCRIBE explains their columns. Add up tokens and cost over llm_calls, never over spans.',
    scope: 'operator',
    input: z.strictObject({ query: z.string() }),
    async run(body, call) {
      const { columns, data } = await call(runSql, { body });
      const names = columns.map(({ name }) => name);
      const rows = data.map((row) => names.map((name) => row[name]));
      return fitting(rows, 'use LIMIT and OFFSET, or select less', { columns: names });
    },
  }),
];
