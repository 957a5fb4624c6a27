import type { ConnectionOptions } from 'node:tls';

export interface KafkaConfig {
  /** As `host:port`. */
  brokers: readonly string[];
  topic: string;
  deadLetterTopic: string;
  /** The writers' consumer group. */
  group: string;
  /** For a topic that has to be created. */
  partitions: number;
  /** For a topic that has to be created. By default 3 if the cluster can hold them, and no fewer than its own default. */
  replicationFactor?: number;
  /** The largest span that receivers accept, which a created topic must have room for. */
  maxSpanBytes: number;
  /** How long a dead writer's partitions wait before another takes them. */
  sessionTimeoutMs: number;
  tls?: Pick<ConnectionOptions, 'ca' | 'cert' | 'key'>;
  sasl?: { mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512'; username: string; password: string };
}
