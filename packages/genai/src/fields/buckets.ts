// Langfuse's usage: a flat object of counts, under names that the caller chooses.
import type { JsonObject } from '../json.ts';
import { type Counts, cacheReadParts, cacheWriteParts, parseCountName, quantityOf, takeCounts } from './count-names.ts';
import type { Facts } from './facts.ts';
import { count } from './values.ts';

interface Side {
  /** The bucket `input` or `output`. */
  plain: number | null;
  /** The other buckets, but for those of the cache. */
  details: number;
  /** LangChain's buckets for a tier, which hold the whole count again. */
  inTier: number | null;
}

const PLAIN = /^(input|prompt|output|completion)(_?tokens)?$/i;
const TOKEN_KIND = /^(input_|output_|cache_|reasoning)/;
const MODALITIES = ['audio', 'image', 'video'] as const;

/** Parts may come with their sum, or beside a bucket for the rest. */
const whole = (stated: number | undefined, parts: number): number =>
  (stated ?? 0) >= parts ? (stated ?? 0) : (stated ?? 0) + parts;

function totalOf({ plain, details, inTier }: Side, overlap: boolean): number | null {
  if (inTier !== null) return count(inTier);
  return plain === null && details === 0 ? null : count((plain ?? 0) + (overlap ? 0 : details));
}

/** By convention the buckets do not overlap: `input` leaves out `input_cached_tokens`. */
export function readBuckets(facts: Facts, buckets: JsonObject): void {
  const input: Side = { plain: null, details: 0, inTier: null };
  const output: Side = { plain: null, details: 0, inTier: null };
  const counts: Counts = {};
  for (const name in buckets) {
    const { side: sideName, kind, isModal, tier } = parseCountName(name);
    const quantity = quantityOf(kind, buckets[name]);
    if (quantity === null || name.startsWith('total')) continue;
    facts.hasModalities ||= isModal;
    if (kind !== null) counts[kind] = (counts[kind] ?? 0) + quantity;
    if (sideName === null || (kind !== null && !TOKEN_KIND.test(kind))) continue;
    const side = sideName === 'input' ? input : output;
    if (PLAIN.test(name)) side.plain = quantity;
    else if (tier !== null && kind !== 'cache_write') side.inTier = (side.inTier ?? 0) + quantity;
    else if (!kind?.startsWith('cache_')) side.details += quantity;
    facts.serviceTier = tier ?? facts.serviceTier;
  }
  const [readParts, writeParts] = [cacheReadParts(counts), cacheWriteParts(counts)];
  if (readParts > 0) counts.cache_read = whole(counts.cache_read, readParts);
  const repeatsWrites = writeParts > 0 && counts.cache_write === writeParts;
  if (writeParts > 0) counts.cache_write = whole(counts.cache_write, writeParts);
  input.details += (counts.cache_read ?? 0) + (counts.cache_write ?? 0);

  // Callers fill the buckets themselves. A total of just these two shows that they kept the details inside.
  const total = count(buckets.total ?? buckets.total_tokens ?? buckets.totalTokens);
  const overlap = total === (input.plain ?? 0) + (output.plain ?? 0) && buckets.cache_read_input_tokens === undefined;
  facts.inputTokens = totalOf(input, overlap);
  facts.outputTokens = totalOf(output, overlap);
  // The SDK has then taken the writes out of `input` twice.
  if (repeatsWrites && total !== null && facts.inputTokens !== null) {
    facts.inputTokens = Math.max(facts.inputTokens, total - (facts.outputTokens ?? 0));
  }
  facts.totalTokens = facts.inputTokens === null && facts.outputTokens === null ? total : null;
  facts.inputExcludesCache = overlap ? null : false;
  facts.inputIsExact = !overlap;
  for (const modality of overlap ? [] : MODALITIES) {
    const cached = counts[`cache_read_${modality}`];
    if (cached) counts[`input_${modality}`] = (counts[`input_${modality}`] ?? 0) + cached;
  }
  takeCounts(facts, counts);
}
