import { KafkaCluster, type KafkaConfig, KafkaSink, KafkaWriter, listDeadLetters } from '@spanhouse/kafka';
import type { Refusal, RowBatch } from '@spanhouse/model';
import { splitRows } from '@spanhouse/model/rows';
import { Registry } from 'prom-client';
import { onTestFinished } from 'vitest';
import { batchOf, fingerprints } from './rows.ts';

/** A link to Kafka with a sink, until the test ends. `log` gains a line for each entry above debug. */
export function connect(config: KafkaConfig, deadlineMs = 60_000) {
  const log: string[] = [];
  const at = (level: string) => (fields, message) => void log.push(`${level} ${message} ${JSON.stringify(fields)}`);
  const cluster = new KafkaCluster(config, { debug() {}, info: at('info'), warn: at('warn'), error: at('error') });
  onTestFinished(() => cluster.close());
  const registry = new Registry();
  const logged = (text: string) => log.filter((line) => line.includes(text));
  return { cluster, registry, logged, sink: new KafkaSink(cluster, registry, deadlineMs) };
}

/** A writer whose store keeps what it is given, after `before` has had its say. */
export function startWriter(cluster, before: (batches) => Promise<Refusal[]> = async () => [], options = {}) {
  const stored: RowBatch[] = [];
  const write = async (batches) => {
    const refusals = await before(batches);
    for (const batch of batches) {
      const kept = splitRows(batch).filter((bytes) => !refusals.some((refusal) => refusal.row.equals(bytes)));
      stored.push(batchOf(batch.kind, kept));
    }
    return refusals;
  };
  const registry = new Registry();
  const writer = new KafkaWriter(cluster, { sink: { write }, registry, batchBytes: 2 ** 24, batchMs: 50, ...options });
  onTestFinished(() => writer.stop());
  return {
    writer,
    registry,
    stored: () => fingerprints(stored),
    /** Without the repeats that a retry makes. */
    distinct: () => [...new Set(fingerprints(stored))],
  };
}

export const refuseAll = async (batches: RowBatch[]): Promise<Refusal[]> =>
  batches.flatMap((batch) =>
    splitRows(batch).map((row) => ({ batch, row, reason: 'refused_by_store' as const, message: 'no '.repeat(500) })),
  );

export async function deadLetterReasons(cluster: KafkaCluster): Promise<string[]> {
  const reasons: string[] = [];
  await listDeadLetters(cluster, ({ reason }) => reasons.push(reason));
  return reasons;
}
