import { startTestEngine } from '../../services/engine.ts';
import { startBroker } from '../../services/kafka.ts';
import { type Spanhouse, startSpanhouse } from '../../services/spanhouse.ts';
import { Database } from '../harness/database.ts';
import { clickhouseFlag, DATABASE, settledSpans, stopServer } from './spanhouse.ts';
import type { ClickHouseSystem } from './system.ts';

export interface KafkaSystem extends ClickHouseSystem {
  publishedBytesPerSpan(): Promise<number>;
}

/** A receiver and a writer in processes of their own, with a broker between them. */
export async function startThroughKafka(flags: string[]): Promise<KafkaSystem> {
  const stops: (() => Promise<void>)[] = [];
  const stop = async (): Promise<void> => {
    for (const stopOne of stops.toReversed()) await stopOne();
  };
  try {
    const broker = await startBroker();
    stops.push(broker.stop);
    const engine = await startTestEngine();
    stops.push(engine.stop);
    const start = async (role: string): Promise<Spanhouse> => {
      const args = ['--role', role, '--kafka-brokers', broker.brokers.join(','), ...clickhouseFlag(engine), ...flags];
      const server = await startSpanhouse({ args });
      stops.push(() => stopServer(server));
      return server;
    };
    const [writer, receiver] = [await start('writer'), await start('receiver')];

    const database = new Database(engine.admin, DATABASE);
    return {
      url: receiver.url,
      pids: { receiver: receiver.pid, broker: broker.pid(), writer: writer.pid, clickhouse: engine.pid()! },
      database,
      queryableSpans: () => settledSpans(database),
      publishedBytesPerSpan: async () =>
        (await receiver.metric('spanhouse_kafka_published_bytes_total')) / (await settledSpans(database)),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
