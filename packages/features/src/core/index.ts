export * from './audit-log.ts';
export * from './endpoints.ts';
export * from './feature.ts';
export { isDeeperThan } from './json-limits.ts';
export * from './operation.ts';
export * from './replies.ts';
export * from './services.ts';
export * from './validation.ts';
