import type { Score } from '@spanhouse/features/scores/contract';
import {
  type DiffStep,
  getTraceOutline,
  listTraceChanges,
  type TextDiff,
  type TraceSpan,
} from '@spanhouse/features/traces/contract';
import { z } from 'zod';
import { brief, clip, clipToEnd, pick, rowsThatFit } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { offset } from './fields.ts';
import { traceFacts } from './find.ts';

/** More than a reply can hold. */
const SPANS_PER_READ = 500;
const STEPS_PER_READ = 100;
const MAX_INDENT = 20;
const CONTEXT_BYTES = 60;
const DIFF_BYTES = 1200;

export const scoreFacts = (score: Score): object => pick(score, 'name', 'value', 'label', 'span_id', 'comment');

function lineOf(span: TraceSpan): string {
  const { span_id, type, display_name, duration_ms, model, counted, own_cost_usd, status, status_message } = span;
  return [
    `${span_id} ${type} ${clip(display_name, 80)} ${brief(duration_ms)}ms`,
    model && !display_name.includes(model) && clip(model, 60),
    counted && `${span.input_tokens ?? '?'}>${span.output_tokens ?? '?'}tok`,
    own_cost_usd !== null && `$${brief(own_cost_usd)}`,
    status === 'error' && `ERROR ${clip(status_message ?? '', 160)}`.trim(),
  ]
    .filter(Boolean)
    .join(' ');
}

const indented = (span: TraceSpan): string =>
  (span.depth > MAX_INDENT ? `(depth ${span.depth}) ` : '-'.repeat(span.depth)) + lineOf(span);

const nextOffset = (end: number, total: number): number | undefined => (end < total ? end : undefined);

function showDiff(pieces: TextDiff | null): string | undefined {
  const shown = pieces?.map(({ change, text }, index) => {
    if (change !== 'same') return change === 'added' ? `{+${text}+}` : `[-${text}-]`;
    if (index === 0) return clipToEnd(text, CONTEXT_BYTES);
    return clip(text, 2 * CONTEXT_BYTES);
  });
  return shown && clip(shown.join(''), DIFF_BYTES);
}

const showStep = ({ change, a, b, changed_fields, input_diff, output_diff }: DiffStep): object => ({
  change,
  a: a ? lineOf(a) : undefined,
  b: b ? lineOf(b) : undefined,
  fields: changed_fields.join() || undefined,
  input: showDiff(input_diff),
  output: showDiff(output_diff),
});

export const traceTools = [
  defineTool({
    name: 'get_trace',
    description:
      "A trace's totals, scores and outline, without content. Each span is one line, with a dash for each level: id, " +
      'type, name, duration, input>output tokens, cost and error. Of a long trace, the first page also names the ' +
      'spans where errors began, and the slowest and costliest.',
    scope: 'read',
    input: z.strictObject({
      trace_id: z.string(),
      span_id: z.string().optional().describe('Only this span and those below it'),
      max_depth: z.int().min(0).optional(),
      status: z.enum(['error']).optional().describe('Only spans that failed'),
      offset,
    }),
    async run({ trace_id, ...query }, call) {
      const outline = await call(getTraceOutline, { params: { trace_id }, query: { ...query, limit: SPANS_PER_READ } });
      const { matched, failed, slowest, costliest } = outline;
      const notable = { failed: failed.map(lineOf), slowest: slowest.map(lineOf), costliest: costliest.map(lineOf) };
      const head = query.offset === 0 && {
        trace: brief({ ...traceFacts(outline), spans_truncated: outline.spans_truncated || null }, 100),
        scores: brief(outline.scores.map(scoreFacts), 100),
        ...(outline.span_count > 30 && notable),
      };
      const spans = rowsThatFit(outline.spans.map(indented), head);
      return { ...head, matched, spans, next_offset: nextOffset(query.offset + spans.length, matched) };
    },
  }),
  defineTool({
    name: 'diff_traces',
    description:
      'The steps in which trace b differs from trace a, in order, with changed text as [-removed-] and {+added+}. ' +
      'Use it on a good run and a bad one. delta is b minus a.',
    scope: 'read',
    input: z.strictObject({ a: z.string(), b: z.string(), offset }),
    async run(query, call) {
      const diff = await call(listTraceChanges, { query: { ...query, limit: STEPS_PER_READ } });
      const { a, b, delta, matched, truncated, spans_truncated } = diff;
      const totals = { a: traceFacts(a), b: traceFacts(b), delta, truncated: truncated || spans_truncated || null };
      const head = query.offset === 0 && (brief(totals, 100) as object);
      const steps = rowsThatFit(diff.steps.map(showStep), head);
      return {
        ...head,
        differing_steps: matched,
        steps,
        next_offset: nextOffset(query.offset + steps.length, matched),
      };
    },
  }),
];
