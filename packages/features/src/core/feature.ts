import type { Task } from '@spanhouse/model';
import type { JobKind, Migrations } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import type { Operation } from './operation.ts';
import type { Services } from './services.ts';

/** What a folder of this package adds to the product. All but its operations is used only with a second store. */
export interface Feature {
  operations: readonly Operation[];
  /** Its tables in the second store. */
  migrations?: Migrations;
  /** What every process with the api role repeats, such as keeping a cache in step. */
  tasks?(services: Services): Task[];
  /** What workers do. Each job is held by one worker at a time. */
  jobs?(services: Services): JobKind[];
  /** For each kind that it gives to `recordCopies`: removes those rows, because their trace was erased. */
  copies?: Record<string, (tx: Kysely<never>, project: string, keys: string[]) => Promise<void>>;
}
