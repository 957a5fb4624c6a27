import { SetupError } from '@spanhouse/model';
import { auditLog, gate, tls } from './access.ts';
import { clickhouse, isPureReceiver, schema } from './clickhouse.ts';
import { kafkaConsumer, kafkaProducer } from './kafka.ts';
import { directSink, ingestor, policies } from './pipeline.ts';
import type { Part, Runtime } from './runtime.ts';
import { server, services } from './server.ts';
import { state } from './state.ts';
import { spanUpdates } from './updates.ts';
import { worker } from './worker.ts';
import { writer } from './writer.ts';

type Condition = (runtime: Runtime) => boolean;

const always: Condition = () => true;
const hasKafka: Condition = ({ settings }) => Boolean(settings.kafkaBrokers);

/** Which process starts which part, and in what order. Without Kafka, every process writes for itself. */
const PARTS: [Part, Condition][] = [
  [tls, always],
  [clickhouse, always],
  [schema, (runtime) => !isPureReceiver(runtime)],
  [writer, (runtime) => !hasKafka(runtime) || runtime.roles.writer],
  [directSink, (runtime) => !hasKafka(runtime)],
  [kafkaProducer, hasKafka],
  [kafkaConsumer, (runtime) => hasKafka(runtime) && runtime.roles.writer],
  [policies, always],
  [spanUpdates, (runtime) => !hasKafka(runtime) || runtime.roles.writer],
  [ingestor, always],
  [auditLog, always],
  [gate, always],
  [state, ({ roles }) => roles.api || roles.worker],
  [services, always],
  [worker, ({ roles }) => roles.worker],
  [server, always],
];

export function partsOf(runtime: Runtime): Part[] {
  const { roles } = runtime;
  if (roles.writer && !roles.receiver && !roles.api && !roles.worker && !hasKafka(runtime)) {
    throw new SetupError('A writer on its own reads from Kafka. Give it --kafka-brokers.');
  }
  return PARTS.filter(([, isWanted]) => isWanted(runtime)).map(([part]) => part);
}
