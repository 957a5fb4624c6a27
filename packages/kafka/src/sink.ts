import { type Refusal, RequestError, type RowBatch, type Sink } from '@spanhouse/model';
import { forEachRow, freeNow } from '@spanhouse/model/rows';
import { Counter, Histogram, type Registry } from 'prom-client';
import type { KafkaCluster } from './cluster.ts';
import { TooLarge } from './errors.ts';
import { largestRecordIn, type OutgoingRecord, type OversizedRecord, packRecords } from './pack.ts';
import { backOff } from './timing.ts';
import type { Topic } from './topics.ts';

/** An OTLP exporter's 10 s cover all its attempts, so it must hear "try again" with time left for another. */
const WRITE_DEADLINE_MS = 4500;
const RETRY_AFTER_SECONDS = 1;
/** A broker that hangs must not hold up the writes that come after those that it has made fail. */
const PRODUCE_TIMEOUT_MS = 4000;
const SMALLEST_MESSAGE_BYTES = 4096;
/** Bounds how long packing holds the event loop. */
const GROUP_BYTES = 16 * 2 ** 20;

interface Write {
  batches: readonly RowBatch[];
  resolve(refusals: Refusal[]): void;
}

/** Publishes rows to Kafka. Writes that arrive during one produce call share the next. */
export class KafkaSink implements Sink {
  /** In order of arrival. A write leaves as it settles, after which its memory is not ours to read. */
  private readonly waiting = new Set<Write>();
  private publishing = false;
  private failure?: string;
  /** Lowered when the broker refuses a size: its limit may be hidden from us, or apply after it recompresses. */
  private learnedMessageBytes = Number.POSITIVE_INFINITY;
  private readonly publishedBytes: Counter;
  private readonly failures: Counter;
  private readonly seconds: Histogram;

  constructor(
    private readonly cluster: KafkaCluster,
    registry: Registry,
    private readonly deadlineMs = WRITE_DEADLINE_MS,
  ) {
    const registers = [registry];
    this.publishedBytes = new Counter({
      name: 'spanhouse_kafka_published_bytes_total',
      help: 'Compressed bytes that Kafka acknowledged',
      registers,
    });
    this.failures = new Counter({
      name: 'spanhouse_kafka_publish_failures_total',
      help: 'Attempts to publish that failed',
      registers,
    });
    this.seconds = new Histogram({
      name: 'spanhouse_kafka_publish_seconds',
      help: 'Time to publish one group of requests',
      registers,
    });
  }

  async write(batches: readonly RowBatch[]): Promise<Refusal[]> {
    // A malformed batch fails here, alone, and not in a group with others.
    for (const batch of batches) forEachRow(batch, () => {});
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiting.delete(write);
        reject(new RequestError('unavailable', 'Kafka did not take the data in time', RETRY_AFTER_SECONDS));
      }, this.deadlineMs);
      const write: Write = {
        batches,
        resolve: (refusals) => {
          clearTimeout(timer);
          this.waiting.delete(write);
          resolve(refusals);
        },
      };
      this.waiting.add(write);
      if (!this.publishing) void this.publishWaiting();
    });
  }

  private async publishWaiting(): Promise<void> {
    this.publishing = true;
    for (let attempt = 0; this.waiting.size > 0;) {
      try {
        await this.publishGroup();
        attempt = 0;
      } catch (error) {
        this.failures.inc();
        this.noteFailure(this.cluster.describeFailure(error));
        await backOff(attempt++, 1000);
      }
    }
    this.publishing = false;
  }

  private async publishGroup(): Promise<void> {
    const topic = await this.cluster.main.describe();
    const group = this.nextGroup();
    if (group.length === 0) return;
    const stopTimer = this.seconds.startTimer();
    const maxMessageBytes = Math.min(topic.maxMessageBytes, this.learnedMessageBytes);
    const limited = { ...topic, maxMessageBytes };
    const { records, oversized } = packRecords(
      group.flatMap((write) => write.batches),
      limited,
    );
    try {
      await this.publish(limited, records);
    } catch (error) {
      if (!(error instanceof TooLarge) || maxMessageBytes <= SMALLEST_MESSAGE_BYTES) throw error;
      // The group still waits, and is packed again.
      this.learnedMessageBytes = Math.floor(maxMessageBytes / 2);
      return;
    }
    const refusals: Refusal[] = [];
    for (const record of oversized) refusals.push(...(await this.publishAlone(topic, record)));
    stopTimer();
    this.noteFailure(undefined);
    for (const write of group) write.resolve(refusals.filter((refusal) => write.batches.includes(refusal.batch)));
  }

  /** A row is rejected for good only by a limit that was read from Kafka, or by the broker itself. */
  private async publishAlone(topic: Topic, { partition, value, batch, row }: OversizedRecord): Promise<Refusal[]> {
    const refusal = (why: string): Refusal[] => [
      { batch, row, reason: 'too_large', message: `it takes ${value.length} bytes compressed, and ${why}` },
    ];
    if (topic.limitedBy && value.length > largestRecordIn(topic.maxMessageBytes)) {
      return refusal(`the Kafka topic ${topic.name} allows ${topic.maxMessageBytes}; raise ${topic.limitedBy}`);
    }
    try {
      await this.publish(topic, [{ partition, value }]);
      return [];
    } catch (error) {
      if (error instanceof TooLarge) return refusal(error.message);
      throw error;
    }
  }

  private async publish(topic: Topic, records: readonly OutgoingRecord[]): Promise<void> {
    await this.cluster.main.publish(topic, records, PRODUCE_TIMEOUT_MS);
    this.publishedBytes.inc(records.reduce((sum, record) => sum + record.value.length, 0));
    for (const { value } of records) freeNow(value.buffer);
  }

  private nextGroup(): Write[] {
    const group: Write[] = [];
    let bytes = 0;
    for (const write of this.waiting) {
      if (bytes >= GROUP_BYTES) break;
      group.push(write);
      for (const batch of write.batches) bytes += batch.rows.length;
    }
    return group;
  }

  private noteFailure(failure: string | undefined): void {
    if (failure === this.failure) return;
    this.failure = failure;
    if (failure) this.cluster.logger.warn({}, failure);
    else this.cluster.logger.info({}, 'Kafka takes records again');
  }
}
