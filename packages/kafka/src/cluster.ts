import { type Logger, SetupError } from '@spanhouse/model';
import type { Admin } from 'kafkajs';
import { Connector, type Reconnecting } from './client.ts';
import type { KafkaConfig } from './config.ts';
import { isSignInRefused, rootCause } from './errors.ts';
import { backOff, withTimeout } from './timing.ts';
import { TopicClient } from './topic-client.ts';

const HEALTH_WAIT_MS = 2000;
const START_ATTEMPTS = 4;
/** A dead letter is a record of the main topic with headers added. */
const DEAD_LETTER_HEADER_ROOM = 64 * 1024;

/** One process's link to Kafka. It connects when needed, and again after any failure. */
export class KafkaCluster {
  readonly connector: Connector;
  readonly main: TopicClient;
  readonly deadLetters: TopicClient;
  private checking?: Promise<unknown>;

  constructor(
    readonly config: KafkaConfig,
    readonly logger: Logger,
  ) {
    const { topic, deadLetterTopic, partitions, replicationFactor, maxSpanBytes } = config;
    // A row repeats some attributes in columns of their own, so it can be longer than the span was.
    const maxMessageBytes = Math.min(2 * maxSpanBytes + 2 ** 20, 2 ** 30);
    this.connector = new Connector(config, logger);
    this.main = new TopicClient(this.connector, logger, {
      name: topic,
      partitions,
      replicationFactor,
      maxMessageBytes,
    });
    this.deadLetters = new TopicClient(this.connector, logger, {
      name: deadLetterTopic,
      partitions: 1,
      replicationFactor,
      maxMessageBytes: maxMessageBytes + DEAD_LETTER_HEADER_ROOM,
      settings: { 'retention.ms': -1, 'retention.bytes': -1 },
    });
  }

  get admin(): Reconnecting<Admin> {
    return this.main.admin;
  }

  /**
   * Makes first contact. A wrong setting throws a `SetupError`. An outage, which may pass, gives its description.
   */
  async prepare(): Promise<string | undefined> {
    for (let attempt = 1; ; attempt++) {
      try {
        await this.main.describe();
        // Only a writer needs this topic, and reports trouble with it.
        await this.deadLetters.describe().catch(() => {});
        return undefined;
      } catch (error) {
        if (error instanceof SetupError || isSignInRefused(error)) throw new SetupError(this.describeFailure(error));
        // Only an answer from a broker, such as "that topic is not here yet", is worth waiting on.
        if (attempt === START_ATTEMPTS || !rootCause(error).type) return this.describeFailure(error);
        await backOff(attempt, 1000);
      }
    }
  }

  /** Why records cannot flow now, or undefined when they can. Answers within 2 s. */
  async problem(): Promise<string | undefined> {
    this.checking ??= this.main.checkLeaders().finally(() => {
      this.checking = undefined;
    });
    return withTimeout(HEALTH_WAIT_MS, this.checking).then(
      () => undefined,
      (error) => this.describeFailure(error),
    );
  }

  describeFailure(error: unknown): string {
    const { message } = rootCause(error);
    if (error instanceof SetupError) return message;
    if (isSignInRefused(error)) return `Kafka refused the sign-in: ${message}. Check the --kafka-sasl-* settings.`;
    return `Kafka at ${this.config.brokers.join(',')} is not available: ${message}`;
  }

  close(): void {
    this.main.close();
    this.deadLetters.close();
  }
}
