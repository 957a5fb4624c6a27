export * from './access/gate.ts';
export * from './access/sites.ts';
export type { ApiContext, Reprocessor } from './api/context.ts';
export type { ReadinessCheck } from './health.ts';
export * from './server.ts';
