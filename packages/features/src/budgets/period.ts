import type { BudgetRule } from './contract.ts';

/** In milliseconds since 1970. `end` is excluded. */
export interface Period {
  start: number;
  end: number;
}

export function periodAt(kind: BudgetRule['period'], ms: number): Period {
  const date = new Date(ms);
  const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
  return kind === 'day'
    ? { start: Date.UTC(year, month, day), end: Date.UTC(year, month, day + 1) }
    : { start: Date.UTC(year, month), end: Date.UTC(year, month + 1) };
}
