export const ROW_KINDS = ['spans', 'logs', 'scores', 'updates', 'attachments', 'files'] as const;
export type RowKind = (typeof ROW_KINDS)[number];

/** Whether the totals of a trace depend on rows of this kind. */
export const countsInTotals = (kind: RowKind): boolean => kind === 'spans' || kind === 'logs';

/** Whole rows of one kind, back to back, in the format that `rows/layout.ts` describes. */
export interface RowBatch {
  readonly kind: RowKind;
  readonly rows: Buffer;
  readonly count: number;
}

/** A row that can never be delivered, however often it is tried. */
export interface Refusal {
  /** The batch that the row came in; the same object that `write` was given. */
  readonly batch: RowBatch;
  /** The row, as a slice of `batch.rows`. */
  readonly row: Buffer;
  readonly reason: 'too_large' | 'refused_by_store';
  /** The cause and, where there is one, the setting to change. Holds no span content. */
  readonly message: string;
}

/**
 * Where rows go: ClickHouse, or Kafka on the way to it.
 *
 * - When `write` resolves, every row but the refusals it returns is durable.
 * - When it rejects, any of the rows may have been delivered, and the caller may send them all again: a row
 *   delivered twice counts once.
 * - One row's refusal never affects another row.
 * - Once it has settled, it holds no reference to the batches' memory, which the caller reuses.
 */
export interface Sink {
  write(batches: readonly RowBatch[]): Promise<Refusal[]>;
}
