import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import type { KafkaConfig } from '@spanhouse/kafka';
import { errorMessage, SetupError } from '@spanhouse/model';
import { byteSize, integer, KiB, list, MiB, text, toggle } from '@spanhouse/model/settings';
import { z } from 'zod';

const broker = text.refine((address) => {
  const port = Number(/^[\w.-]+:(\d+)$/.exec(address)?.[1]);
  return port >= 1 && port <= 65_535;
}, 'expected host:port, such as kafka-1:9092');
const topic = text.regex(/^[\w.-]{1,236}$/, 'expected at most 236 letters, digits, dots, dashes and underscores');

export const kafkaSettings = {
  kafkaBrokers: list(broker)
    .refine((brokers) => brokers.length > 0, 'expected at least one broker')
    .optional()
    .describe('send rows through these Kafka brokers, as host:port'),
  kafkaTopic: topic.default('spanhouse').describe('the topic for spans, logs and scores'),
  kafkaDeadLetterTopic: topic.optional().describe('for records that cannot be stored (default: <topic>-dead-letters)'),
  kafkaGroup: text.default('spanhouse-writers').describe("the writers' consumer group"),
  kafkaPartitions: integer(1, 10_000).default(12).describe('partitions of a new topic, and so the most writers'),
  kafkaReplicationFactor: integer(1, 32)
    .optional()
    .describe('replicas of a new topic (default: 3 if there is room, and at least the cluster default)'),
  kafkaSessionSeconds: integer(1, 1800).default(30).describe("how long a dead writer's partitions wait for another"),
  kafkaBatchBytes: byteSize(64 * KiB, 512 * MiB)
    .prefault('24MiB')
    .describe('a writer inserts once it has this much'),
  kafkaBatchMs: integer(0, 60_000).default(500).describe('or once a record has waited this long'),
  kafkaTls: toggle.default(false).describe('connect with TLS; the next three imply it'),
  kafkaTlsCa: text.optional().describe("a PEM file with the authority of the brokers' certificates"),
  kafkaTlsCert: text.optional().describe('a PEM file with a client certificate'),
  kafkaTlsKey: text.optional().describe("a PEM file with that certificate's key"),
  kafkaSaslMechanism: z
    .preprocess((value) => String(value).toLowerCase(), z.enum(['plain', 'scram-sha-256', 'scram-sha-512']))
    .optional()
    .describe('plain, scram-sha-256 or scram-sha-512'),
  kafkaSaslUsername: text.optional().describe('the SASL user'),
  kafkaSaslPassword: text.optional().describe('the SASL password'),
};

type KafkaSettings = z.output<z.ZodObject<typeof kafkaSettings>> & { maxSpanBytes: number };

function readPem(path: string | undefined, flag: string): string | undefined {
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    throw new SetupError(`Cannot read ${flag}: ${errorMessage(error)}`);
  }
}

function tlsOf(settings: KafkaSettings): KafkaConfig['tls'] {
  const tls = {
    ca: readPem(settings.kafkaTlsCa, '--kafka-tls-ca'),
    cert: readPem(settings.kafkaTlsCert, '--kafka-tls-cert'),
    key: readPem(settings.kafkaTlsKey, '--kafka-tls-key'),
  };
  if (Boolean(tls.cert) !== Boolean(tls.key)) throw new SetupError('--kafka-tls-cert and --kafka-tls-key go together.');
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new SetupError(`--kafka-tls-cert and --kafka-tls-key are not a PEM pair: ${errorMessage(error)}`);
  }
  return settings.kafkaTls || settings.kafkaTlsCa || settings.kafkaTlsCert ? tls : undefined;
}

function saslOf(settings: KafkaSettings): KafkaConfig['sasl'] {
  const { kafkaSaslMechanism: mechanism, kafkaSaslUsername: username, kafkaSaslPassword: password } = settings;
  if (mechanism && username && password) return { mechanism, username, password };
  if (!mechanism && !username && !password) return undefined;
  throw new SetupError('--kafka-sasl-mechanism, --kafka-sasl-username and --kafka-sasl-password go together.');
}

export function kafkaConfigOf(settings: KafkaSettings): KafkaConfig {
  const { kafkaBrokers, kafkaTopic, kafkaDeadLetterTopic = `${kafkaTopic}-dead-letters` } = settings;
  if (!kafkaBrokers) throw new SetupError('Name the brokers with --kafka-brokers.');
  if (kafkaDeadLetterTopic === kafkaTopic) {
    throw new SetupError('--kafka-dead-letter-topic must differ from --kafka-topic.');
  }
  return {
    brokers: kafkaBrokers,
    topic: kafkaTopic,
    deadLetterTopic: kafkaDeadLetterTopic,
    group: settings.kafkaGroup,
    partitions: settings.kafkaPartitions,
    replicationFactor: settings.kafkaReplicationFactor,
    maxSpanBytes: settings.maxSpanBytes,
    sessionTimeoutMs: settings.kafkaSessionSeconds * 1000,
    tls: tlsOf(settings),
    sasl: saslOf(settings),
  };
}
