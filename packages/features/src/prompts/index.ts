import type { Feature } from '../core/feature.ts';
import { catalogOf } from './catalog.ts';
import { operations } from './operations.ts';
import { migrations } from './tables.ts';

export { catalogOf } from './catalog.ts';
export { edit } from './edit.ts';
export { moveByGuard, setGuard } from './guarded-labels.ts';
export { asMessages, render, type Template, type Variables, variablesOf } from './template.ts';

/** A moved label must show in every process within 2 s. */
const POLL_MS = 1000;
/** A SQLite file has one process, which catches up after each of its own changes. This only makes good a failure. */
const SQLITE_POLL_MS = 10_000;

export const prompts: Feature = {
  operations,
  migrations,
  tasks: (services) => [
    {
      name: 'load_prompts',
      intervalMs: services.state?.dialect === 'sqlite' ? SQLITE_POLL_MS : POLL_MS,
      run: () => catalogOf(services).sync(),
    },
  ],
};
