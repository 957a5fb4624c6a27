import type { SpanView } from '@spanhouse/model';
import { type Dialect, matchesKey } from '../dialect.ts';
import { memoise } from '../memo.ts';

// A key's traits have one bit for each dialect, and these three above them. Rare dialects share the last.
export const ORDINARY = 1 << 30;
export const EVALUATED = 1 << 29;
const RARE = 1 << 28;
const MAX_USUAL = 28;
/** The bits of both groups must fit in one double. */
const MAX_RARE = 53 - MAX_USUAL;
const MAX_SELECTIONS = 2000;

const ORDINARY_KEY = /^(http\.(request\.)?method|http\.route|(db|rpc|messaging)\.system(\.name)?|db\.statement)$/;
const EVALUATION_KEY = /^((trace\.|session\.)?(evaluations|annotations)\.\d|gen_ai\.evaluation\.name$)/;

/** The dialects that apply to a span. */
export interface Selection {
  /** In order of preference. */
  dialects: readonly Dialect[];
  /** 1 for each of them, by its position in the whole list. */
  includes: Uint8Array;
}

export interface Selector {
  keyTraits(key: string): number;
  select(span: SpanView, traits: number): Selection;
}

export function selectionOf(all: readonly Dialect[], chosen: readonly Dialect[]): Selection {
  return {
    dialects: all.filter((dialect) => chosen.includes(dialect)),
    includes: Uint8Array.from(all, (dialect) => Number(chosen.includes(dialect))),
  };
}

/** Dialects that have a bit each. */
class Group {
  private readonly all: number;
  private readonly bare: number;
  private readonly conditional: number;
  readonly byScope = memoise((name) => this.maskOf((dialect) => dialect.scope?.test(name)));

  constructor(
    private readonly dialects: readonly Dialect[],
    room: number,
  ) {
    if (dialects.length > room) throw new Error(`There is room for ${MAX_USUAL} dialects and ${MAX_RARE} rare ones`);
    this.all = this.maskOf(() => true);
    this.bare = this.maskOf((dialect) => dialect.bare);
    this.conditional = this.maskOf((dialect) => dialect.when);
  }

  byKey(key: string): number {
    return this.maskOf(({ markers, marks }) => markers.some((marker) => matchesKey(marker, key)) || marks?.(key));
  }

  /** Those of the dialects that the span's keys mark which do apply to it. */
  confirm(span: SpanView, marked: number, isOrdinary: boolean): number {
    let active = marked & (isOrdinary ? this.all & ~this.bare : this.all);
    for (let rest = active & this.conditional; rest !== 0; rest &= rest - 1) {
      const index = 31 - Math.clz32(rest & -rest);
      if (!this.dialects[index]?.when?.(span)) active &= ~(1 << index);
    }
    return active;
  }

  members(mask: number): Dialect[] {
    return this.dialects.filter((_, index) => mask & (1 << index));
  }

  private maskOf(test: (dialect: Dialect) => unknown): number {
    return this.dialects.reduce((mask, dialect, index) => (test(dialect) ? mask | (1 << index) : mask), 0);
  }
}

export function createSelector(dialects: readonly Dialect[]): Selector {
  const usual = new Group(
    dialects.filter((dialect) => !dialect.rare),
    MAX_USUAL,
  );
  const rare = new Group(
    dialects.filter((dialect) => dialect.rare),
    MAX_RARE,
  );
  const rareByKey = memoise((key) => rare.byKey(key));
  const selections = new Map<number, Selection>();

  function markedRare(span: SpanView): number {
    let marked = 0;
    for (const key of span.attributes.keys()) marked |= rareByKey(key);
    return marked;
  }

  return {
    keyTraits: (key) =>
      usual.byKey(key) |
      (rare.byKey(key) === 0 ? 0 : RARE) |
      (ORDINARY_KEY.test(key) ? ORDINARY : 0) |
      (EVALUATION_KEY.test(key) ? EVALUATED : 0),
    select(span, traits) {
      const isOrdinary = (traits & ORDINARY) !== 0;
      const low = usual.confirm(span, traits, isOrdinary) | usual.byScope(span.scopeName);
      const high = (traits & RARE && rare.confirm(span, markedRare(span), isOrdinary)) | rare.byScope(span.scopeName);
      const id = high === 0 ? low : low + high * 2 ** MAX_USUAL;
      let selection = selections.get(id);
      if (selection === undefined) {
        if (selections.size >= MAX_SELECTIONS) selections.clear();
        selection = selectionOf(dialects, [...usual.members(low), ...rare.members(high)]);
        selections.set(id, selection);
      }
      return selection;
    },
  };
}
