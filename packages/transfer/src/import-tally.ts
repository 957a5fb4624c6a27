import type { IngestResult } from '@spanhouse/ingest';
import { counted } from '@spanhouse/model';
import type { Signal } from '@spanhouse/otlp';

const NOUNS: Record<Signal, string> = { traces: 'span', logs: 'log record' };
const MAX_REASONS = 50;

interface Rejected {
  signal: Signal;
  reason: string;
  message: string;
  count: number;
  where: string;
  /** Requests finish in any order. This is the number of the earliest with this reason. */
  order: number;
}

/** What became of everything that an import read. */
export class ImportTally {
  readonly accepted: Record<Signal, number> = { traces: 0, logs: 0 };
  faults = 0;
  metricRequests = 0;
  private sampledOut = 0;
  private readonly rejected = new Map<string, Rejected>();

  get isClean(): boolean {
    return this.faults === 0 && this.rejected.size === 0;
  }

  get hasExpired(): boolean {
    return [...this.rejected.values()].some(({ reason }) => reason === 'past_retention');
  }

  get stored(): string {
    return `${counted(this.accepted.traces, NOUNS.traces)} and ${counted(this.accepted.logs, NOUNS.logs)}`;
  }

  add(signal: Signal, result: IngestResult, where: string, order: number): void {
    this.accepted[signal] += result.accepted;
    this.sampledOut += result.sampledOut;
    for (const { reason, message, count } of result.rejections) {
      // Messages that differ only in a size or a position are one reason.
      const kind = signal + reason + message.replace(/\d+/g, '');
      const key = this.rejected.has(kind) || this.rejected.size < MAX_REASONS ? kind : signal + reason;
      const known = this.rejected.get(key);
      const first = known && known.order < order ? known : { signal, reason, message, where, order };
      this.rejected.set(key, { ...first, count: count + (known?.count ?? 0) });
    }
  }

  /** A line for everything that did not go in. */
  shortfalls(): string[] {
    const rejected = [...this.rejected.values()].sort((a, b) => a.order - b.order);
    return [
      ...rejected.map(
        ({ signal, count, reason, message, where }) =>
          `Rejected ${counted(count, NOUNS[signal])} (${reason}), first at ${where}: ${message}`,
      ),
      this.faults > 0 && `Could not read ${counted(this.faults, 'part')} of the input.`,
      this.metricRequests > 0 &&
        `Passed over ${counted(this.metricRequests, 'request')} of metrics, which are not stored.`,
      this.sampledOut > 0 && `Left out ${counted(this.sampledOut, 'record')} by the project's sampling rate.`,
    ].filter((line) => line !== false);
  }
}
