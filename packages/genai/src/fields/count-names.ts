// Each library spells the counts its own way, but all use the same few words. So a name is read by its words.
import {
  type AttributeValue,
  type DetailUnit,
  MAX_TOKENS,
  PLAIN_UNITS,
  type ServiceTier,
  UNIT_NAMES,
} from '@spanhouse/model';
import { memoise } from '../memo.ts';
import type { Facts } from './facts.ts';
import { amount, count } from './values.ts';

export type CountKind = DetailUnit | 'cache_read' | 'cache_read_text' | 'cache_write' | 'cache_write_5m' | 'reasoning';
export type Counts = Partial<Record<CountKind, number>>;

export interface CountName {
  side: 'input' | 'output' | null;
  /** Null for what has no rate of its own, such as text tokens. */
  kind: CountKind | null;
  /** The name is that of one modality's tokens, be it only text. */
  isModal: boolean;
  /** LangChain names its counts after the tier that served them. */
  tier: ServiceTier | null;
}

const DETAIL_UNITS = new Set<string>(UNIT_NAMES.filter((unit) => !PLAIN_UNITS.some((plain) => plain === unit)));
const NOT_A_COUNT =
  / (costs?|price|usd|limit|budget|max|ratio|rate|time|ms|files|images|videos|transcription|compaction|tool use prompt) /;
const MEASURES: readonly (readonly [RegExp, CountKind])[] = [
  [/ web search(es)? | search queries /, 'web_searches'],
  [/ (file|storage|document) search(es)? /, 'file_searches'],
  [/ (x search|code interpreter|image generation) (calls|requests) /, 'other_tool_calls'],
  [/^ seconds $| audio (\w+ )?seconds /, 'audio_seconds'],
  [/^ (input |billed )?(characters|chars) /, 'characters'],
  [/ text messages /, 'text_messages'],
  [/ pages /, 'pages'],
];
// Vertex AI's client gives a modality as the number of its enum.
const MODALITIES = [
  [/ audio | modality 4 /, 'audio'],
  [/ image | document | modality [25] /, 'image'],
  [/ video | modality 3 /, 'video'],
] as const;

function kindOf(words: string, side: CountName['side']): CountKind | null {
  if (NOT_A_COUNT.test(words)) return null;
  const measure = MEASURES.find(([pattern]) => pattern.test(words));
  if (measure) return measure[1];
  const modality = MODALITIES.find(([pattern]) => pattern.test(words))?.[1];
  if (/ (no|non) cached? | uncached | miss /.test(words)) return null;
  if (/ (1h|1 hr?) /.test(words)) return 'cache_write_1h';
  if (/ (5m|5 m) /.test(words)) return 'cache_write_5m';
  if (/ cached? /.test(words)) {
    if (/ (write|writes|written|creation|created) /.test(words)) return modality ? null : 'cache_write';
    if (modality) return `cache_read_${modality}`;
    return / (text|modality) /.test(words) ? 'cache_read_text' : 'cache_read';
  }
  if (/ (reasoning|thoughts?|thinking) /.test(words)) return 'reasoning';
  if (/ citation /.test(words)) return 'citation';
  return modality && side ? `${side}_${modality}` : null;
}

export const parseCountName = memoise((name): CountName => {
  const spaced = name.replace(/([a-z])([A-Z\d])/g, '$1 $2').toLowerCase();
  const words = ` ${spaced.replace(/[^a-z\d]+/g, ' ').trim()} `;
  const isOutput = / (output|completion|candidates|response|reasoning|thoughts?|thinking) /.test(words);
  const side = / (input|prompt|cached?) /.test(words) ? 'input' : isOutput ? 'output' : null;
  const tier = / (priority|flex) /.exec(words)?.[1] as ServiceTier | undefined;
  return {
    side,
    kind: kindOf(words, side),
    isModal: / (text|audio|image|video|modality) /.test(words) && !NOT_A_COUNT.test(words),
    tier: tier ?? null,
  };
});

/** Several spellings of one count may be on a span, so the largest is kept and none are added. */
export function noteDetail(facts: Facts, unit: DetailUnit, quantity: number): void {
  if (quantity <= 0) return;
  facts.usageDetails ??= {};
  facts.usageDetails[unit] = Math.max(facts.usageDetails[unit] ?? 0, quantity);
}

export const cacheReadParts = (counts: Counts): number =>
  (counts.cache_read_text ?? 0) +
  (counts.cache_read_audio ?? 0) +
  (counts.cache_read_image ?? 0) +
  (counts.cache_read_video ?? 0);

export const cacheWriteParts = (counts: Counts): number => (counts.cache_write_5m ?? 0) + (counts.cache_write_1h ?? 0);

/** A count that the span has stands, unless its parts come to more. */
function filled(known: number | null, found: number | undefined, parts: number): number | null {
  const whole = known || (found ?? known);
  return parts > (whole ?? 0) ? count(parts) : whole;
}

/** Adds what the span's counts lack. */
export function takeCounts(facts: Facts, counts: Counts): void {
  facts.cacheReadTokens = filled(facts.cacheReadTokens, counts.cache_read, cacheReadParts(counts));
  facts.cacheWriteTokens = filled(facts.cacheWriteTokens, counts.cache_write, cacheWriteParts(counts));
  facts.reasoningTokens = filled(facts.reasoningTokens, counts.reasoning, 0);
  for (const kind in counts) {
    if (DETAIL_UNITS.has(kind)) noteDetail(facts, kind as DetailUnit, counts[kind as DetailUnit] ?? 0);
  }
}

/** Only seconds come in fractions. */
export const quantityOf = (kind: CountKind | null, value: AttributeValue | undefined): number | null =>
  kind === 'audio_seconds' ? amount(value, MAX_TOKENS) : count(value);
