import type { Attributes, ContentRef, SpanView } from '@spanhouse/model';
import { type Dialect, isFlattened, matchesKey } from '../dialect.ts';
import { type Facts, NO_REFS } from '../fields/facts.ts';
import type { Selection } from '../fields/selector.ts';
import { EVENT_CONTENT_KEYS, eventRefs } from './events.ts';
import { byIndex } from './flattened.ts';
import type { Side } from './messages.ts';

const SIDES = ['input', 'output'] as const;
/** The parts of a flattened message that are worth showing and searching. */
const READABLE = /\.(role|content|text|arguments|user|\d+)$/;

export function contentKeyTest(dialects: readonly Dialect[]): (key: string) => boolean {
  const patterns = dialects
    .flatMap(({ input, output, system, documents, tools, otherContent }) => [
      input,
      output,
      system,
      documents,
      tools,
      otherContent,
    ])
    .flatMap((sources) => sources?.filter((source) => typeof source !== 'function') ?? []);
  return (key) => EVENT_CONTENT_KEYS.includes(key) || patterns.some((pattern) => matchesKey(pattern, key));
}

/** Each message's role and then its text, in the order of the messages. */
function flattenedRefs(attributes: Attributes, pattern: string): ContentRef[] {
  const found: { key: string; index: string; isRole: number }[] = [];
  for (const key of attributes.keys()) {
    if (!matchesKey(pattern, key) || !READABLE.test(key)) continue;
    const end = key.indexOf('.', pattern.length);
    found.push({
      key,
      index: key.slice(pattern.length - 1, end < 0 ? undefined : end),
      isRole: +key.endsWith('.role'),
    });
  }
  return found.sort((a, b) => byIndex(a.index, b.index) || b.isRole - a.isRole).map(({ key }) => ({ key }));
}

/** Makes the function that points at input and output which no single attribute holds. */
export function createRefFinder(
  dialects: readonly Dialect[],
): (facts: Facts, span: SpanView, active: Selection) => void {
  const lists = dialects.flatMap((dialect, index) =>
    SIDES.flatMap((side) =>
      (dialect[side] ?? []).flatMap((pattern) =>
        typeof pattern === 'string' && isFlattened(pattern) ? { side, pattern, index } : [],
      ),
    ),
  );
  function find(side: Side, span: SpanView, active: Selection): readonly ContentRef[] {
    for (const list of lists) {
      if (list.side !== side || active.includes[list.index] === 0) continue;
      const refs = flattenedRefs(span.attributes, list.pattern);
      if (refs.length > 0) return refs;
    }
    return span.events.length > 0 ? eventRefs(span.events, side) : NO_REFS;
  }
  return (facts, span, active) => {
    if (facts.input.length === 0) facts.input = find('input', span, active);
    if (facts.output.length === 0) facts.output = find('output', span, active);
  };
}
