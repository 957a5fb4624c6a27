import { KafkaCluster, KafkaSink, KafkaWriter, listDeadLetters } from '@spanhouse/kafka';
import { Registry } from 'prom-client';
import { expect } from 'vitest';
import { silentLogger } from '../services/engine.ts';
import { BROKER_TOOLCHAIN, hasKafka, startTestKafka, testKafkaConfig, totalLag } from '../services/kafka.ts';
import { describeNeeding } from '../services/toolchain.ts';
import { sinkContract } from './sink-contract.ts';

describeNeeding(BROKER_TOOLCHAIN, hasKafka(), 'the Kafka sink', () =>
  sinkContract('kafka', async (store) => {
    const kafka = await startTestKafka();
    const cluster = new KafkaCluster(testKafkaConfig(kafka), silentLogger);
    const registry = new Registry();
    const writer = new KafkaWriter(cluster, { sink: store, registry, batchBytes: 2 ** 24, batchMs: 50 });
    return {
      sink: new KafkaSink(cluster, registry, 60_000),
      delivered: () => expect.poll(() => totalLag(cluster)).toBe(0),
      async causes() {
        const messages: string[] = [];
        await listDeadLetters(cluster, ({ message }) => messages.push(message));
        return messages;
      },
      async close() {
        await writer.stop();
        cluster.close();
        await kafka.stop();
      },
    };
  }),
);
