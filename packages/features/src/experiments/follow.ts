// When results are brought up to date with their traces: by a job for a day after the last change, and when read.
import { errorMessage } from '@spanhouse/model';
import type { JobKind } from '@spanhouse/state';
import type { Services } from '../core/services.ts';
import { FOLLOW_JOB, findRow, requireRow } from './lifecycle.ts';
import { type ExperimentRow, settingsOf } from './tables.ts';
import { followTraces } from './traces.ts';

const FOLLOW_FOR_MS = 86_400_000;
const MIN_PAUSE_MS = 3000;
/** A read of a larger experiment leaves it to the job. */
const MAX_RESULTS_ON_READ = 2000;
const READ_TIMEOUT_MS = 3000;
const COMPARE_TIMEOUT_MS = 30_000;

export const followJob = (services: Services): JobKind => ({
  kind: FOLLOW_JOB,
  concurrency: 2,
  async run({ project, key, signal }) {
    const row = await findRow(services, project, key);
    // A prompt task knows its own cost, and finishing asks for this job again.
    if (!row || (row.status === 'running' && settingsOf(row).task.kind === 'prompt')) return undefined;
    const started = Date.now();
    await followTraces(services, row, signal);
    const isWorking = row.status === 'running' && !row.is_open;
    const quietMs = isWorking ? 0 : started - (row.finished_at ?? row.active_at);
    if (quietMs > FOLLOW_FOR_MS) return undefined;
    return { againInMs: Math.max(MIN_PAUSE_MS, quietMs, 10 * (Date.now() - started)) };
  },
});

/** Results can be read while ClickHouse is down, so a failure is only told. */
export async function refresh(
  services: Services,
  row: ExperimentRow,
  signal: AbortSignal,
  why: 'read' | 'compare',
): Promise<{ row: ExperimentRow; failure?: string }> {
  if (why === 'read' && (row.result_count > MAX_RESULTS_ON_READ || (row.status === 'running' && !row.is_open))) {
    return { row };
  }
  const timeout = AbortSignal.timeout(why === 'read' ? READ_TIMEOUT_MS : COMPARE_TIMEOUT_MS);
  const failure = await followTraces(services, row, AbortSignal.any([signal, timeout])).then(
    () => undefined,
    errorMessage,
  );
  return { row: await requireRow(services, row.project, row.id), failure };
}
