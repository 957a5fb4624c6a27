import { KafkaCluster, type KafkaConfig } from '@spanhouse/kafka';
import kafkajs, { type AclEntry, type PartitionMetadata } from 'kafkajs';
import { silentLogger } from './engine.ts';
import { startBroker, testKafkaConfig } from './kafka.ts';
import { type BrokerOptions, newClusterId } from './kafka-broker.ts';
import { freePort } from './ports.ts';
import { until } from './wait.ts';

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;
const USERS = ['receiver', 'writer', 'operator'] as const;
const PASSWORD = 'testing';
const STRANGERS_TOPIC = 'someone-elses';

export type User = (typeof USERS)[number];
export type Acl = [operation: keyof typeof AclOperationTypes, type: 'TOPIC' | 'GROUP', name: string];

/** What `kafka-acls.sh --producer` grants. */
export const producerAcls = (topic: string): Acl[] => [
  ['WRITE', 'TOPIC', topic],
  ['DESCRIBE', 'TOPIC', topic],
  ['CREATE', 'TOPIC', topic],
];

/** What `kafka-acls.sh --consumer` grants. */
export const consumerAcls = (topic: string, group: string): Acl[] => [
  ['READ', 'TOPIC', topic],
  ['DESCRIBE', 'TOPIC', topic],
  ['READ', 'GROUP', group],
];

export type SharedKafka = Awaited<ReturnType<typeof startSharedKafka>>;

/**
 * Three brokers, as a company shares them: users sign in with SCRAM and may do only what they are granted. Every user
 * can see a stranger's topic, which loses a partition whichever broker stops. `brokers` are for the super user.
 */
export async function startSharedKafka(properties: BrokerOptions['properties'] = {}) {
  const threePorts = () => Promise.all([freePort(), freePort(), freePort()]);
  const [clusterId, controllerPorts] = [newClusterId(), await threePorts()];
  const scramBrokers = (await threePorts()).map((port) => `127.0.0.1:${port}`);
  const scramUsers = Object.fromEntries(USERS.map((user) => [user, PASSWORD]));
  const scramModule = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  const settings = {
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS',
    'sasl.enabled.mechanisms': 'SCRAM-SHA-256,SCRAM-SHA-512',
    'listener.name.sasl_plaintext.scram-sha-256.sasl.jaas.config': scramModule,
    'listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config': scramModule,
    'default.replication.factor': 3,
    'min.insync.replicas': 2,
    'offsets.topic.replication.factor': 3,
    // Without it, restarts leave one broker leading everything.
    'leader.imbalance.check.interval.seconds': 5,
    'replica.fetch.backoff.ms': 200,
    'num.io.threads': 2,
    'num.network.threads': 1,
    ...properties,
  };
  const nodes = await Promise.all(
    scramBrokers.map((address, index) =>
      startBroker(
        { ...settings, listeners: `SASL_PLAINTEXT://${address}` },
        { member: { clusterId, controllerPorts, index }, scramUsers },
      ),
    ),
  );
  const brokers = nodes.flatMap((node) => node.brokers);
  const link = new KafkaCluster(testKafkaConfig({ brokers }), silentLogger);
  const { admin } = link;
  /** One link for each broker, to ask what that broker knows. */
  const views = nodes.map((node) => new KafkaCluster(testKafkaConfig(node), silentLogger));

  const partitionsOf = async (topic: string): Promise<PartitionMetadata[]> =>
    (await admin.use((client) => client.fetchTopicMetadata({ topics: [topic] }))).topics[0]!.partitions;

  async function createTopic(topic: string, configs: Record<string, unknown> = {}, replicationFactor = 3) {
    const configEntries = Object.entries(configs).map(([name, value]) => ({ name, value: String(value) }));
    const topics = [{ topic, numPartitions: 3, replicationFactor, configEntries }];
    await until(`the topic ${topic}`, async () => {
      await admin.use((client) => client.createTopics({ topics, waitForLeaders: false }));
      for (const view of views) await view.admin.use((client) => client.fetchTopicOffsets(topic));
      return true;
    });
  }

  async function grant(user: User, acls: Acl[]): Promise<void> {
    const acl: AclEntry[] = acls.map(([operation, type, resourceName]) => ({
      principal: `User:${user}`,
      host: '*',
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
      resourceType: AclResourceTypes[type],
      resourceName,
      resourcePatternType: ResourcePatternTypes.LITERAL,
    }));
    await until('the ACLs to be stored', () => admin.use((client) => client.createAcls({ acl })));
    // Brokers apply changes in order, so one that knows a later topic knows these ACLs.
    await createTopic(`after-${newClusterId()}`, {}, 1);
  }

  await createTopic(STRANGERS_TOPIC, {}, 1);
  for (const user of USERS) await grant(user, [['DESCRIBE', 'TOPIC', STRANGERS_TOPIC]]);

  return {
    brokers,
    nodes,
    admin,
    createTopic,
    grant,
    partitionsOf,
    /** The same topics and group, as one of the users. */
    as: (username: User, config: KafkaConfig): KafkaConfig => ({
      ...config,
      brokers: scramBrokers,
      sasl: { mechanism: username === 'writer' ? 'scram-sha-256' : 'scram-sha-512', username, password: PASSWORD },
    }),
    /** Waits until each partition of these topics has so many replicas in sync. */
    inSync: (topics: string[], replicas = 3) =>
      until(`${replicas} replicas in sync`, async () =>
        (await Promise.all(topics.map(partitionsOf))).flat().every(({ isr }) => isr.length === replicas),
      ),
    async stop() {
      for (const one of [link, ...views]) one.close();
      await Promise.all(nodes.map((node) => node.stop()));
    },
  };
}
