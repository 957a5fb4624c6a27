import { createRequire } from 'node:module';
import type { Broker, Cluster, PartitionOffset } from 'kafkajs';

const require = createRequire(import.meta.url);

/** A consumer's position was outside its partition, and has been moved to the partition's first record. */
export interface OffsetReset {
  partition: number;
  from: bigint;
  to: bigint;
}

interface OffsetManager {
  cluster: Cluster;
  groupId: string;
  memberAssignment: Record<string, number[]>;
  committedOffsets(): Record<string, Record<number, string>>;
  nextOffset(topic: string, partition: number): { toString(): string };
  resetOffset(at: { topic: string; partition: number }): void;
  getCoordinator(): Promise<Broker>;
  commitOffsets(offsets: {
    topics: { topic: string; partitions: { partition: number; offset: string }[] }[];
  }): Promise<void>;
}

export const resetListeners = new WeakMap<Cluster, (reset: OffsetReset) => void>();

/** Loads the group's offsets. A partition without one starts at 0, so that what it has lost shows as a reset. */
async function resolveOffsets(this: OffsetManager): Promise<void> {
  for (const [topic, assigned] of Object.entries(this.memberAssignment)) {
    const known = this.committedOffsets()[topic] ?? {};
    const missing = assigned.filter((partition) => !(partition in known));
    // The request has no offsets, whatever its type says.
    const partitions = missing.map((partition) => ({ partition }) as PartitionOffset);
    if (partitions.length === 0) continue;
    const coordinator = await this.getCoordinator();
    const { responses } = await coordinator.offsetFetch({ groupId: this.groupId, topics: [{ topic, partitions }] });
    const loaded = (responses[0]?.partitions ?? []).map(({ partition, offset }) => [
      partition,
      Number(offset) < 0 ? '0' : offset,
    ]);
    this.committedOffsets()[topic] = { ...Object.fromEntries(loaded), ...this.committedOffsets()[topic] };
  }
}

async function setDefaultOffset(
  this: OffsetManager,
  { topic, partition }: { topic: string; partition: number },
): Promise<void> {
  const from = BigInt(this.nextOffset(topic, partition).toString());
  const query = { topic, partitions: [{ partition }], fromBeginning: true };
  const [earliest] = await this.cluster.fetchTopicsOffset([query]);
  const offset = earliest?.partitions[0]?.offset;
  if (offset === undefined) throw new Error(`partition ${partition} of ${topic} is gone`);
  // Committed, so that the next writer does not report the same records.
  await this.commitOffsets({ topics: [{ topic, partitions: [{ partition, offset }] }] });
  this.resetOffset({ topic, partition });
  resetListeners.get(this.cluster)?.({ partition, from, to: BigInt(offset) });
}

/** kafkajs skips records that have expired without saying how many, and in a new group without saying anything. */
export function reportOffsetResets(): void {
  const { prototype } = require('kafkajs/src/consumer/offsetManager/index.js');
  Object.assign(prototype, { resolveOffsets, setDefaultOffset });
}
