import type { AttributeMappings, ScopeRules } from '@spanhouse/genai';
import type { PriceOverride } from '@spanhouse/model';
import type { RedactionPolicy } from './redaction/redactor.ts';

export { PRESETS } from './redaction/personal.ts';
export { DEFAULT_REDACTION, type RedactionPolicy } from './redaction/redactor.ts';
export { patternFault } from './redaction/user-rules.ts';

export interface IngestLimits {
  /** Before and after decompression. */
  maxRequestBytes: number;
  maxSpanBytes: number;
  maxAttachmentBytes: number;
  maxValueDepth: number;
  maxFutureHours: number;
  maxInflightBytes: number;
}

/** What one process takes from one project. Log records and scores count as spans, and bytes are those of the rows. */
export interface RateLimit {
  spansPerSecond?: number;
  bytesPerSecond?: number;
}

/** How one project's telemetry is treated. It crosses to worker threads, so it is plain data. */
export interface ProjectPolicy {
  project: string;
  /** Zero keeps data for ever. */
  retentionDays: number;
  mappings: AttributeMappings;
  scopes?: ScopeRules;
  /** From the configuration file. One of `priceOverrides` replaces one of these. */
  configuredPrices?: readonly PriceOverride[];
  priceOverrides: readonly PriceOverride[];
  redaction: RedactionPolicy;
  /** False when prompts, outputs and other content are withheld. */
  storeContent: boolean;
  /** The share of traces to keep, from 0 to 1. */
  sampleRate: number;
}
