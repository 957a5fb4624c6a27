// The trace of a judge, a replay or an experiment's task holds other traces' text, so it is erased with them.
import { enqueue, type JobKind } from '@spanhouse/state';
import { eraseTrace } from '@spanhouse/store';
import type { Kysely } from 'kysely';
import type { Feature } from '../core/feature.ts';
import { type Services, stateOf } from '../core/services.ts';
import { forgetCopiesBefore, recordCopies } from './copies.ts';
import { eraseCopiesLater } from './sweep.ts';

const COPY_KIND = 'derived_trace';
const ERASE = 'erase_derived_trace';
const FORGET = 'forget_derived_traces';
const DAY_MS = 86_400_000;

/** A key starts with its day, so that those of expired traces are one range. */
const dayOf = (ms: number): string => new Date(Math.max(ms, 0)).toISOString().slice(0, 10);

export async function recordDerivedTraces<T>(
  tx: Kysely<T>,
  project: string,
  derived: readonly { traceId: string; source: string }[],
): Promise<void> {
  if (derived.length === 0) return;
  const day = dayOf(Date.now());
  const copies = derived.map(({ traceId, source }) => ({ traceId: source, key: `${day}/${traceId}` }));
  await recordCopies(tx, project, COPY_KIND, copies);
  await enqueue(tx, { kind: FORGET, project, key: '', inMs: DAY_MS });
}

/** Call it before the trace is stored. */
export async function recordDerivedTrace(
  services: Services,
  project: string,
  traceId: string,
  sources: readonly string[],
): Promise<void> {
  const derived = sources.map((source) => ({ traceId, source }));
  if (derived.length > 0) await stateOf(services).transaction((tx) => recordDerivedTraces(tx, project, derived));
}

export const derivedTraceCopies: Feature['copies'] = {
  async [COPY_KIND](tx, project, keys) {
    for (const key of keys) await enqueue(tx, { kind: ERASE, project, key: key.slice(key.indexOf('/') + 1) });
  },
};

export const derivedTraceJobs = (services: Services): JobKind[] => [
  {
    kind: ERASE,
    concurrency: 4,
    async run({ project, key }) {
      await eraseTrace(services.db, services.topology, project, key);
      // It may have been copied in its turn.
      await eraseCopiesLater(stateOf(services).db(), project);
      return undefined;
    },
  },
  {
    kind: FORGET,
    concurrency: 1,
    async run({ project }) {
      const { retentionDays } = await services.policies.of(project);
      const db = stateOf(services).db();
      if (retentionDays)
        await forgetCopiesBefore(db, project, COPY_KIND, dayOf(Date.now() - (retentionDays + 2) * DAY_MS));
      return { againInMs: DAY_MS };
    },
  },
];
