import {
  type AttributeValue,
  MAX_COST_USD,
  MAX_TOKENS,
  type ServiceTier,
  SPAN_TYPES,
  type SpanType,
} from '@spanhouse/model';
import { decode } from '../json.ts';
import { memoise } from '../memo.ts';

// Each reader returns null for a value that cannot be what the field needs.
type Value = AttributeValue | undefined;

const DECIMAL = /^\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const MAX_TTFT_MS = 86_400_000;

export function text(value: Value): string | null {
  if (typeof value === 'string') return value === '' ? null : value;
  return typeof value === 'bigint' || Number.isFinite(value) ? String(value) : null;
}

/** A number from 0 to `max`. Some emitters send numbers as strings. */
export function amount(value: Value, max = Number.MAX_VALUE): number | null {
  const numeric =
    typeof value === 'bigint' || typeof value === 'number' || (typeof value === 'string' && DECIMAL.test(value));
  if (!numeric) return null;
  const number = Number(value);
  return number >= 0 && number <= max ? number : null;
}

export function count(value: Value): number | null {
  const number = amount(value, MAX_TOKENS);
  return Number.isInteger(number) ? number : null;
}

export function usd(value: Value): number | null {
  return amount(value, MAX_COST_USD);
}

export function milliseconds(value: Value): number | null {
  return amount(value, MAX_TTFT_MS);
}

export function flag(value: Value): true | null {
  return value === true || value === 'true' || value === 'True' ? true : null;
}

export function spanType(value: Value): SpanType | null {
  return SPAN_TYPES.includes(value as SpanType) ? (value as SpanType) : null;
}

// Only the start is matched, since LangChain joins the values of a stream's chunks.
const TIERS: readonly (readonly [RegExp, ServiceTier | null])[] = [
  [/^"?(default|standard|on_demand"?$)/i, 'standard'],
  [/^"?batch/i, 'batch'],
  [/^"?(on_demand_)?flex/i, 'flex'],
  [/^"?(on_demand_)?priority/i, 'priority'],
  [/^"?fast/i, 'fast'],
  [/^"?(scale|reserved|provisioned)/i, 'reserved'],
  [/^"?(auto|none|null|not_given|$)|unspecified|[^\w"-]/i, null],
];

const tierByName = memoise((name): ServiceTier | null => {
  const known = TIERS.find(([pattern]) => pattern.test(name));
  return known ? known[1] : 'other';
});

export function serviceTier(value: Value): ServiceTier | null {
  return typeof value === 'string' ? tierByName(value) : null;
}

/** The first of a list, which may be JSON text, or a lone string. */
export function firstText(value: Value): string | null {
  const list = typeof value === 'string' && value.startsWith('[') ? decode(value) : value;
  return text(Array.isArray(list) ? list[0] : list);
}

/** A list, a JSON list or a comma-separated string. */
export function textList(value: Value): string[] | null {
  const list = typeof value === 'string' ? decode(value) : value;
  const items: Value[] = typeof list === 'string' ? list.split(',') : Array.isArray(list) ? list : [];
  const texts = items.flatMap((item) => text(item)?.trim() || []);
  return texts.length > 0 ? [...new Set(texts)] : null;
}
