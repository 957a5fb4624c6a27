import type { RowKind } from '@spanhouse/model';
import type { KafkaMessage } from 'kafkajs';
import type { KafkaCluster } from './cluster.ts';
import { nameMissingAcl, TooLarge } from './errors.ts';
import { readRecords } from './read.ts';
import { decodeRecord, peekHeader, type UnreadableRecord } from './record.ts';

export const DEAD_LETTER_REASONS = ['corrupt', 'newer_format', 'refused_by_store'] as const;
const LONGEST_MESSAGE = 2000;

export interface NewDeadLetter {
  value: Buffer;
  reason: (typeof DEAD_LETTER_REASONS)[number];
  message: string;
  source: { partition: number; offset: string };
}

export interface DeadLetter {
  /** Its partition and offset in the dead-letter topic. */
  id: string;
  time: Date;
  reason: string;
  message: string;
  source: { partition: number; offset: string };
  /** Null for a record that cannot be read. */
  kind: RowKind | null;
  rows: number | null;
  value: Buffer;
}

export async function publishDeadLetters(
  { deadLetters }: KafkaCluster,
  letters: readonly NewDeadLetter[],
): Promise<void> {
  const topic = await deadLetters.describe();
  const records = letters.map(({ value, reason, message, source }) => ({
    partition: source.partition % topic.partitions,
    value,
    headers: {
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
      partition: String(source.partition),
      offset: source.offset,
    },
  }));
  const ifTooLarge = (instead: () => Promise<void>) => (error: unknown) => {
    if (error instanceof TooLarge) return instead();
    throw error;
  };
  await deadLetters.publish(topic, records).catch(
    ifTooLarge(async () => {
      // Where both topics have the same limit, a full record fits only without headers.
      for (const { headers, ...bare } of records) {
        await deadLetters
          .publish(topic, [{ ...bare, headers }])
          .catch(ifTooLarge(() => deadLetters.publish(topic, [bare])));
      }
    }),
  );
}

/** For a dead letter that had no room for headers. */
function inferReason(value: Buffer): NewDeadLetter['reason'] {
  try {
    decodeRecord(value);
    return 'refused_by_store';
  } catch (error) {
    return (error as UnreadableRecord).reason;
  }
}

function toDeadLetter(partition: number, { offset, timestamp, headers, value }: KafkaMessage): DeadLetter {
  const header = (name: string): string => String(headers?.[name] ?? '');
  const contents = value ? peekHeader(value) : undefined;
  return {
    id: `${partition}:${offset}`,
    time: new Date(Number(timestamp)),
    reason: header('reason') || inferReason(value ?? Buffer.alloc(0)),
    message: header('message'),
    source: { partition: Number(header('partition')) >>> 0, offset: header('offset') },
    kind: contents?.kind ?? null,
    rows: contents?.count ?? null,
    value: value ?? Buffer.alloc(0),
  };
}

/** Shows `visit` every dead letter that exists now, and gives the offsets at which they end. */
async function readAll(
  cluster: KafkaCluster,
  visit: (letters: DeadLetter[]) => Promise<void> | void,
): Promise<{ partition: number; offset: string }[]> {
  const { connector, deadLetters } = cluster;
  const bounds = (await deadLetters.bounds()).filter(({ low, high }) => low !== high);
  for await (const { partition, records } of readRecords(connector, deadLetters.name, bounds)) {
    await visit(records.map((record) => toDeadLetter(partition, record)));
  }
  return bounds.map(({ partition, high }) => ({ partition, offset: high }));
}

export async function listDeadLetters(cluster: KafkaCluster, visit: (letter: DeadLetter) => void): Promise<void> {
  await readAll(cluster, (letters) => letters.forEach(visit));
}

/**
 * Sends the dead letters back to the writers, apart from those that `discard` picks, and then removes them all.
 * One that still cannot be stored comes back. An interrupted run can be repeated.
 */
export async function replayDeadLetters(
  cluster: KafkaCluster,
  discard: (letter: DeadLetter) => boolean = () => false,
): Promise<{ replayed: number; discarded: number }> {
  const main = await cluster.main.describe();
  const totals = { replayed: 0, discarded: 0 };
  const partitions = await readAll(cluster, async (letters) => {
    const kept = letters.filter((letter) => !discard(letter));
    const records = kept.map(({ source, value }) => ({ partition: source.partition % main.partitions, value }));
    await cluster.main.publish(main, records);
    totals.replayed += kept.length;
    totals.discarded += letters.length - kept.length;
  });
  if (partitions.length > 0) {
    const { name: topic, admin } = cluster.deadLetters;
    await admin
      .use(async (client) => {
        // kafkajs looks for the leaders before it has loaded them.
        await client.fetchTopicOffsets(topic);
        await client.deleteTopicRecords({ topic, partitions });
      })
      .catch(nameMissingAcl('Delete', { topic }));
  }
  return totals;
}
