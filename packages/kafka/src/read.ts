import { SetupError } from '@spanhouse/model';
import type { Cluster, KafkaMessage } from 'kafkajs';
import { type Connector, Reconnecting } from './client.ts';
import { nameMissingAcl, rootCause } from './errors.ts';
import { consumerWithCluster } from './kafkajs/internals.ts';
import type { PartitionBounds } from './topic-client.ts';

const FETCH_BYTES = 8 * 2 ** 20;

type FetchedRecord = KafkaMessage & { isControlRecord: boolean };

async function fetchFrom(cluster: Cluster, topic: string, partition: number, offset: bigint): Promise<FetchedRecord[]> {
  await cluster.addTargetTopic(topic);
  const [nodeId = ''] = Object.keys(cluster.findLeaderForPartitions(topic, [partition]));
  const partitions = [{ partition, fetchOffset: String(offset), maxBytes: FETCH_BYTES }];
  const broker = await cluster.findBroker({ nodeId });
  const { responses } = await broker.fetch({ maxBytes: FETCH_BYTES, topics: [{ topic, partitions }] });
  const records: FetchedRecord[] = responses[0]?.partitions[0]?.messages ?? [];
  return records.filter((record) => BigInt(record.offset) >= offset);
}

/** The records within `bounds`, a fetch at a time. It joins no group, and so needs no ACL on one. */
export async function* readRecords(
  connector: Connector,
  topic: string,
  bounds: readonly PartitionBounds[],
): AsyncGenerator<{ partition: number; records: KafkaMessage[] }> {
  const reader = new Reconnecting(
    connector,
    (kafka) => consumerWithCluster(kafka, { groupId: 'unused', allowAutoTopicCreation: false }).cluster,
  );
  try {
    for (const { partition, low, high } of bounds) {
      for (let next = BigInt(low); next < BigInt(high);) {
        const fetched = await reader
          .use((cluster) => fetchFrom(cluster, topic, partition, next))
          .catch((error) =>
            rootCause(error).type === 'OFFSET_OUT_OF_RANGE' ? [] : nameMissingAcl('Read', { topic })(error),
          );
        const last = fetched.at(-1);
        if (!last)
          throw new SetupError(`${topic} stopped giving records. Another replay may have removed them; try again.`);
        yield {
          partition,
          records: fetched.filter((record) => !record.isControlRecord && BigInt(record.offset) < BigInt(high)),
        };
        next = BigInt(last.offset) + 1n;
      }
    }
  } finally {
    reader.close();
  }
}
