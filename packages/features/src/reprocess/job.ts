import type { ProjectPolicy } from '@spanhouse/ingest';
import type { Logger } from '@spanhouse/model';
import { type Database, type Selection, Writer } from '@spanhouse/store';
import { Registry } from 'prom-client';
import type { Reprocessing } from './contract.ts';
import { ReprocessRun } from './run.ts';

const PROGRESS_MS = 200;

export interface ReprocessJob {
  selection: Selection;
  policy: ProjectPolicy;
  dryRun: boolean;
}

interface JobContext {
  logger: Logger;
  /** The built script of the thread that settles a large trace. */
  settleScript: string;
  signal: AbortSignal;
  onProgress(figures: Reprocessing): void;
}

/** Whether it ends, fails or is stopped, it first writes the totals of what it has changed. */
export async function reprocessSpans(
  db: Database,
  { selection, policy, dryRun }: ReprocessJob,
  { logger, settleScript, signal, onProgress }: JobContext,
): Promise<Reprocessing> {
  const writer = dryRun ? undefined : new Writer(db, logger, new Registry(), settleScript);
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
