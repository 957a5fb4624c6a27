export { type RequestFormat, requestBodyOf } from './bodies/index.ts';
export { type ConnectionInfo, Connections, type ConnectionsOptions } from './connections.ts';
export { ProviderError } from './provider-error.ts';
export { type ConnectionKind, type ConnectionsSettings, connectionsSchema } from './settings.ts';
export type * from './types.ts';
