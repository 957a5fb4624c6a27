import type { Rates, ServiceTier, UsageDetails } from '../price.ts';

/*
 * Each column costs every insert and merge about the same, however empty it is. So what few spans have, and what many
 * spans share, is JSON in four columns. Attributes there are pairs, since an object would move keys that look like
 * numbers away from their type codes.
 */

export type TextEntries = [key: string, text: string][];

/** The `origin` column: a resource and a scope. */
export interface PackedOrigin {
  resource: TextEntries;
  resource_types: string;
  scope_version?: string;
  resource_schema_url?: string;
  resource_dropped_count?: number;
  scope_schema_url?: string;
  scope_dropped_count?: number;
  scope_attributes?: TextEntries;
  scope_attribute_types?: string;
}

/** The `shape` column: what spans of one kind from one library have in common. */
export type PackedShape = [
  shortKeys: string[],
  contentKeys: string[],
  /** A type code for each short, content, event and link attribute, in that order. */
  types: string,
  /** A random id does not compress, so it is stored once. These count from 1 in `short_values`, and 0 is for none. */
  responseIdPosition: number,
  toolCallIdPosition: number,
];

/** The `details` column, which is empty when a span has none of these. */
export interface PackedDetails {
  status_message?: string;
  /** From an exception or an attribute, when no status message was sent. */
  error_message?: string;
  trace_state?: string;
  agent_id?: string;
  /** When no short attribute holds it. */
  tool_call_id?: string;
  /** Attributes, events and links of the span, then attributes of each event and link. */
  dropped_counts?: number[];
  links?: [traceId: string, spanId: string, traceState: string, flags: number, attributes: TextEntries][];
}

/** The `pricing` column, which is empty when a span has none of these. With the token counts it explains the cost. */
export interface PackedPricing {
  rates?: Rates;
  details?: UsageDetails;
  /** It may be left out when it is the standard one. */
  tier?: ServiceTier;
  tier_is_unpriced?: true;
  lacks_modalities?: true;
  is_cache_hit?: true;
}
