import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage, RequestError } from '@spanhouse/model';
import { copyRulesOf } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import { change, stop } from './lifecycle.ts';
import { addCost, type Outcome, publish, saveScores, storedRow } from './outcome.ts';
import { fitting } from './results.ts';
import { type ExperimentRow, keyOf } from './tables.ts';

/** An insert costs ClickHouse about the same for one row as for hundreds. */
const LINGER_MS = 250;
const BATCH_RESULTS = 500;
const BATCH_BYTES = 4 * 1024 * 1024;
const MAX_RETRY_MS = 5000;

export interface RecorderOptions {
  services: Services;
  experiment: ExperimentRow;
  signal: AbortSignal;
  onWait(cause: string): void;
  onRecorded(outcomes: Outcome[], experiment: ExperimentRow): void;
}

/** Records outcomes in batches. They have been paid for, so while a store is down it keeps them and tries again. */
export class Recorder {
  /** What the outcomes that are not yet recorded have cost. */
  unrecordedCost = 0;
  /** Why it has given up. */
  failure: unknown;
  private readonly waiting: { outcome: Outcome; bytes: number }[] = [];
  private writing: Promise<void> | undefined;

  constructor(private readonly options: RecorderOptions) {}

  get isFull(): boolean {
    return (
      this.waiting.length >= BATCH_RESULTS || this.waiting.reduce((sum, { bytes }) => sum + bytes, 0) >= BATCH_BYTES
    );
  }

  add(outcome: Outcome): void {
    const { row, output, spans, evaluations } = outcome;
    this.waiting.push({ outcome, bytes: row.item.length + JSON.stringify([output, spans, evaluations]).length });
    this.unrecordedCost += outcome.spent ?? 0;
    this.writing ??= this.writeAll().catch((error: unknown) => {
      this.failure = error;
    });
  }

  private async writeAll(): Promise<void> {
    const { signal, onRecorded } = this.options;
    while (this.waiting.length > 0) {
      if (!this.isFull) await sleep(LINGER_MS, null, { signal });
      const batch = fitting(this.waiting.slice(0, BATCH_RESULTS), BATCH_BYTES).map(({ outcome }) => outcome);
      this.waiting.splice(0, batch.length);
      await this.retry(() => this.publish(batch));
      const experiment = await this.retry(() => this.commit(batch));
      for (const { spent } of batch) this.unrecordedCost -= spent ?? 0;
      onRecorded(batch, experiment);
    }
    this.writing = undefined;
  }

  private async retry<T>(write: () => Promise<T>): Promise<T> {
    const { signal, onWait } = this.options;
    for (let waitMs = LINGER_MS; ; waitMs = Math.min(2 * waitMs, MAX_RETRY_MS)) {
      signal.throwIfAborted();
      try {
        return await write();
      } catch (error) {
        if (error instanceof RequestError && error.code === 'not_found') throw error;
        onWait(`results could not be stored: ${errorMessage(error)}`);
        await sleep(waitMs, null, { signal });
      }
    }
  }

  /** What is refused once would be refused again, and a result is worth keeping without its trace. */
  private async publish(batch: Outcome[]): Promise<void> {
    const { services, experiment } = this.options;
    const { project, id } = experiment;
    await publish(services, project, batch).catch((error: unknown) => {
      if (!(error instanceof RequestError) || !['bad_request', 'too_large'].includes(error.code)) throw error;
      services.logger.warn({ project, experiment: id, cause: error.message }, "a result's trace or score was refused");
    });
  }

  private async commit(batch: Outcome[]): Promise<ExperimentRow> {
    const { services, experiment } = this.options;
    const rules = await copyRulesOf(services, experiment.project);
    const rows = batch.map((outcome) => storedRow(outcome, rules));
    return change(services, experiment, async (tx, current) => {
      const written: Outcome[] = [];
      for (const [at, { experiment_id, item_id, repetition, ...row }] of rows.entries()) {
        // An evaluator was added while this one ran.
        if (row.state === 'done' && current.evaluators !== experiment.evaluators) row.state = 'scoring';
        const { numUpdatedRows } = await tx
          .updateTable('experiment_results')
          .set({ ...row, revision: row.revision + 1 })
          .where((eb) => eb.and({ experiment_id, item_id, repetition, revision: row.revision }))
          .executeTakeFirstOrThrow();
        if (numUpdatedRows > 0n) written.push(batch[at] as Outcome);
      }
      await saveScores(tx, experiment.project, written, rules);
      for (const { row, spent } of written) {
        current.cost_usd = addCost(current.cost_usd, spent);
        // A link that turns out to have failed may have come with scores.
        if (row.state === 'failed')
          await tx
            .deleteFrom('experiment_scores')
            .where((eb) => eb.and(keyOf(row)))
            .execute();
      }
      const unpriced = written.find((outcome) => outcome.unpriced)?.unpriced;
      if (unpriced && current.max_cost_usd !== null && current.status === 'running') {
        stop(
          current,
          'paused',
          `Its cap cannot be kept, since the cost of ${unpriced} is unknown. Add a price, or resume it without a cap.`,
        );
      }
    });
  }
}
