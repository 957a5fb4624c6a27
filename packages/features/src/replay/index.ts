import type { Feature } from '../core/feature.ts';
import { defineOperation } from '../core/operation.ts';
import { listReplays, replayTrace } from './contract.ts';
import { copies, readReplays } from './history.ts';
import { runReplay } from './run.ts';
import { migrations } from './tables.ts';

export const replay: Feature = {
  operations: [defineOperation(replayTrace, runReplay, { isLong: true }), defineOperation(listReplays, readReplays)],
  migrations,
  copies,
};
