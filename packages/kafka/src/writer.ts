import { errorMessage, type RowBatch, type Sink } from '@spanhouse/model';
import { freeNow } from '@spanhouse/model/rows';
import type { EachBatchPayload } from 'kafkajs';
import { Counter, Histogram, type Registry } from 'prom-client';
import { Backlog, type Fetched } from './backlog.ts';
import type { KafkaCluster } from './cluster.ts';
import { DEAD_LETTER_REASONS, type NewDeadLetter, publishDeadLetters } from './dead-letters.ts';
import { heartbeatIntervalMs, Membership } from './membership.ts';
import { decodeRecord, encodeRecord, type UnreadableRecord } from './record.ts';
import { backOff, Changes, withTimeout } from './timing.ts';

const IDLE_WAKE_MS = 1000;
const LONGEST_BACK_OFF_MS = 5000;
const DRAIN_WAIT_MS = 10_000;

export interface KafkaWriterOptions {
  /** The store. */
  sink: Sink;
  registry: Registry;
  /** Uncompressed. One batch is written while the next fills. */
  batchBytes: number;
  batchMs: number;
}

/**
 * Moves records from Kafka to a sink. Fetching and writing run side by side, so heartbeats go on however long a
 * write takes. An offset is committed only once all up to it is stored or in the dead-letter topic.
 */
export class KafkaWriter {
  private readonly sink: Sink;
  private readonly backlog: Backlog;
  private readonly membership: Membership;
  private readonly changes = new Changes();
  private readonly stopping = new AbortController();
  private readonly drained: Promise<void>;
  private readonly delay: Histogram;
  private readonly deadLetters: Counter<'reason'>;
  private failure?: string;

  constructor(
    private readonly cluster: KafkaCluster,
    { sink, registry, batchBytes, batchMs }: KafkaWriterOptions,
  ) {
    this.delay = new Histogram({
      name: 'spanhouse_kafka_delivery_delay_seconds',
      help: 'Time from publishing a record to storing it',
      buckets: [0.25, 0.5, 1, 2, 5, 15, 60, 300, 3600],
      registers: [registry],
    });
    this.deadLetters = new Counter({
      name: 'spanhouse_kafka_dead_letters_total',
      help: 'Records that this writer set aside',
      labelNames: ['reason'],
      registers: [registry],
    });
    for (const reason of DEAD_LETTER_REASONS) this.deadLetters.inc({ reason }, 0);
    const expired = new Counter({
      name: 'spanhouse_kafka_expired_records_total',
      help: 'Records that Kafka deleted before they were stored',
      registers: [registry],
    });
    this.sink = sink;
    this.backlog = new Backlog(batchBytes, batchMs);
    this.membership = new Membership(
      cluster,
      (payload) => this.receive(payload),
      (records) => expired.inc(records),
    );
    this.drained = this.writeUntilStopped().catch((error) => {
      cluster.logger.warn({ cause: errorMessage(error) }, 'Stopped with records unwritten; they stay in Kafka');
    });
  }

  /** Why it is not delivering, or undefined when it is. */
  problem(): string | undefined {
    return this.failure ?? this.membership.problem;
  }

  /** Writes what it has fetched, unless the sink is failing, and leaves the group. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.changes.notify();
    await withTimeout(DRAIN_WAIT_MS, this.drained).catch(() => {});
    await this.membership.leave();
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async receive({ batch, heartbeat, isRunning, pause }: EachBatchPayload): Promise<void> {
    while (this.backlog.full && !this.stopped && isRunning()) {
      await this.changes.next(heartbeatIntervalMs(this.cluster));
      await heartbeat();
    }
    // Both are final for this consumer, so no later record can follow the ones skipped here.
    if (this.stopped || !isRunning()) return void pause();
    // Read after the wait, because kafkajs counts this batch as fetched in whichever membership it ends.
    const membership = this.membership.number;
    for (const { offset, timestamp, value } of batch.messages) {
      const { partition } = batch;
      this.backlog.add({
        partition,
        offset,
        timestamp: Number(timestamp),
        value: value ?? Buffer.alloc(0),
        membership,
      });
    }
    this.changes.notify();
  }

  private async writeUntilStopped(): Promise<void> {
    while (!this.stopped || !this.backlog.empty) {
      const wait = this.stopped ? 0 : this.backlog.msUntilDue();
      if (wait > 0) await this.changes.next(Math.min(wait, IDLE_WAKE_MS));
      else {
        const records = this.backlog.take();
        this.changes.notify();
        await this.deliver(records);
      }
      await this.membership.commit();
    }
  }

  private async deliver(records: readonly Fetched[]): Promise<void> {
    const sources = new Map<RowBatch, Fetched>();
    const dead: NewDeadLetter[] = [];
    for (const source of records) {
      try {
        sources.set(decodeRecord(source.value), source);
      } catch (error) {
        const { reason, message } = error as UnreadableRecord;
        dead.push({ value: source.value, reason, message, source });
      }
    }
    const batches = [...sources.keys()];
    const refusals =
      batches.length > 0 ? await this.retryUntilStopped('store a batch', () => this.sink.write(batches)) : [];
    for (const { batch, row, message } of refusals) {
      const value = encodeRecord({ kind: batch.kind, rows: row, count: 1 });
      dead.push({ value, reason: 'refused_by_store', message, source: sources.get(batch) as Fetched });
    }
    // Rows that were not compressed are a slice of the whole fetch.
    for (const [{ rows }, { value }] of sources) if (rows.buffer !== value.buffer) freeNow(rows.buffer);
    if (dead.length > 0) await this.setAside(dead);
    for (const record of records) {
      this.membership.markStored(record);
      this.delay.observe(Math.max(0, Date.now() - record.timestamp) / 1000);
    }
  }

  private async setAside(dead: readonly NewDeadLetter[]): Promise<void> {
    const { deadLetterTopic } = this.cluster.config;
    await this.retryUntilStopped(`publish to ${deadLetterTopic}`, () => publishDeadLetters(this.cluster, dead));
    for (const { reason } of dead) this.deadLetters.inc({ reason });
    this.cluster.logger.error(
      { records: dead.length, cause: dead[0]?.message },
      'Set aside records that cannot be stored; see `spanhouse dead-letters list`',
    );
  }

  private async retryUntilStopped<T>(task: string, work: () => Promise<T>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      try {
        const result = await work();
        if (this.failure) this.cluster.logger.info({}, `The writer can ${task} again`);
        this.failure = undefined;
        return result;
      } catch (error) {
        if (this.stopped) throw error;
        const failure = `The writer cannot ${task}, and keeps trying: ${errorMessage(error)}`;
        if (failure !== this.failure) this.cluster.logger.warn({}, failure);
        this.failure = failure;
        await backOff(attempt, LONGEST_BACK_OFF_MS, this.stopping.signal);
      }
    }
  }
}
