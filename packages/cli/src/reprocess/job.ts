import type { ProjectPolicy } from '@spanhouse/ingest';
import type { Logger } from '@spanhouse/model';
import type { Reprocessing } from '@spanhouse/model/api';
import { type Database, type Selection, Writer } from '@spanhouse/store';
import { Registry } from 'prom-client';
import { TRACE_WORKER } from '../paths.ts';
import { ReprocessRun } from './run.ts';

const PROGRESS_MS = 200;

export interface ReprocessJob {
  selection: Selection;
  policy: ProjectPolicy;
  dryRun: boolean;
}

/** Whether it ends, fails or is stopped, it first writes the totals of what it has changed. */
export async function reprocess(
  db: Database,
  { selection, policy, dryRun }: ReprocessJob,
  { logger, signal, onProgress }: { logger: Logger; signal: AbortSignal; onProgress: (figures: Reprocessing) => void },
): Promise<Reprocessing> {
  const writer = dryRun ? undefined : new Writer(db, logger, new Registry(), TRACE_WORKER);
  const run = new ReprocessRun(db, selection, writer, signal);
  const timer = setInterval(() => onProgress(run.figures), PROGRESS_MS);
  try {
    await run.run(policy);
    return run.figures;
  } finally {
    await writer?.close();
    clearInterval(timer);
    onProgress(run.figures);
  }
}
