import type { Attributes, LogView, Score, SpanContent, SpanFields, SpanView } from '@spanhouse/model';
import { buildContent, type StoredColumns } from './content/build.ts';
import { carriesMessages } from './content/events.ts';
import { contentKeyTest, createRefFinder } from './content/refs.ts';
import type { Dialect } from './dialect.ts';
import { chargesDialect } from './dialects/charges.ts';
import { common } from './dialects/common.ts';
import { type AttributeMappings, customDialect } from './dialects/custom.ts';
import { DIALECTS } from './dialects/index.ts';
import { emptyFacts, type Facts } from './fields/facts.ts';
import { inferType, type ResourceFacts, readException, toFields } from './fields/finish.ts';
import { createResolver } from './fields/resolver.ts';
import { readProviderResponse } from './fields/response.ts';
import { createSelector, EVALUATED, ORDINARY, selectionOf } from './fields/selector.ts';
import { isModelSpan, normaliseUsage } from './fields/usage.ts';
import { createUsageRules, type ScopeRules } from './fields/usage-rules.ts';
import { keepFigures, type StoredFigures } from './fields/withheld.ts';
import { logScores, spanScores } from './scores.ts';

/** Reads spans and log records in every dialect. It keeps no reference to either, and odd input never throws. */
export interface Mapper {
  /** A bit mask worth caching by key. `traits` below is the OR of it over a span's attribute keys. */
  keyTraits(key: string): number;
  /** Whether an attribute of a span, an event or a log record holds prompts, answers, documents or the like. */
  isContentKey(key: string): boolean;
  /** The attributes that hold system instructions apart from the messages. */
  systemKeys: readonly string[];
  map(span: SpanView, traits: number, stored?: StoredFigures): SpanFields;
  spanScores(span: SpanView, traits: number): readonly Score[];
  /** Whether the record carries messages for its span. */
  isGenAiLog(log: LogView): boolean;
  logScores(log: LogView): readonly Score[];
  /** The span's content in canonical form, from the span as it was sent and its log records in order. */
  content(span: SpanView, stored: StoredColumns, logs: readonly LogView[]): SpanContent;
}

export function createMapper(mappings: AttributeMappings = {}, scopes: ScopeRules = {}): Mapper {
  const custom = customDialect(mappings);
  const dialects: readonly Dialect[] = [custom, chargesDialect([custom, ...DIALECTS]), ...DIALECTS];
  const { keyTraits, select } = createSelector(dialects);
  const resolve = createResolver(dialects);
  const findRefs = createRefFinder(dialects);
  const applyUsageRules = createUsageRules(scopes);
  const onlyCustom = selectionOf(dialects, [custom]);
  const forResources = selectionOf(dialects, [custom, common]);
  const resources = new WeakMap<Attributes, ResourceFacts>();

  function resourceFacts(span: SpanView): ResourceFacts {
    const known = resources.get(span.resource);
    if (known) return known;
    const facts = emptyFacts();
    resolve(facts, { ...span, attributes: span.resource }, forResources);
    resources.set(span.resource, facts);
    return facts;
  }

  function reapplyMappings(facts: Facts, span: SpanView): void {
    const { inputTokens } = facts;
    resolve(facts, span, onlyCustom);
    if (facts.inputTokens === inputTokens) return;
    facts.inputExcludesCache = null;
    facts.inputIsExact = false;
  }

  function map(span: SpanView, traits: number, stored?: StoredFigures): SpanFields {
    const facts = emptyFacts();
    const active = select(span, traits);
    if (active.dialects.length === 0 && !stored) {
      facts.type = 'span';
    } else {
      resolve(facts, span, active);
      for (const dialect of active.dialects) dialect.refine?.(facts, span);
      // The user's mapping also wins over what a dialect has worked out.
      if (active.dialects[0] === custom && active.dialects.length > 1) resolve(facts, span, onlyCustom);
      facts.type ??= inferType(facts, (traits & ORDINARY) !== 0);
      // Any other span may only be passing a response on.
      if (isModelSpan(facts)) readProviderResponse(facts, span);
      if (active.dialects[0] === custom) reapplyMappings(facts, span);
      if (stored) keepFigures(facts, stored, span.name);
      applyUsageRules(facts, span);
      if (!facts.isNormalised) normaliseUsage(facts);
      findRefs(facts, span, active);
    }
    readException(facts, span);
    return toFields(facts, span, resourceFacts(span));
  }

  return {
    keyTraits,
    isContentKey: contentKeyTest(dialects),
    systemKeys: dialects.flatMap(({ system = [] }) => system.filter((source) => typeof source === 'string')),
    map,
    spanScores: (span, traits) => spanScores(span, (traits & EVALUATED) !== 0),
    isGenAiLog: (log) => carriesMessages(log.eventName, log.attributes),
    logScores,
    content(span, stored, logs) {
      let traits = 0;
      for (const key of span.attributes.keys()) traits |= keyTraits(key);
      const applying = select(span, traits).dialects;
      return buildContent(span, { ...map(span, traits), type: stored.type }, stored, logs, applying);
    },
  };
}
