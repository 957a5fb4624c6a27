export * from './access/gate.ts';
export * from './access/sites.ts';
export type { ReadinessCheck } from './health.ts';
export * from './server.ts';
