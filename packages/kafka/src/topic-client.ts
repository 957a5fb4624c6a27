import type { Logger } from '@spanhouse/model';
import kafkajs, { type Admin, type Producer } from 'kafkajs';
import { type Connector, REQUEST_TIMEOUT_MS, Reconnecting } from './client.ts';
import { createTopic, type WantedTopic } from './create-topic.ts';
import { nameMissingAcl, rootCause, TooLarge } from './errors.ts';
import { type OutgoingRecord, splitIntoRequests } from './pack.ts';
import { backOff, withTimeout } from './timing.ts';
import { describeTopic, fetchPartitions, type Topic } from './topics.ts';

const DESCRIPTION_MAX_AGE_MS = 30_000;
/** How long a write waits for a new description when it has an old one. */
const REFRESH_WAIT_MS = 500;
const READ_TIMEOUT_MS = 5000;
const ATTEMPTS_AFTER_CREATING = 8;
const ALL_REPLICAS = -1;
const TOO_LARGE = ['MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'];

export interface PartitionBounds {
  partition: number;
  low: string;
  high: string;
}

/** Works with one topic, on connections of its own, so that trouble with one topic never disturbs the other. */
export class TopicClient {
  readonly name: string;
  readonly admin: Reconnecting<Admin>;
  /** For reading offsets, apart from `admin` so that a failed scrape disturbs no write. */
  readonly monitor: Reconnecting<Admin>;
  private readonly producer: Reconnecting<Producer>;
  private lastGood?: Topic;
  private freshUntil = 0;
  private refreshing?: Promise<Topic>;
  private refreshFailure?: string;

  constructor(
    connector: Connector,
    private readonly logger: Logger,
    private readonly wanted: WantedTopic,
  ) {
    this.name = wanted.name;
    this.admin = new Reconnecting(connector, (kafka) => kafka.admin());
    this.monitor = new Reconnecting(connector, (kafka) => kafka.admin());
    this.producer = new Reconnecting(connector, (kafka) =>
      kafka.producer({
        allowAutoTopicCreation: false,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
        // Callers retry, with new connections and new metadata.
        retry: { retries: 0 },
      }),
    );
  }

  /**
   * The topic as it is now, so that a raised limit or an added partition needs no restart. It is created if it is
   * missing. When Kafka is slow to answer or fails to, this gives the last good answer.
   */
  async describe(): Promise<Topic> {
    if (this.lastGood && performance.now() < this.freshUntil) return this.lastGood;
    this.refreshing ??= this.refresh();
    return this.refreshing;
  }

  /** Has the next `describe` ask Kafka. */
  markStale(): void {
    this.freshUntil = 0;
  }

  async exists(): Promise<boolean> {
    return Boolean(await this.admin.use((admin) => fetchPartitions(admin, this.name), READ_TIMEOUT_MS));
  }

  /** Rejects unless some partition can take records. */
  async checkLeaders(): Promise<void> {
    await this.describe();
    const partitions = await this.admin.use((admin) => fetchPartitions(admin, this.name), READ_TIMEOUT_MS);
    if (!partitions?.some(({ leader }) => leader >= 0)) throw new Error(`no partition of ${this.name} has a leader`);
  }

  bounds(): Promise<PartitionBounds[]> {
    return this.monitor
      .use((admin) => admin.fetchTopicOffsets(this.name), READ_TIMEOUT_MS)
      .catch(nameMissingAcl('Describe', { topic: this.name }));
  }

  /** Resolves once every in-sync replica has every record. After a failure, such as `TooLarge`, it may have some. */
  async publish(topic: Topic, records: readonly OutgoingRecord[], timeout = REQUEST_TIMEOUT_MS): Promise<void> {
    try {
      for (const messages of splitIntoRequests(avoidLeaderless(topic, records), topic)) {
        const send = (producer: Producer): Promise<{ partition: number }[] | undefined> =>
          producer.send({ topic: this.name, acks: ALL_REPLICAS, timeout, messages }).catch((error) => {
            // The connection is sound, so it is kept.
            if (TOO_LARGE.includes(rootCause(error).type ?? '')) return undefined;
            return nameMissingAcl('Write', { topic: this.name })(error);
          });
        const acks = await this.producer.use(send, timeout);
        if (!acks) throw new TooLarge(this.name);
        // kafkajs skips a partition that its metadata lacks, and still reports success.
        const skipped = messages.find(({ partition }) => !acks.some((ack) => ack.partition === partition));
        if (skipped) throw new Error(`partition ${skipped.partition} did not acknowledge`);
      }
    } catch (error) {
      this.markStale();
      throw error;
    }
  }

  close(): void {
    this.admin.close();
    this.monitor.close();
    this.producer.close();
  }

  private refresh(): Promise<Topic> {
    const { lastGood } = this;
    const answer = this.describeOrCreate()
      .then((topic) => {
        this.lastGood = topic;
        this.freshUntil = performance.now() + DESCRIPTION_MAX_AGE_MS;
        this.refreshFailure = undefined;
        return topic;
      })
      .finally(() => {
        this.refreshing = undefined;
      });
    if (!lastGood) return answer;
    answer.catch((error) => {
      const cause = rootCause(error).message;
      if (cause !== this.refreshFailure) this.logger.warn({ cause }, `Cannot describe the Kafka topic ${this.name}`);
      this.refreshFailure = cause;
    });
    return withTimeout(REFRESH_WAIT_MS, answer).catch(() => lastGood);
  }

  private async describeOrCreate(): Promise<Topic> {
    const describe = (): Promise<Topic | undefined> =>
      this.admin.use((admin) => describeTopic(admin, this.name), READ_TIMEOUT_MS);
    let topic = await describe();
    if (topic) return topic;
    await this.admin.use((admin) => createTopic(admin, this.wanted, this.logger));
    // Each broker learns of a new topic in its own time.
    for (let attempt = 0; !topic && attempt < ATTEMPTS_AFTER_CREATING; attempt++) {
      await backOff(attempt, 1000);
      topic = await describe();
    }
    if (!topic) throw new Error(`the topic ${this.name} has no partitions yet`);
    return topic;
  }
}

/** A trace that moves to another partition is totalled from ClickHouse, so any partition that works will do. */
function avoidLeaderless({ led }: Topic, records: readonly OutgoingRecord[]): readonly OutgoingRecord[] {
  return records.map((record) =>
    led.includes(record.partition)
      ? record
      : { ...record, partition: led[record.partition % led.length] ?? record.partition },
  );
}
