import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { Mapper } from '@spanhouse/genai';
import { isOwnTrace, PICO_PER_USD } from '@spanhouse/model';
import { diffTexts } from '@spanhouse/model/text-diff';
import type { TraceLocation } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import type { Delta, DiffStep, TraceDiff, TraceSpan } from '../contract.ts';
import { describeTrace } from '../detail/detail.ts';
import { alignTrees } from './align.ts';
import { type Digest, MAX_DIFFED_CHARS, readDigests, readTexts } from './texts.ts';

const MAX_LOADED_STEPS = 300;
const MAX_LOADED_BYTES = 32 << 20;
const SIDES = ['input', 'output'] as const;

interface Compared {
  step: DiffStep & Record<'a' | 'b', TraceSpan>;
  a?: Digest;
  b?: Digest;
}

/** Rounded to the unit that the figures are stored in, so that a difference shows no noise of binary fractions. */
const minus = (b: number | null, a: number | null, perUnit = 1): number | null =>
  a === null || b === null ? null : Math.round((b - a) * perUnit) / perUnit;

const deltaOf = (a: Delta, b: Delta): Delta => ({
  duration_ms: minus(b.duration_ms, a.duration_ms, 1e6),
  input_tokens: minus(b.input_tokens, a.input_tokens),
  output_tokens: minus(b.output_tokens, a.output_tokens),
  cost_usd: minus(b.cost_usd, a.cost_usd, PICO_PER_USD),
});

const subtreeOf = (span: TraceSpan): Delta => ({
  duration_ms: span.duration_ms,
  input_tokens: span.subtree_input_tokens,
  output_tokens: span.subtree_output_tokens,
  cost_usd: span.subtree_cost_usd,
});

function toStep(a: TraceSpan | null, b: TraceSpan | null, isReplay: boolean): DiffStep {
  const step = { depth: (a ?? b)?.depth ?? 0, a, b, input_diff: null, output_diff: null };
  if (!a || !b) return { change: a ? 'removed' : 'added', ...step, changed_fields: [], delta: null };
  // A replay marks a step as ok where most libraries leave its status unset.
  const sameStatus = isReplay && a.status !== 'error' && b.status !== 'error';
  const changed_fields = (['status', 'model', 'prompt_version'] as const).filter(
    (field) => a[field] !== b[field] && !(field === 'status' && sameStatus),
  );
  return { change: 'same', ...step, changed_fields, delta: deltaOf(subtreeOf(a), subtreeOf(b)) };
}

const differsIn = ({ a, b }: Compared, side: 'input' | 'output'): boolean =>
  (a?.[side] ?? null) !== (b?.[side] ?? null);
const differs = (compared: Compared): boolean => SIDES.some((side) => differsIn(compared, side));

/** The steps whose content fits the limits. Equal content comes last: only its system instructions can still differ. */
function chooseLoaded(compared: Compared[]): Compared[] {
  let bytes = 0;
  let steps = 0;
  return [...compared.filter(differs), ...compared.filter((step) => !differs(step))].filter(({ a, b }) => {
    const size = (a?.bytes ?? 0) + (b?.bytes ?? 0);
    if (steps === MAX_LOADED_STEPS || bytes + size > MAX_LOADED_BYTES) return false;
    bytes += size;
    steps++;
    return true;
  });
}

export async function compareTraces(
  reader: ProjectReader,
  mapper: Mapper,
  atA: TraceLocation,
  atB: TraceLocation,
): Promise<TraceDiff> {
  const [a, b] = await Promise.all([describeTrace(reader, atA), describeTrace(reader, atB)]);
  const [digestsA, digestsB] = await Promise.all([readDigests(reader, a), readDigests(reader, b)]);
  const isReplay = isOwnTrace(atA.traceId) || isOwnTrace(atB.traceId);
  const steps = alignTrees(a.summary.tree, b.summary.tree, isReplay).map((pair) =>
    toStep((pair.a && a.spans[pair.a.index]) ?? null, (pair.b && b.spans[pair.b.index]) ?? null, isReplay),
  );
  const compared = steps
    .filter((step): step is Compared['step'] => step.a !== null && step.b !== null)
    .map((step): Compared => ({ step, a: digestsA.get(step.a.span_id), b: digestsB.get(step.b.span_id) }))
    .filter((entry) => entry.a || entry.b);
  const loaded = chooseLoaded(compared);
  const [textsA, textsB] = await Promise.all([
    readTexts(
      reader,
      mapper,
      a,
      loaded.map(({ step }) => step.a.span_id),
    ),
    readTexts(
      reader,
      mapper,
      b,
      loaded.map(({ step }) => step.b.span_id),
    ),
  ]);

  let truncated = false;
  for (const entry of compared) {
    const { step } = entry;
    for (const side of SIDES) {
      const [textA, textB] = [textsA.get(step.a.span_id)?.[side], textsB.get(step.b.span_id)?.[side]];
      const isLoaded = textA !== undefined && textB !== undefined;
      if (isLoaded ? textA === textB : !differsIn(entry, side)) continue;
      step.changed_fields.push(side);
      const isDiffed = isLoaded && reader.spent < 0.5;
      truncated ||= !isDiffed || Math.max(textA.length, textB.length) > MAX_DIFFED_CHARS;
      if (!isDiffed) continue;
      step[`${side}_diff`] = diffTexts(textA.slice(0, MAX_DIFFED_CHARS), textB.slice(0, MAX_DIFFED_CHARS));
      await yieldToOthers();
    }
  }
  for (const step of steps) if (step.changed_fields.length > 0) step.change = 'changed';
  const parting = steps.findIndex((step) => !step.a || !step.b);
  return {
    a: a.trace,
    b: b.trace,
    delta: deltaOf(a.trace, b.trace),
    diverges_at: parting < 0 ? null : parting,
    steps,
    truncated,
    spans_truncated: a.isTruncated || b.isTruncated,
  };
}
