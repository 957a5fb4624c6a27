import type { KafkaCluster, KafkaWriter } from '@spanhouse/kafka';
import type { Sink } from '@spanhouse/model';
import { kafkaConfigOf } from '../settings/kafka.ts';
import type { Part } from './runtime.ts';
import { writer } from './writer.ts';

/** Loaded on use, so that a server without Kafka needs neither kafkajs nor Snappy's native binding. */
const loadKafka = (): Promise<typeof import('@spanhouse/kafka')> => import('@spanhouse/kafka');

export const kafkaProducer: Part<{ cluster: KafkaCluster; sink: Sink }> = {
  name: 'kafka producer',
  async start({ settings, roles, logger, registry, checks }) {
    const kafka = await loadKafka();
    const cluster = new kafka.KafkaCluster(kafkaConfigOf(settings), logger);
    const outage = await cluster.prepare().catch((error) => {
      cluster.close();
      throw error;
    });
    if (outage) logger.warn({}, `${outage}. Waiting for it.`);
    kafka.registerLagMetrics(cluster, registry);
    // The API can answer queries without Kafka.
    if (roles.receiver || roles.writer) checks.kafka = async () => (await cluster.problem()) ?? null;
    return { cluster, sink: new kafka.KafkaSink(cluster, registry) };
  },
  stop: ({ cluster }) => cluster.close(),
};

export const kafkaConsumer: Part<{ current?: KafkaWriter }> = {
  name: 'kafka consumer',
  async start({ settings, roles, registry, checks, stopping, get, fail }) {
    const kafka = await loadKafka();
    const { kafkaBatchBytes: batchBytes, kafkaBatchMs: batchMs } = settings;
    const consumer: { current?: KafkaWriter } = {};
    const consumeInto = (sink: Sink): void => {
      if (stopping.aborted) return;
      consumer.current = new kafka.KafkaWriter(get(kafkaProducer).cluster, { sink, registry, batchBytes, batchMs });
    };
    get(writer).ready.then(consumeInto).catch(fail);
    // A process that receives must stay ready while its writer waits.
    if (!roles.receiver) {
      checks.writer = async () => (consumer.current ? (consumer.current.problem() ?? null) : 'waiting for ClickHouse');
    }
    return consumer;
  },
  stop: ({ current }) => current?.stop(),
};
