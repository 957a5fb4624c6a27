import { Gauge, type Registry } from 'prom-client';
import type { KafkaCluster } from './cluster.ts';
import { MissingAcl, nameMissingAcl } from './errors.ts';
import { withTimeout } from './timing.ts';

const SCRAPE_WAIT_MS = 2000;
const READ_TIMEOUT_MS = 5000;

interface Progress {
  partition: number;
  /** Records that the writers have not committed. */
  lag: number;
  /** Records that Kafka deleted before the writers came to them. */
  expired: number;
}

export async function consumerProgress({ config, main }: KafkaCluster): Promise<Progress[]> {
  const { topic, group } = config;
  const bounds = await main.bounds();
  const [committed] = await main.monitor
    .use((admin) => admin.fetchOffsets({ groupId: group, topics: [topic] }), READ_TIMEOUT_MS)
    .catch(nameMissingAcl('Describe', { group }));
  return bounds.map(({ partition, low, high }) => {
    const next = Math.max(0, Number(committed?.partitions.find((entry) => entry.partition === partition)?.offset ?? 0));
    const expired = Math.max(0, Number(low) - next);
    return { partition, lag: Math.max(0, Number(high) - next - expired), expired };
  });
}

/** Read from Kafka at each scrape, so a receiver reports them even when every writer is down. */
export function registerLagMetrics(cluster: KafkaCluster, registry: Registry): void {
  /** Gauges that are collected together share one read. While it fails the figures are unknown, and left out. */
  function shared<T>(read: () => Promise<T[]>): () => Promise<T[]> {
    let reading: Promise<T[]> | undefined;
    let explained = false;
    return () => {
      reading ??= withTimeout(SCRAPE_WAIT_MS, read())
        .catch((error) => {
          if (error instanceof MissingAcl && !explained) {
            cluster.logger.warn({}, `${error.message} Without it, /metrics leaves out what waits in Kafka.`);
            explained = true;
          }
          return [];
        })
        .finally(() => {
          reading = undefined;
        });
      return reading;
    };
  }
  function gauge<T extends { partition: number }>(
    name: string,
    help: string,
    read: () => Promise<T[]>,
    value: (entry: T) => number,
  ): Gauge {
    return new Gauge({
      name: `spanhouse_kafka_${name}`,
      help,
      labelNames: ['partition'],
      registers: [registry],
      async collect() {
        const entries = await read();
        this.reset();
        for (const entry of entries) this.set({ partition: entry.partition }, value(entry));
      },
    });
  }
  const progress = shared(() => consumerProgress(cluster));
  const deadLetters = shared(() => cluster.deadLetters.bounds());
  gauge('consumer_lag_records', 'Records that the writers have not stored yet', progress, ({ lag }) => lag);
  gauge('expired_unread_records', 'Lost records that no writer has counted yet', progress, ({ expired }) => expired);
  gauge('dead_letters_waiting', 'Records in the dead-letter topic', deadLetters, ({ low, high }) => +high - +low);
}
