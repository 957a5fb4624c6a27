import type { Consumer, EachBatchHandler, Kafka } from 'kafkajs';
import type { KafkaCluster } from './cluster.ts';
import { nameMissingAcl } from './errors.ts';
import { consumerWithCluster } from './kafkajs/internals.ts';
import { type OffsetReset, resetListeners } from './kafkajs/offsets.ts';
import { backOff, withTimeout } from './timing.ts';

const LEAVE_WAIT_MS = 3000;
/** A consumer that lasted this long was sound, so the back-off starts over. */
const SOUND_AFTER_MS = 10_000;

interface ConsumerOptions {
  eachBatch: EachBatchHandler;
  onJoin(consumer: Consumer): void;
  onRebalance(): void;
  onReset(reset: OffsetReset): void;
  signal: AbortSignal;
}

export const heartbeatIntervalMs = (cluster: KafkaCluster): number =>
  Math.min(1000, cluster.config.sessionTimeoutMs / 6);

function createConsumer(kafka: Kafka, cluster: KafkaCluster, onReset: ConsumerOptions['onReset']): Consumer {
  const made = consumerWithCluster(kafka, {
    groupId: cluster.config.group,
    sessionTimeout: cluster.config.sessionTimeoutMs,
    // A writer rejoins without waiting for its insert, so a rebalance need not wait longer for it than a session.
    rebalanceTimeout: cluster.config.sessionTimeoutMs,
    heartbeatInterval: heartbeatIntervalMs(cluster),
    maxWaitTimeInMs: heartbeatIntervalMs(cluster),
    maxBytes: 8 * 2 ** 20,
    maxBytesPerPartition: 2 ** 20,
    // A partition that is added, or that has a leader again, is noticed when the metadata is next read.
    metadataMaxAge: 5000,
    allowAutoTopicCreation: false,
    retry: { retries: 5, initialRetryTime: 100, maxRetryTime: 1000, restartOnFailure: async () => false },
  });
  resetListeners.set(made.cluster, onReset);
  return made.consumer;
}

/** Consumes without committing until `signal` aborts. Rejects when kafkajs gives up. */
async function consume(cluster: KafkaCluster, options: ConsumerOptions): Promise<void> {
  const { signal } = options;
  const closing = new AbortController();
  let joining: Consumer | undefined;
  let onAbort = (): void => {};
  try {
    await new Promise<void>((resolve, reject) => {
      onAbort = resolve;
      signal.addEventListener('abort', onAbort);
      if (signal.aborted) return resolve();
      const run = async (): Promise<void> => {
        const consumer = await cluster.connector.connect(
          (kafka) => createConsumer(kafka, cluster, options.onReset),
          closing.signal,
        );
        joining = consumer;
        consumer.on(consumer.events.GROUP_JOIN, () => options.onJoin(consumer));
        consumer.on(consumer.events.REBALANCING, options.onRebalance);
        consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
        await consumer.subscribe({ topics: [cluster.config.topic], fromBeginning: true });
        await consumer.run({ autoCommit: false, eachBatch: options.eachBatch });
      };
      run().catch(reject);
    });
  } finally {
    signal.removeEventListener('abort', onAbort);
    // Leaving hands the partitions over now, and not after the session's time-out.
    if (joining) await withTimeout(LEAVE_WAIT_MS, joining.disconnect()).catch(() => {});
    closing.abort();
  }
}

/** This process's place in the writers' group, taken up again after any failure. */
export class Membership {
  /** Goes up each time that partitions are assigned. */
  number = 0;
  /** Why it is not a member now. */
  problem: string | undefined = 'The writer has not joined its Kafka group yet';
  private consumer?: Consumer;
  private commitFailure?: string;
  private readonly uncommitted = new Map<number, string>();
  /** Where each partition started again after it had lost records. */
  private readonly restarts = new Map<number, bigint>();
  private readonly leaving = new AbortController();
  private readonly left: Promise<void>;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly eachBatch: EachBatchHandler,
    private readonly onExpired: (records: number) => void,
  ) {
    this.left = this.stayInGroup();
  }

  /** Notes that this record and all before it in its partition are stored. */
  markStored({ partition, offset, membership }: { partition: number; offset: string; membership: number }): void {
    // After a rebalance the record is fetched again, perhaps by another writer, whose offset this would set back.
    if (membership !== this.number) return;
    const next = BigInt(offset) + 1n;
    if (next > (this.restarts.get(partition) ?? 0n)) this.uncommitted.set(partition, String(next));
  }

  /** Never rejects: what is not committed now is committed by the next call, or stored again. */
  async commit(): Promise<void> {
    if (!this.consumer || this.uncommitted.size === 0) return;
    const { topic } = this.cluster.config;
    const offsets = [...this.uncommitted].map(([partition, offset]) => ({ topic, partition, offset }));
    try {
      await this.consumer.commitOffsets(offsets);
      for (const { partition } of offsets) this.uncommitted.delete(partition);
      this.commitFailure = undefined;
    } catch (error) {
      const cause = this.cluster.describeFailure(error);
      if (cause !== this.commitFailure) this.cluster.logger.warn({ cause }, 'Offsets were not committed');
      this.commitFailure = cause;
    }
  }

  leave(): Promise<void> {
    this.leaving.abort();
    return this.left;
  }

  private noteReset({ partition, from, to }: OffsetReset): void {
    const { logger } = this.cluster;
    this.uncommitted.delete(partition);
    this.restarts.set(partition, to);
    if (to > from) {
      const records = Number(to - from);
      this.onExpired(records);
      logger.error({ partition, records }, 'Kafka no longer has records that were not yet stored; check its retention');
    } else logger.warn({ partition }, 'A Kafka partition is shorter than it was, so it is read from its start');
  }

  private async stayInGroup(): Promise<void> {
    const { cluster, eachBatch } = this;
    const { topic, group } = cluster.config;
    const { signal } = this.leaving;
    const onJoin = (consumer: Consumer): void => {
      // Creates the topic, or gives warning before the writer has to wait for it.
      if (this.number === 0) {
        cluster.deadLetters.describe().catch((error) => {
          cluster.logger.warn(
            {},
            `A record that cannot be stored would stop this writer. ${cluster.describeFailure(error)}`,
          );
        });
      }
      this.number++;
      this.uncommitted.clear();
      this.restarts.clear();
      [this.consumer, this.problem] = [consumer, undefined];
      cluster.logger.info({ group }, 'Joined the Kafka group');
    };
    const onRebalance = (): void => {
      this.consumer = undefined;
    };
    const onReset = (reset: OffsetReset): void => this.noteReset(reset);
    for (let attempt = 0; !signal.aborted; attempt++) {
      const began = performance.now();
      try {
        await cluster.main.describe();
        await consume(cluster, { eachBatch, onJoin, onRebalance, onReset, signal }).catch(
          nameMissingAcl('Read', { topic, group }),
        );
      } catch (error) {
        [this.consumer, this.problem] = [undefined, cluster.describeFailure(error)];
        cluster.logger.warn({ group }, `The Kafka consumer stopped, and starts again. ${this.problem}`);
        cluster.main.markStale();
        if (performance.now() - began > SOUND_AFTER_MS) attempt = 0;
        await backOff(attempt, 3000, signal);
      }
    }
  }
}
