// A judge's trace holds what it judged, so it is erased with the traces that the text came from.
import { enqueue, type JobKind } from '@spanhouse/state';
import { eraseTrace } from '@spanhouse/store';
import { forgetCopiesBefore, recordCopies } from '../copies/index.ts';
import type { Feature } from '../core/feature.ts';
import { type Services, stateOf } from '../core/services.ts';

const COPY_KIND = 'judge_trace';
const ERASE = 'erase_judge_trace';
const FORGET = 'forget_judge_traces';
const DAY_MS = 86_400_000;

/** A key starts with its day, so that those of expired traces are one range. */
const dayOf = (ms: number): string => new Date(Math.max(ms, 0)).toISOString().slice(0, 10);

export async function recordJudgeTrace(
  services: Services,
  project: string,
  traceId: string,
  sources: readonly string[],
): Promise<void> {
  if (sources.length === 0) return;
  const key = `${dayOf(Date.now())}/${traceId}`;
  await stateOf(services).transaction(async (tx) => {
    await recordCopies(
      tx,
      project,
      COPY_KIND,
      sources.map((source) => ({ traceId: source, key })),
    );
    await enqueue(tx, { kind: FORGET, project, key: '', inMs: DAY_MS });
  });
}

export const judgeTraceCopies: Feature['copies'] = {
  async [COPY_KIND](tx, project, keys) {
    for (const key of keys) await enqueue(tx, { kind: ERASE, project, key: key.slice(key.indexOf('/') + 1) });
  },
};

export const judgeTraceJobs = (services: Services): JobKind[] => [
  {
    kind: ERASE,
    concurrency: 4,
    async run({ project, key }) {
      await eraseTrace(services.db, services.topology, project, key);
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
