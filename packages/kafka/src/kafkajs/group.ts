import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from 'kafkajs';

const require = createRequire(import.meta.url);

const LEADER_MOVED = [
  'LEADER_NOT_AVAILABLE',
  'NOT_LEADER_FOR_PARTITION',
  'FENCED_LEADER_EPOCH',
  'UNKNOWN_LEADER_EPOCH',
];
/** Brokers hear of a new leader at slightly different times. */
const LEADER_MOVED_PAUSE_MS = 100;

/** When rejoining fails, kafkajs goes on fetching as half a member that cannot commit. Here that ends the consumer. */
function stopAfterFailedJoin(prototype: { joinAndSync(): Promise<void> }): void {
  const { KafkaJSNonRetriableError } = require('kafkajs/src/errors.js');
  const { joinAndSync } = prototype;
  prototype.joinAndSync = function (): Promise<void> {
    return joinAndSync.call(this).catch((cause) => {
      throw new KafkaJSNonRetriableError(cause, { cause });
    });
  };
}

/** kafkajs rejoins the group for each leader that moves, which makes every writer store its last records again. */
function followLeaders(prototype: { recoverFromFetch(error: { type?: string }): Promise<void> }): void {
  const { recoverFromFetch } = prototype;
  prototype.recoverFromFetch = async function (this: { cluster: Cluster }, error): Promise<void> {
    if (!LEADER_MOVED.includes(error.type ?? '')) return recoverFromFetch.call(this, error);
    await sleep(LEADER_MOVED_PAUSE_MS);
    await this.cluster.refreshMetadata();
  };
}

export function patchConsumerGroup(): void {
  const { prototype } = require('kafkajs/src/consumer/consumerGroup.js');
  stopAfterFailedJoin(prototype);
  followLeaders(prototype);
}
