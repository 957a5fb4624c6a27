// Clusters that the services suite cannot run: larger ones, and hosted ones with a policy. The admin is a mock.
import * as fc from 'fast-check';
import kafkajs from 'kafkajs';
import { expect, it } from 'vitest';
import { silentLogger } from '../../../test/services/engine.ts';
import { createTopic } from '../src/create-topic.ts';

const WANTED = { name: 't', partitions: 3, maxMessageBytes: 2 ** 25 };
const refusal = (type: string) => Object.assign(new Error(type), { type });

async function createOn({ brokers, replicas, minInSync, readable, policyCap = 2 ** 31 }, wanted = {}) {
  const made: { replicas: number; minInSync: number; maxMessageBytes: number }[] = [];
  const defaults = {
    'default.replication.factor': replicas,
    'min.insync.replicas': minInSync,
    'message.max.bytes': 2 ** 20,
  };
  const admin = {
    describeCluster: async () => ({ controller: 1, brokers: [{ nodeId: 1 }] }),
    async describeConfigs() {
      if (!readable) throw refusal('CLUSTER_AUTHORIZATION_FAILED');
      const configSource = kafkajs.ConfigSource.DEFAULT_CONFIG;
      const configEntries = Object.entries(defaults).map(([configName, value]) => ({
        configName,
        configValue: String(value),
        configSource,
      }));
      return { resources: [{ configEntries }] };
    },
    async createTopics({ topics: [{ replicationFactor, configEntries }], validateOnly }) {
      const set = Object.fromEntries(configEntries.map(({ name, value }) => [name, Number(value)]));
      const topic = {
        replicas: replicationFactor === -1 ? replicas : replicationFactor,
        minInSync: set['min.insync.replicas'] ?? minInSync,
        maxMessageBytes: set['max.message.bytes'] ?? 2 ** 20,
      };
      if (topic.replicas > brokers) throw refusal('INVALID_REPLICATION_FACTOR');
      if (topic.maxMessageBytes > policyCap) throw refusal('POLICY_VIOLATION');
      if (!validateOnly) made.push(topic);
      return true;
    },
  };
  await createTopic(admin as any, { ...WANTED, ...wanted }, silentLogger);
  expect(made).toHaveLength(1);
  return made[0]!;
}

it("never creates a topic below the cluster's defaults, whether or not it may read them", async () => {
  const upToSix = fc.integer({ min: 1, max: 6 });
  const property = fc.property(fc.tuple(upToSix, upToSix, upToSix), fc.boolean(), async (sizes, readable) => {
    const [minInSync, replicas, brokers] = sizes.toSorted() as typeof sizes;
    const topic = await createOn({ brokers, replicas, minInSync, readable });
    expect(topic.replicas).toBeGreaterThanOrEqual(replicas);
    expect(topic.minInSync).toBeGreaterThanOrEqual(minInSync);
    expect(topic.minInSync).toBeLessThanOrEqual(topic.replicas);
    if (readable || brokers <= 3) expect(topic.replicas).toBeGreaterThanOrEqual(Math.min(3, brokers));
    expect(topic.maxMessageBytes).toBe(WANTED.maxMessageBytes);
  });
  await fc.assert(property, { seed: 4, numRuns: 300 });
});

it.each([true, false])('waits for the brokers that the default needs (readable: %s)', async (readable) => {
  const starting = { brokers: 2, replicas: 3, minInSync: 2, readable };
  await expect(createOn(starting)).rejects.toThrow('too few brokers');
  expect(await createOn(starting, { replicationFactor: 1 })).toMatchObject({ replicas: 1, minInSync: 1 });
});

it('takes the default message size where a policy refuses a larger one', async () => {
  const topic = await createOn({ brokers: 3, replicas: 3, minInSync: 2, readable: false, policyCap: 2 ** 23 });
  expect(topic).toEqual({ replicas: 3, minInSync: 2, maxMessageBytes: 2 ** 20 });
});
