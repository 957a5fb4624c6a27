import type { SpanFields } from '@spanhouse/model';
import type { Facts } from './facts.ts';
import { hasUsage } from './usage.ts';

const COUNTS = ['inputTokens', 'outputTokens', 'cacheReadTokens', 'cacheWriteTokens', 'reasoningTokens'] as const;
const FROM_RESPONSE = ['responseId', 'serviceTier'] as const;
const GAPS = [
  ...FROM_RESPONSE,
  'provider',
  'requestModel',
  'finishReason',
  'ttftMs',
  'reportedCostUsd',
  'toolName',
  'agentName',
  'sessionId',
  'userId',
  'promptName',
  'promptVersion',
] as const;

/** What was stored of a span whose content was not, and may have come from that content. */
export type StoredFigures = Pick<
  SpanFields,
  | (typeof COUNTS)[number]
  | (typeof GAPS)[number]
  | 'type'
  | 'model'
  | 'usageDetails'
  | 'hasModalities'
  | 'inputIsExact'
  | 'inputIsGuess'
  | 'isCacheHit'
  | 'tags'
>;

/** Fills in what the attributes that are left cannot give. Counts go together, since one may include another. */
export function keepFigures(facts: Facts, stored: StoredFigures, spanName: string): void {
  const cameFromResponse = stored.inputIsExact && !facts.inputIsExact;
  if (cameFromResponse || COUNTS.some((count) => facts[count] === null && stored[count] !== null)) {
    for (const count of COUNTS) facts[count] = stored[count];
    facts.inputIsExact = stored.inputIsExact;
    facts.inputIsGuess = stored.inputIsGuess;
    facts.isNormalised = true;
  }
  for (const field of GAPS) {
    // A tool or an agent that was named after its span owes nothing to content.
    if (stored[field] !== spanName) Object.assign(facts, { [field]: facts[field] ?? stored[field] });
  }
  if (cameFromResponse)
    for (const field of FROM_RESPONSE) Object.assign(facts, { [field]: stored[field] ?? facts[field] });
  // The model that answered is often named only in the response.
  if (cameFromResponse || (facts.responseModel ?? facts.model) === null) {
    if (cameFromResponse || stored.model !== stored.requestModel) facts.responseModel = stored.model;
  }
  if (stored.usageDetails) facts.usageDetails = { ...facts.usageDetails, ...stored.usageDetails };
  facts.hasModalities ||= stored.hasModalities;
  facts.isCacheHit ||= stored.isCacheHit;
  if (!facts.tags?.length) facts.tags = stored.tags;
  if (facts.type === 'span' && (hasUsage(facts) || stored.type !== 'generation')) facts.type = stored.type;
}
