import { randomInt } from 'node:crypto';
import type { TraceKey } from '../read/locate.ts';
import type { OpenMark, SettleStore } from './store.ts';

/*
 * Which traces wait to be settled is known only in a writer's memory. So a writer keeps a mark open in ClickHouse from
 * before its first insert until all is settled, and stamps its rows with the mark's id. If the mark stops being
 * renewed, any writer finds the rows by that id and settles their traces.
 */

export const RENEW_MS = 5000;
const STALE_SECONDS = 15;
/** By now every insert that the silent writer began has landed or failed. */
export const FINAL_SECONDS = 360;
const CLOCK_MARGIN_SECONDS = 5;
/** Past this, a mark is renewed before an insert rather than beside it. */
const TRUSTED_MS = 30_000;

export class Mark {
  readonly id = randomInt(1, 2 ** 32);
  private sequence = 0;
  /** When the last renewal that succeeded began. */
  private renewedAt = Number.NEGATIVE_INFINITY;
  private renewal: Promise<void> | undefined;

  /** `coveredMs` gives the age of the oldest insert that another writer would have to finish. */
  constructor(
    private readonly store: SettleStore,
    private readonly coveredMs: () => number,
  ) {}

  /** Resolves when an insert may begin. */
  async ensureOpen(): Promise<void> {
    if (performance.now() - this.renewedAt >= TRUSTED_MS) await this.renew();
  }

  renew(): Promise<void> {
    const began = performance.now();
    this.renewal ??= this.write(true, Math.ceil(this.coveredMs() / 1000) + CLOCK_MARGIN_SECONDS)
      .then(() => {
        this.renewedAt = began;
      })
      .finally(() => {
        this.renewal = undefined;
      });
    return this.renewal;
  }

  close(): Promise<void> {
    return this.write(false, 0);
  }

  private write(open: boolean, ageSeconds: number): Promise<void> {
    // In steps of two, so that another writer can close one renewal without overriding the next.
    this.sequence += 2;
    return this.store.writeMark({ writer: this.id, sequence: this.sequence, open, ageSeconds });
  }
}

/** Finishes the work of writers that died. Settling a trace twice is harmless, so a mistake here costs only time. */
export class MarkSweeper {
  /** Renewals that have been swept since they went stale. */
  private readonly swept = new Set<string>();
  private readonly underWay = new Map<number, Promise<void>>();
  private isFirstSweep = true;
  private isStopped = false;

  /** `adopt` resolves to true once the traces need their mark no more. */
  constructor(
    private readonly store: SettleStore,
    private readonly adopt: (traces: TraceKey[]) => Promise<boolean>,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Resolves when the traces have been found. One mark's trouble does not hold up the next. */
  async sweep(ownId: () => number | undefined): Promise<void> {
    const marks = (await this.store.openMarks()).filter(({ writer }) => writer !== ownId());
    const open = new Set(marks.map(renewalOf));
    for (const renewal of this.swept) if (!open.has(renewal)) this.swept.delete(renewal);
    // A writer that has just started most likely replaces one that died, so it does not wait to see.
    const isDue = (mark: OpenMark): boolean =>
      mark.silence >= STALE_SECONDS
        ? mark.silence >= FINAL_SECONDS || !this.swept.has(renewalOf(mark))
        : this.isFirstSweep;
    const due = marks.filter((mark) => !this.underWay.has(mark.writer) && isDue(mark));
    this.isFirstSweep = false;
    for (const mark of due) {
      if (this.isStopped) return;
      const traces = await this.store.recover(mark).catch(this.onError);
      if (!traces) continue;
      const work = this.finish(mark, traces).catch(this.onError);
      this.underWay.set(
        mark.writer,
        work.finally(() => this.underWay.delete(mark.writer)),
      );
    }
  }

  /** The marks that are left stay open for other writers. */
  stop(): void {
    this.isStopped = true;
  }

  private async finish(mark: OpenMark, traces: TraceKey[]): Promise<void> {
    if (!(await this.adopt(traces))) return;
    if (mark.silence >= STALE_SECONDS) this.swept.add(renewalOf(mark));
    if (mark.silence < FINAL_SECONDS) return;
    await this.store.writeMark({ writer: mark.writer, sequence: mark.sequence + 1, open: false, ageSeconds: 0 });
  }
}

const renewalOf = ({ writer, sequence }: OpenMark): string => `${writer}/${sequence}`;
