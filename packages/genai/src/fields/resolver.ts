import type { AttributeValue, ContentRef, SpanView } from '@spanhouse/model';
import { type Dialect, isFlattened } from '../dialect.ts';
import { type Facts, FIELD_READERS, type Field } from './facts.ts';
import type { Selection } from './selector.ts';

type Resolver = (facts: Facts, span: SpanView, active: Selection) => void;
type Target = Field | 'input' | 'output';

interface Rule {
  dialect: number;
  target: Target;
  slot: number;
  /** The lowest rank wins a field: by dialect, then by position in the dialect's list. */
  rank: number;
  /** Null for content, which is only pointed at, so that it is never decoded. */
  read: ((value: AttributeValue, span: SpanView) => unknown) | null;
  refs: readonly ContentRef[] | null;
}

const TARGETS = [...Object.keys(FIELD_READERS), 'input', 'output'] as Target[];
const UNRANKED = 0x7fffffff;

function rulesByKey(dialects: readonly Dialect[]): Map<string, Rule[]> {
  const rules = new Map<string, Rule[]>();
  let rank = 0;
  dialects.forEach((dialect, index) => {
    const add = (key: string, target: Target, read: Rule['read']): void => {
      const refs = read ? null : [{ key }];
      const rule = { dialect: index, target, slot: TARGETS.indexOf(target), rank: rank++, read, refs };
      rules.getOrInsert(key, []).push(rule);
    };
    for (const field of Object.keys(dialect.fields ?? {}) as Field[]) {
      const check = FIELD_READERS[field];
      for (const source of dialect.fields?.[field] ?? []) {
        if (typeof source === 'string') add(source, field, check);
        else add(source.key, field, (value, span) => check(source.convert(value, span)));
      }
    }
    for (const side of ['input', 'output'] as const) {
      for (const source of dialect[side] ?? []) {
        if (typeof source === 'string' && !isFlattened(source)) add(source, side, null);
      }
    }
  });
  return rules;
}

/**
 * Makes the function that fills each field from the best attribute that the `active` dialects name.
 * It walks the span's keys, not the dialects' lists, so a new dialect costs other spans nothing.
 */
export function createResolver(dialects: readonly Dialect[]): Resolver {
  const rules = rulesByKey(dialects);
  const ranks = new Int32Array(TARGETS.length);
  return (facts, span, { includes }) => {
    const { attributes } = span;
    for (let slot = 0; slot < ranks.length; slot++) ranks[slot] = UNRANKED;
    const listed = attributes.keys();
    const keys: string[] = Array.isArray(listed) ? listed : [...listed];
    // With iterators, these two loops would add a tenth to the conversion of a span.
    for (let position = 0; position < keys.length; position++) {
      const key = keys[position] as string;
      const candidates = rules.get(key);
      if (candidates === undefined) continue;
      let sent: AttributeValue | undefined;
      for (let index = 0; index < candidates.length; index++) {
        const rule = candidates[index] as Rule;
        if (includes[rule.dialect] === 0 || rule.rank > (ranks[rule.slot] as number)) continue;
        if (rule.read) sent ??= attributes.get(key);
        const value = rule.read ? rule.read(sent ?? null, span) : rule.refs;
        if (value === null) continue;
        (facts as Record<Target, unknown>)[rule.target] = value;
        ranks[rule.slot] = rule.rank;
      }
    }
  };
}
