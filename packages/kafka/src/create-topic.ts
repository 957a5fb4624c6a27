import { type Logger, SetupError } from '@spanhouse/model';
import kafkajs, { type Admin, type ConfigEntries } from 'kafkajs';
import { nameMissingAcl, rootCause } from './errors.ts';
import { numberIn, readBrokerSettings } from './topics.ts';

const USUAL_REPLICAS = 3;
/** As a replication factor, it leaves the choice to the cluster. */
const CLUSTER_DEFAULT = -1;

type Settings = Record<string, string | number>;

export interface WantedTopic {
  name: string;
  partitions: number;
  /** The operator's choice, which holds even below the cluster's default. */
  replicationFactor?: number;
  maxMessageBytes: number;
  settings?: Settings;
}

/** Gives whether this call created the topic, or Kafka's reason to refuse it. */
type Attempt = (replicas: number, settings: Settings, validateOnly?: boolean) => Promise<boolean | string>;

/** Creates a topic that is no weaker than the cluster's defaults, and takes no larger messages than its brokers do. */
export async function createTopic(admin: Admin, wanted: WantedTopic, logger: Logger): Promise<void> {
  const { name, partitions } = wanted;
  const attempt: Attempt = async (replicationFactor, settings, validateOnly = false) => {
    const configEntries = Object.entries(settings).map(([key, value]) => ({ name: key, value: String(value) }));
    const topics = [{ topic: name, numPartitions: partitions, replicationFactor, configEntries }];
    try {
      return await admin.createTopics({ topics, validateOnly, waitForLeaders: false });
    } catch (error) {
      const { type = '', message } = rootCause(error);
      if (/^INVALID_|POLICY_VIOLATION/.test(type)) return message;
      return nameMissingAcl('Create', { topic: name })(error);
    }
  };
  const defaults = await readBrokerSettings(admin);
  const replicas = wanted.replicationFactor ?? (await chooseReplicas(attempt, defaults));
  const required = { ...wanted.settings, 'cleanup.policy': 'delete', ...chooseMinInSync(replicas, defaults) };
  const maxMessageBytes = Math.min(wanted.maxMessageBytes, capOnMessages(defaults));

  // A hosted cluster may keep its cap to itself, or allow neither setting.
  const preferred = { ...required, 'compression.type': 'producer', 'max.message.bytes': maxMessageBytes };
  const shown = replicas === CLUSTER_DEFAULT ? "the cluster's default" : replicas;
  let outcome: boolean | string = false;
  for (const settings of [preferred, required]) {
    outcome = await attempt(replicas, settings);
    if (outcome === true) logger.info({ partitions, replicas: shown, settings }, `Created the Kafka topic ${name}`);
    if (typeof outcome === 'boolean') return;
  }
  throw new SetupError(
    `Kafka refused to create the topic ${name} with ${partitions} partitions and ${shown} replicas: ` +
      `${outcome}. Create it yourself, or change --kafka-partitions or --kafka-replication-factor.`,
  );
}

/** Metadata lists only the brokers that are up, so dry runs find out how many replicas the cluster can hold. */
async function chooseReplicas(attempt: Attempt, defaults: readonly ConfigEntries[]): Promise<number> {
  const accepts = async (replicas: number): Promise<boolean> => typeof (await attempt(replicas, {}, true)) !== 'string';
  const byDefault = numberIn(defaults, 'default.replication.factor');
  // A default that we may not read could be higher than ours, unless the cluster is too small for that.
  if (byDefault === undefined && (await accepts(USUAL_REPLICAS + 1))) return CLUSTER_DEFAULT;
  let replicas = USUAL_REPLICAS;
  while (replicas > 1 && !(await accepts(replicas))) replicas--;
  if (replicas < USUAL_REPLICAS && (await accepts(replicas)) && !(await accepts(CLUSTER_DEFAULT))) {
    // Not a `SetupError`: the others may be starting.
    throw new Error('too few brokers are up for its default.replication.factor; see --kafka-replication-factor');
  }
  return Math.max(replicas, byDefault ?? 1);
}

/** A default that we may not read is left in force. */
function chooseMinInSync(replicas: number, defaults: readonly ConfigEntries[]): Settings {
  const byDefault = numberIn(defaults, 'min.insync.replicas');
  if (byDefault === undefined && replicas !== 1) return {};
  return { 'min.insync.replicas': Math.min(replicas, Math.max(byDefault ?? 1, replicas >= USUAL_REPLICAS ? 2 : 1)) };
}

/** Kafka's built-in 1 MiB is nobody's decision, so only a value that was set counts as a cap. */
function capOnMessages(defaults: readonly ConfigEntries[]): number {
  const chosen = defaults.filter(({ configSource }) => configSource !== kafkajs.ConfigSource.DEFAULT_CONFIG);
  return numberIn(chosen, 'message.max.bytes') ?? Number.POSITIVE_INFINITY;
}
