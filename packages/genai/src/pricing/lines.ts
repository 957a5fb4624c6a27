// How usage and rates make a cost. A span is priced with this when it arrives, and explained with it when it is read.
import { type Rates, UNITS, type Unit, type Usage, type UsageDetails } from '@spanhouse/model';

/** No two lines of a call count the same token. */
export interface CostLine {
  unit: Unit;
  quantity: number;
  /** Null when nothing stands in for an unknown rate, so the line adds nothing. */
  rate: number | null;
  usd: number;
  /** False when `rate` is null, or is that of a like unit for want of this one's own. */
  isKnown: boolean;
}

/** The unit whose rate stands in for a missing one. */
const LIKE: Partial<Record<Unit, Unit>> = {
  input_audio: 'input',
  input_image: 'input',
  input_video: 'input',
  cache_read: 'input',
  cache_read_audio: 'cache_read',
  cache_read_image: 'cache_read',
  cache_read_video: 'cache_read',
  cache_write: 'input',
  cache_write_1h: 'cache_write',
  output_audio: 'output',
  output_image: 'output',
  output_video: 'output',
  reasoning: 'output',
  citation: 'output',
  annotated_pages: 'pages',
};
/** Providers charge these like the unit above unless they list a rate, so that rate is no guess. */
const USUALLY_ALIKE = new Set<Unit>([
  'input_image',
  'input_video',
  'cache_read_image',
  'cache_read_video',
  'cache_write',
  'reasoning',
  'citation',
]);
const MODALITIES = [
  { input: 'input_audio', cached: 'cache_read_audio', output: 'output_audio' },
  { input: 'input_image', cached: 'cache_read_image', output: 'output_image' },
  { input: 'input_video', cached: 'cache_read_video', output: 'output_video' },
] as const;
/** For a model with no cache rates at all. */
const UNCACHED = new Map<Unit, Unit>(MODALITIES.map(({ cached, input }) => [cached, input]));
const FEES = ['web_searches', 'file_searches', 'other_tool_calls'] as const;
/** Other ways to measure what tokens measure. A model is priced by one way or the other. */
const MEASURES = ['audio_seconds', 'characters', 'text_messages'] as const;

class Bill {
  readonly lines: CostLine[] = [];

  constructor(private readonly rates: Rates) {}

  add(unit: Unit, quantity: number): void {
    if (quantity <= 0) return;
    let isKnown = true;
    let rate = this.rates[unit];
    for (let like: Unit | undefined = unit; rate === undefined && like !== undefined;) {
      const uncached: Unit | undefined = this.rates.cache_read === undefined ? UNCACHED.get(like) : undefined;
      isKnown &&= USUALLY_ALIKE.has(like) && uncached === undefined;
      like = uncached ?? LIKE[like];
      rate = like && this.rates[like];
    }
    this.lines.push({ unit, quantity, rate: rate ?? null, usd: (quantity * (rate ?? 0)) / UNITS[unit].per, isKnown });
  }

  /** Adds as much of a part as fits in what is left of its whole, and gives the new remainder. */
  addPart(unit: Unit, quantity: number | undefined, left: number): number {
    const part = Math.min(quantity ?? 0, left);
    this.add(unit, part);
    return left - part;
  }
}

/** The input count that picks a long-context rate. */
export const billedInput = (usage: Usage): number =>
  Math.max(usage.inputTokens ?? 0, (usage.cacheReadTokens ?? 0) + (usage.cacheWriteTokens ?? 0));

function addTokens(bill: Bill, usage: Usage, details: UsageDetails | null): void {
  let read = usage.cacheReadTokens ?? 0;
  let written = usage.cacheWriteTokens ?? 0;
  let fresh = billedInput(usage) - read - written;
  const reasoning = usage.reasoningTokens ?? 0;
  let output = Math.max((usage.outputTokens ?? 0) - reasoning, 0);
  if (details !== null) {
    for (const { input, cached, output: made } of MODALITIES) {
      // Where the cache is not split by modality, it is taken to hold the text first.
      const inCache = Math.min(Math.max(details[cached] ?? 0, (details[input] ?? 0) - fresh), read);
      read = bill.addPart(cached, inCache, read);
      fresh = bill.addPart(input, Math.max((details[input] ?? 0) - inCache, 0), fresh);
      output = bill.addPart(made, details[made], output);
    }
    written = bill.addPart('cache_write_1h', details.cache_write_1h, written);
    output = bill.addPart('citation', details.citation, output);
  }
  bill.add('input', fresh);
  bill.add('cache_read', read);
  bill.add('cache_write', written);
  bill.add('output', output);
  bill.add('reasoning', reasoning);
}

export function costLines(usage: Usage, details: UsageDetails | null, rates: Rates): CostLine[] {
  const bill = new Bill(rates);
  const byToken = rates.input !== undefined || rates.output !== undefined;
  const hasTokens = Boolean(usage.inputTokens || usage.outputTokens);
  if (byToken) addTokens(bill, usage, details);
  if (rates.requests !== undefined) bill.add('requests', 1);
  if (details === null) return bill.lines;
  for (const unit of FEES) bill.add(unit, details[unit] ?? 0);
  for (const unit of MEASURES) if (rates[unit] !== undefined || !hasTokens) bill.add(unit, details[unit] ?? 0);
  if (rates.pages !== undefined || !hasTokens) {
    bill.add('pages', bill.addPart('annotated_pages', details.annotated_pages, details.pages ?? 0));
  }
  return bill.lines;
}
