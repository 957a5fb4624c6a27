import { Counter, exponentialBuckets, Gauge, Histogram, type Registry } from 'prom-client';

export class WriterMetrics {
  readonly insertRows: Histogram<'kind'>;
  readonly insertBytes: Histogram<'kind'>;
  readonly insertSeconds: Histogram<'kind'>;
  readonly insertFailures: Counter<'kind'>;
  readonly settled: Counter<'source'>;
  readonly settleFailures: Counter;
  readonly setAside: Counter;

  constructor(registry: Registry, settler: () => { delayMs: number; setAsideCount: number }) {
    const registers = [registry];
    const perKind = (name: string, help: string, buckets: number[]): Histogram<'kind'> =>
      new Histogram({ name: `spanhouse_${name}`, help, buckets, labelNames: ['kind'], registers });
    this.insertRows = perKind('insert_batch_rows', 'Rows in an insert', exponentialBuckets(1, 4, 9));
    this.insertBytes = perKind('insert_batch_bytes', 'Bytes in an insert', exponentialBuckets(1024, 4, 9));
    this.insertSeconds = perKind(
      'insert_duration_seconds',
      'Time until an insert is durable',
      exponentialBuckets(0.005, 2, 13),
    );
    this.insertFailures = new Counter({
      name: 'spanhouse_insert_failures_total',
      help: 'Inserts that failed and are left for a retry',
      labelNames: ['kind'],
      registers,
    });
    this.settled = new Counter({
      name: 'spanhouse_traces_settled_total',
      help: 'Traces whose totals were written, by where their spans were read from',
      labelNames: ['source'],
      registers,
    });
    this.settleFailures = new Counter({
      name: 'spanhouse_settle_failures_total',
      help: 'Attempts to write totals that failed and are left for a retry',
      registers,
    });
    new Gauge({
      name: 'spanhouse_settle_delay_seconds',
      help: 'How long the oldest stored span has waited for the totals of its trace',
      registers,
      collect() {
        this.set(settler().delayMs / 1000);
      },
    });
    this.setAside = new Counter({
      name: 'spanhouse_set_aside_traces_total',
      help: 'Traces that this writer has set aside because their totals could not be written',
      registers,
    });
    new Gauge({
      name: 'spanhouse_traces_set_aside',
      help: 'Traces of all writers that are set aside now, and will be tried again',
      registers,
      collect() {
        this.set(settler().setAsideCount);
      },
    });
  }
}
