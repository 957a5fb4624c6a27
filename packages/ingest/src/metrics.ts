import type { Signal } from '@spanhouse/otlp';
import { Counter, exponentialBuckets, Gauge, Histogram, type Registry } from 'prom-client';
import type { RedactionCounts } from './redaction/redactor.ts';
import type { Rejection } from './rejections.ts';

const UNITS: Record<Signal, string> = { traces: 'spans', logs: 'log_records' };

export class IngestMetrics {
  private readonly accepted: Record<Signal, Counter>;
  private readonly rejected: Record<Signal, Counter<'reason'>>;
  private readonly sampledOut: Counter<'kind'>;
  private readonly redactions: Counter<'rule'>;
  private readonly requestBytes: Histogram;

  constructor(registry: Registry, inflightBytes: () => number) {
    const registers = [registry];
    const accepted = (signal: Signal): Counter =>
      new Counter({ name: `spanhouse_${UNITS[signal]}_accepted_total`, help: 'Acknowledged as stored', registers });
    const rejected = (signal: Signal): Counter<'reason'> =>
      new Counter({
        name: `spanhouse_${UNITS[signal]}_rejected_total`,
        help: 'Reported in partial_success, by reason',
        labelNames: ['reason'],
        registers,
      });
    this.accepted = { traces: accepted('traces'), logs: accepted('logs') };
    this.rejected = { traces: rejected('traces'), logs: rejected('logs') };
    this.sampledOut = new Counter({
      name: 'spanhouse_sampled_out_total',
      help: "Records left out because their trace is outside the project's sample, by kind",
      labelNames: ['kind'],
      registers,
    });
    this.redactions = new Counter({
      name: 'spanhouse_redactions_total',
      help: 'Values and parts of values that were withheld, by rule',
      labelNames: ['rule'],
      registers,
    });
    this.requestBytes = new Histogram({
      name: 'spanhouse_request_bytes',
      help: 'Size of ingested request bodies as sent',
      buckets: exponentialBuckets(1024, 4, 9),
      registers,
    });
    new Gauge({
      name: 'spanhouse_inflight_bytes',
      help: 'Bytes held for requests that have no reply yet',
      registers,
      collect() {
        this.set(inflightBytes());
      },
    });
  }

  record(signal: Signal, bodyBytes: number, accepted: number, rejections: readonly Rejection[]): void {
    this.requestBytes.observe(bodyBytes);
    this.accepted[signal].inc(accepted);
    for (const { reason, count } of rejections) this.rejected[signal].inc({ reason }, count);
  }

  recordWithheld(
    kind: Signal | 'scores' | 'updates' | 'attachments',
    sampledOut: number,
    redactions: RedactionCounts,
  ): void {
    if (sampledOut > 0)
      this.sampledOut.inc({ kind: kind === 'traces' || kind === 'logs' ? UNITS[kind] : kind }, sampledOut);
    for (const [rule, count] of redactions) this.redactions.inc({ rule }, count);
  }
}
