import {
  countsInTotals,
  type Logger,
  type Refusal,
  RequestError,
  ROW_KINDS,
  type RowBatch,
  type RowKind,
  type Sink,
} from '@spanhouse/model';
import type { Registry } from 'prom-client';
import type { Database } from '../database.ts';
import { DISK_IS_FULL, isDiskFull, StorageError } from '../errors.ts';
import type { TraceKey } from '../read/locate.ts';
import { ClickHouseSettleStore } from '../settle/clickhouse-store.ts';
import { Settler } from '../settle/settler.ts';
import { insertRows } from './insert-rows.ts';
import { WriterMetrics } from './metrics.ts';

/** The sink that stores rows in ClickHouse, and sees to it that the totals of their traces follow. */
export class Writer implements Sink {
  /** Writes that have ended, well or not. */
  writes = 0;
  /** Those of them that held updates of spans. */
  updateWrites = 0;
  private readonly metrics: WriterMetrics;
  private readonly store: ClickHouseSettleStore;
  private readonly settler: Settler;

  constructor(
    private readonly db: Database,
    logger: Logger,
    registry: Registry,
    traceWorkerScript?: string,
  ) {
    this.metrics = new WriterMetrics(registry, () => this.settler);
    this.store = new ClickHouseSettleStore(db, traceWorkerScript);
    this.settler = new Settler(this.store, logger, this.metrics);
  }

  async write(batches: readonly RowBatch[]): Promise<Refusal[]> {
    const inserts = ROW_KINDS.map((kind) =>
      this.writeKind(
        kind,
        batches.filter((batch) => batch.kind === kind),
      ),
    );
    await Promise.allSettled(inserts);
    this.writes++;
    if (batches.some(({ kind }) => kind === 'updates')) this.updateWrites++;
    return (await Promise.all(inserts)).flat();
  }

  /** Resolves once the rows written so far, of one project or all, are in the totals, unless a trace is large or fails. */
  settle(project?: string): Promise<void> {
    return this.settler.settle(project);
  }

  /** Writes the totals of stored traces afresh. */
  async settleAgain(traces: TraceKey[]): Promise<void> {
    await this.settler.adopt(traces);
  }

  /** Settles what it can. What it cannot is left marked for the next writer. */
  async close(): Promise<void> {
    await this.settler.close();
    await this.store.close();
  }

  private async writeKind(kind: RowKind, batches: RowBatch[]): Promise<Refusal[]> {
    if (batches.length === 0) return [];
    const { metrics } = this;
    const stopTimer = metrics.insertSeconds.startTimer({ kind });
    try {
      const insert = (): Promise<Refusal[]> => insertRows(this.db, kind, batches);
      const refusals = await (countsInTotals(kind) ? this.settler.track(batches, insert) : insert());
      stopTimer();
      metrics.insertRows.observe(
        { kind },
        batches.reduce((total, batch) => total + batch.count, 0),
      );
      metrics.insertBytes.observe(
        { kind },
        batches.reduce((total, batch) => total + batch.rows.length, 0),
      );
      return refusals;
    } catch (error) {
      metrics.insertFailures.inc({ kind });
      throw isDiskFull(error) ? new RequestError('unavailable', DISK_IS_FULL) : new StorageError(error);
    }
  }
}
