import type { Refusal, RowBatch, RowKind } from '@spanhouse/model';
import { ROW_COLUMNS, splitRows } from '@spanhouse/model/rows';
import { type Database, InsertTarget } from '../database.ts';
import { describeError, errorType, isMalformedData, isRefusedValue } from '../errors.ts';

const TARGETS: Record<RowKind, InsertTarget> = {
  spans: new InsertTarget('spanhouse.span_data', ROW_COLUMNS.spans),
  logs: new InsertTarget('spanhouse.log_data', ROW_COLUMNS.logs),
  scores: new InsertTarget('spanhouse.score_data', ROW_COLUMNS.scores),
  updates: new InsertTarget('spanhouse.update_data', ROW_COLUMNS.updates),
  attachments: new InsertTarget('spanhouse.attachment_data', ROW_COLUMNS.attachments),
  files: new InsertTarget('spanhouse.file_data', ROW_COLUMNS.files),
};

type Row = Pick<Refusal, 'batch' | 'row'>;

/** Resolves with the error if the rows are to blame for it, and with null once they are stored. */
async function attempt(db: Database, target: InsertTarget, chunks: Buffer[]): Promise<unknown> {
  try {
    await db.insert(target, chunks);
    return null;
  } catch (error) {
    if (isRefusedValue(error)) return error;
    // Rows that ClickHouse can read on their own are not what was malformed.
    if (isMalformedData(error) && (await db.parse(target, chunks).then(() => false, isMalformedData))) return error;
    throw error;
  }
}

/**
 * Inserts batches of one kind at once. If ClickHouse refuses a row, halving finds it, and the others still go in. A
 * row is given up only when it fails twice alone, with one error, for a cause of its own.
 */
export async function insertRows(db: Database, kind: RowKind, batches: readonly RowBatch[]): Promise<Refusal[]> {
  const target = TARGETS[kind];
  const confirm = async (row: Row, error: unknown): Promise<Refusal[]> => {
    const again = await attempt(db, target, [row.row]);
    if (!again) return [];
    if (errorType(again) !== errorType(error)) throw again;
    return [{ ...row, reason: 'refused_by_store', message: describeError(error) }];
  };
  const isolate = async (rows: Row[], error: unknown): Promise<Refusal[]> => {
    if (rows.length === 1) return confirm(rows[0] as Row, error);
    const refusals: Refusal[][] = [];
    for (const half of [rows.slice(0, rows.length >> 1), rows.slice(rows.length >> 1)]) {
      const failure = await attempt(
        db,
        target,
        half.map(({ row }) => row),
      );
      if (failure) refusals.push(await isolate(half, failure));
    }
    return refusals.flat();
  };

  const error = await attempt(
    db,
    target,
    batches.map((batch) => batch.rows),
  );
  if (!error) return [];
  // If no rows at all fail too, the table is at fault, and no row may be given up for that.
  await db.insert(target, []);
  return isolate(
    batches.flatMap((batch) => splitRows(batch).map((row) => ({ batch, row }))),
    error,
  );
}
