import type { Rows } from '../pool.ts';

/** The thread answers in the order it was asked. */
export type Question = { sql: string; parameters: readonly unknown[] | undefined } | 'close';
export type Answer = Rows | { error: string; isOutage: boolean };
