export { COLD_POLICY, keptColdPlace } from './cold.ts';
export { type Engine, type EngineOptions, type EngineUsers, findRunningEngine, startEngine } from './engine.ts';
export { DataFolder } from './folder.ts';
export type { PortChoice } from './ports.ts';
