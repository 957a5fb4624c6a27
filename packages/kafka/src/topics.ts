import kafkajs, { type Admin, type ConfigEntries, type PartitionMetadata, type ResourceConfigQuery } from 'kafkajs';
import { nameMissingAcl, rootCause } from './errors.ts';

const KAFKA_DEFAULT_MAX_MESSAGE_BYTES = 1_048_588;
/** Well under the 100 MiB that a broker takes in one request by default. */
const REQUEST_BYTES = 16 * 2 ** 20;
/** For what a request holds besides its records. */
const REQUEST_OVERHEAD_BYTES = 1024;

export interface Topic {
  name: string;
  partitions: number;
  /** The partitions that have a leader. */
  led: number[];
  /** Kafka applies it to all that one request carries for one partition. */
  maxMessageBytes: number;
  /** The setting behind `maxMessageBytes`. Undefined when that is a guess, because we may not read the setting. */
  limitedBy?: string;
  /** For the records of several partitions together. */
  maxRequestBytes: number;
}

/** Undefined for a topic that does not exist. */
export async function fetchPartitions(admin: Admin, name: string): Promise<PartitionMetadata[] | undefined> {
  try {
    return (await admin.fetchTopicMetadata({ topics: [name] })).topics[0]?.partitions;
  } catch (error) {
    if (rootCause(error).type === 'UNKNOWN_TOPIC_OR_PARTITION') return undefined;
    return nameMissingAcl('Describe', { topic: name })(error);
  }
}

/** Undefined for a topic that does not exist. */
export async function describeTopic(admin: Admin, name: string): Promise<Topic | undefined> {
  const partitions = await fetchPartitions(admin, name);
  if (!partitions?.length) return undefined;
  const type = kafkajs.ConfigResourceTypes.TOPIC;
  const settings = await readSettings(admin, { type, name, configNames: ['max.message.bytes'] });
  if (!settings) return undefined;
  const topicLimit = numberIn(settings, 'max.message.bytes');
  // A broker hangs up on a longer request, without a word.
  const socketLimit = numberIn(await readBrokerSettings(admin), 'socket.request.max.bytes');
  const requestLimit = (socketLimit ?? Number.POSITIVE_INFINITY) - REQUEST_OVERHEAD_BYTES;
  const maxMessageBytes = Math.min(topicLimit ?? KAFKA_DEFAULT_MAX_MESSAGE_BYTES, requestLimit);
  const topicSetting = topicLimit === undefined ? undefined : "the topic's max.message.bytes";
  return {
    name,
    partitions: partitions.length,
    led: partitions.flatMap(({ partitionId, leader }) => (leader >= 0 ? [partitionId] : [])).sort((a, b) => a - b),
    maxMessageBytes,
    limitedBy: maxMessageBytes === requestLimit ? "the brokers' socket.request.max.bytes" : topicSetting,
    maxRequestBytes: Math.min(REQUEST_BYTES, requestLimit),
  };
}

/** Empty for a user without DescribeConfigs on the cluster. */
export async function readBrokerSettings(admin: Admin): Promise<ConfigEntries[]> {
  const { controller, brokers } = await admin.describeCluster();
  const name = String(controller ?? brokers[0]?.nodeId);
  const configNames = [
    'default.replication.factor',
    'min.insync.replicas',
    'message.max.bytes',
    'socket.request.max.bytes',
  ];
  return (await readSettings(admin, { type: kafkajs.ConfigResourceTypes.BROKER, name, configNames })) ?? [];
}

export function numberIn(settings: readonly ConfigEntries[], name: string): number | undefined {
  return Number(settings.find(({ configName }) => configName === name)?.configValue) || undefined;
}

/** Empty when the broker will not show them, and undefined when it does not know the topic. */
async function readSettings(admin: Admin, resource: ResourceConfigQuery): Promise<ConfigEntries[] | undefined> {
  try {
    const { resources } = await admin.describeConfigs({ includeSynonyms: false, resources: [resource] });
    return resources[0]?.configEntries ?? [];
  } catch (error) {
    const { type = '' } = rootCause(error);
    if (type === 'UNKNOWN_TOPIC_OR_PARTITION') return undefined;
    if (/AUTHORIZATION_FAILED|INVALID_|UNSUPPORTED_|POLICY_VIOLATION/.test(type)) return [];
    throw error;
  }
}
