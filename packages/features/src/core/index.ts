export * from './audit-log.ts';
export * from './feature.ts';
export * from './operation.ts';
export * from './replies.ts';
export * from './services.ts';
