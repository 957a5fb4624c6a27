import { listSpans, listTraces, type Span, searchSpans, type Trace } from '@spanhouse/features/traces/contract';
import { z } from 'zod';
import { brief, pageThatFits, pick } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { cursor, filter, limit, sort, window } from './fields.ts';

const FIGURES = ['status', 'start_time', 'duration_ms', 'input_tokens', 'output_tokens', 'cost_usd'] as const;

export const traceFacts = (trace: Trace): object => ({
  ...pick(trace, 'trace_id', 'name', ...FIGURES, 'span_count', 'error_count', 'llm_calls', 'models', 'tools'),
  ...pick(trace, 'prompts', 'service', 'environment', 'session_id', 'user_id', 'input_preview', 'output_preview'),
  unpriced_calls: trace.unpriced_calls || null,
});

export const spanFacts = (span: Span): object => ({
  ...pick(span, 'trace_id', 'span_id', 'name', 'type', ...FIGURES, 'status_message', 'model', 'finish_reason'),
  ...pick(span, 'tool_name', 'agent_name', 'prompt_name', 'prompt_version'),
});

const text = z.string().optional().describe('Text in an input or output, in any letter case');

export const findTools = [
  defineTool({
    name: 'find_traces',
    description:
      'List traces with their totals, the newest first. A page may be short or empty while it has a next_cursor.',
    scope: 'read',
    input: z.strictObject({ ...window, filter, text, sort, limit, cursor }),
    run: ({ filter, text, sort, limit, ...query }, call) =>
      pageThatFits(
        limit,
        (limit) => call(listTraces, { query: { ...filter, ...query, q: text, sort, limit } }),
        (trace) => brief(traceFacts(trace)),
      ),
  }),
  defineTool({
    name: 'search_spans',
    description:
      'Find single steps across traces: those that hold a text, each with the words around it, or the slowest or ' +
      'costliest. A page may be short or empty while it has a next_cursor.',
    scope: 'read',
    input: z.strictObject({ ...window, filter, text, sort, limit, cursor }),
    run: ({ filter, text, sort, limit, ...rest }, call) =>
      pageThatFits<Span & { snippet?: object }>(
        limit,
        (limit) => {
          const query = { ...filter, ...rest, limit };
          // Search has snippets and one order, and the list has every order.
          return text && (sort ?? 'start_time') === 'start_time'
            ? call(searchSpans, { query: { ...query, q: text } })
            : call(listSpans, { query: { ...query, q: text, sort } });
        },
        (span) => brief({ ...spanFacts(span), snippet: span.snippet }),
      ),
  }),
];
