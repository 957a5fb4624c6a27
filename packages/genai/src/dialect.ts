import type { AttributeValue, Json, SpanView } from '@spanhouse/model';
import type { Facts, Field } from './fields/facts.ts';

/** An attribute's name, or its name and a conversion. A conversion returns null to let the next source answer. */
export type FieldSource = string | { key: string; convert(value: AttributeValue, span: SpanView): AttributeValue };

/**
 * An attribute's name; `name.#` for a list flattened into `name.0.a`, `name.1.a`; `name.*` for an object flattened
 * into `name.a`, `name.b`; or a function, which runs only when a span is read.
 */
export type ContentSource = string | ((span: SpanView) => Json | undefined);

export const CONTENT_SLOTS = ['input', 'output', 'system', 'documents', 'tools', 'parameters'] as const;
export type ContentSlot = (typeof CONTENT_SLOTS)[number];

/** How one family of emitters spells things. Every list is in order of preference. */
export interface Dialect extends Partial<Record<ContentSlot, readonly ContentSource[]>> {
  /** The dialect applies to a span that has one of these keys (`name.*` is a prefix), or a matching scope. */
  markers: readonly string[];
  /** Marks keys that no list could name. */
  marks?(key: string): boolean;
  scope?: RegExp;
  /** Confirms markers that other emitters use too. */
  when?(span: SpanView): boolean;
  /** Its keys have no namespace, so they mean nothing on an ordinary HTTP or database span. */
  bare?: true;
  /** It takes none of the few bits that select a dialect at no cost. Its own spans pay a walk over their keys. */
  rare?: true;
  fields?: Partial<Record<Field, readonly FieldSource[]>>;
  /** Runs after every dialect's `fields`, for what no single attribute says. It is on the ingest path. */
  refine?(facts: Facts, span: SpanView): void;
  /** Keys that hold content, besides those named under `input`, `output`, `system`, `documents` and `tools`. */
  otherContent?: readonly (string | RegExp)[];
}

/** Whether `key` is the pattern's attribute, or one of its flattened list or object. */
export function matchesKey(pattern: string | RegExp, key: string): boolean {
  if (typeof pattern !== 'string') return pattern.test(key);
  if (!isFlattened(pattern)) return key === pattern;
  if (!key.startsWith(pattern.slice(0, -1))) return false;
  const next = key.charAt(pattern.length - 1);
  return pattern.endsWith('*') || (next >= '0' && next <= '9');
}

export function isFlattened(pattern: string): boolean {
  return pattern.endsWith('.#') || pattern.endsWith('.*');
}
