import { RequestError } from '@spanhouse/model';
import type { OwnAttributes } from '../runs/index.ts';
import type { SpanDetail, TraceSpan } from '../traces/contract.ts';
import { type Mode, standIn } from './plan.ts';
import { modelCallsIn, textOf } from './recording.ts';

const CHANGES = ['connection', 'model', 'prompt', 'variables', 'config'] as const;

/** It names no usage, since nothing was used. */
function contentOf(span: TraceSpan, detail: SpanDetail): OwnAttributes {
  if (span.type !== 'generation') return { 'input.value': detail.input, 'output.value': detail.output };
  return {
    'spanhouse.type': span.type,
    'gen_ai.request.model': span.model,
    'gen_ai.prompt.name': span.prompt_name,
    'gen_ai.prompt.version': span.prompt_version,
    'gen_ai.input.messages': JSON.stringify(detail.input_messages),
    'gen_ai.output.messages': JSON.stringify(detail.output_messages),
  };
}

/** Gives every step its recorded answer again, and calls nothing. */
export const mocked: Mode = async ({ recording, options, gaps, traceId }) => {
  const { top, part } = recording;
  const details = await recording.contentOfAll(part);
  if (details.every(({ output, output_messages }) => output === null && output_messages.length === 0)) {
    throw new RequestError('bad_request', 'the trace holds no output; its library may not record content');
  }
  gaps.lookAt(
    'the content',
    details.map(({ input, output }) => [input, output]),
  );
  const calls = modelCallsIn(part);
  const last = calls.at(-1);
  const own = await recording.contentOf(top);
  const output = textOf(own) || own.output || (last ? textOf(await recording.contentOf(last)) : null);
  const ignored = CHANGES.filter((name) => options[name] !== undefined);

  return async () => {
    const startMs = Date.now();
    const steps = [...recording.ancestorsOf(top), ...part];
    const kept = new Set(steps.map((span) => span.span_id));
    const byStart = [...steps].sort((a, b) => a.start_time.localeCompare(b.start_time));
    const spans = steps.map((span) => {
      const parent = span.parent_span_id !== null && kept.has(span.parent_span_id) ? span.parent_span_id : undefined;
      // A microsecond apart, to keep their order.
      const made = standIn(traceId, span, parent, startMs + byStart.indexOf(span) / 1000);
      const detail = details[part.indexOf(span)];
      const error = span.status === 'error' ? (span.status_message ?? '') : undefined;
      const attributes = { ...made.attributes, ...(detail && contentOf(span, detail)) };
      return { ...made, endMs: made.startMs, error, attributes };
    });
    return {
      status: 'done',
      output,
      recorded_output: output,
      spans,
      model: last?.model ?? null,
      model_calls: calls.length,
      tool_calls: part.filter((span) => span.type === 'tool').length,
      cost_usd: 0,
      warnings: ignored.length > 0 ? [`mocked calls no model, so it did not use: ${ignored.join(', ')}`] : [],
    };
  };
};
