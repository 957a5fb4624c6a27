export { KafkaCluster } from './cluster.ts';
export type { KafkaConfig } from './config.ts';
export { type DeadLetter, listDeadLetters, replayDeadLetters } from './dead-letters.ts';
export { consumerProgress, registerLagMetrics } from './lag.ts';
export { KafkaSink } from './sink.ts';
export { KafkaWriter } from './writer.ts';
