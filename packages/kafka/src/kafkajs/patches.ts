// Changes to the insides of kafkajs 2.2.4, which is why its version is pinned.
import { createRequire } from 'node:module';
import type { Broker } from 'kafkajs';
import { registerCodecs } from './codecs.ts';
import { patchConsumerGroup } from './group.ts';
import { reportOffsetResets } from './offsets.ts';
import { encodeProduceRequest, type ProduceRequest } from './produce-request.ts';

const require = createRequire(import.meta.url);

/** It re-arms a 1 ms timer for ever on every connection, even with nothing to send. */
function stopIdleSpinning(): void {
  const { prototype } = require('kafkajs/src/network/requestQueue/index.js');
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

/** Its own encoding is most of what publishing costs. */
function encodeProduceInOnePass(): void {
  const produce = require('kafkajs/src/protocol/requests/produce/index.js');
  const { protocol } = produce;
  produce.protocol = (chosen: { version: number }) => (request: ProduceRequest) => {
    const exchange = protocol(chosen)(request);
    if (chosen.version < 3) return exchange;
    // The two properties that kafkajs reads from one of its encoders.
    exchange.request.encode = async (): Promise<{ buf: Buffer; buffer: Buffer }> => {
      const buffer = encodeProduceRequest(request);
      return { buf: buffer, buffer };
    };
    return exchange;
  };
}

/**
 * With no topic in mind it asks about all, other people's too, and it throws the whole answer away when any partition
 * lacks a leader. Here no topics means none, and such a partition is reported with the leader -1.
 */
function askOnlyAboutOurTopics(): void {
  const Encoder = require('kafkajs/src/protocol/encoder.js');
  const metadata = require('kafkajs/src/protocol/requests/metadata/index.js');
  const { protocol } = metadata;
  metadata.protocol = (chosen: { version: number }) => (query: { topics: string[] }) => {
    const { request, response } = protocol(chosen)(query);
    if (query.topics.length === 0 && chosen.version >= 4) {
      request.encode = async (): Promise<unknown> => new Encoder().writeArray([]).writeBoolean(false);
    }
    const parse = async (answer: { topicMetadata: object[] }): Promise<unknown> => {
      await response.parse({
        topicMetadata: answer.topicMetadata.map((topic) => ({ ...topic, partitionMetadata: [] })),
      });
      return answer;
    };
    return { request, response: { ...response, parse } };
  };
}

interface BrokerPool {
  brokers: Record<string, Broker>;
  findBroker(query: { nodeId: string }): Promise<Broker>;
}

/** For a question that any broker can answer, it gives up at one that is down, and hides a refusal. */
function askAnyLiveBroker(): void {
  const { prototype } = require('kafkajs/src/cluster/brokerPool.js');
  prototype.withBroker = async function (
    this: BrokerPool,
    ask: (to: { nodeId: string; broker: Broker }) => Promise<unknown>,
  ): Promise<unknown> {
    const connected = (nodeId: string): number => Number(this.brokers[nodeId]?.isConnected());
    let failure: unknown = new Error('no broker is known');
    for (const nodeId of Object.keys(this.brokers).sort((a, b) => connected(b) - connected(a))) {
      try {
        return await ask({ nodeId, broker: await this.findBroker({ nodeId }) });
      } catch (error) {
        failure = error;
        if ((error as Error).name === 'KafkaJSProtocolError') break;
      }
    }
    throw failure;
  };
}

export function patchKafkajs(): void {
  askOnlyAboutOurTopics();
  askAnyLiveBroker();
  patchConsumerGroup();
  reportOffsetResets();
  registerCodecs();
  stopIdleSpinning();
  encodeProduceInOnePass();
}
