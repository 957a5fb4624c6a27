import { Worker } from 'node:worker_threads';
import type { ClickHouseConnection } from '@spanhouse/model';
import type { Reprocessing } from '@spanhouse/model/api';
import type { Reprocessor } from '@spanhouse/server';
import { type Database, KeyedQueue, type ThreadFailure, toThreadError } from '@spanhouse/store';
import { REPROCESS_WORKER } from '../paths.ts';
import type { Policies } from '../policies.ts';
import type { ReprocessJob } from './job.ts';

export interface ThreadInput extends ReprocessJob {
  connection: ClickHouseConnection;
}

export type ThreadMessage = { progress: Reprocessing } | { result: Reprocessing } | ThreadFailure;

const MAX_RUNS = 2;

/** In a server each run has a thread of its own, so that it holds up no request. A project's runs take turns. */
export function reprocessorOf(db: Database, policies: Policies): Reprocessor {
  const queue = new KeyedQueue(MAX_RUNS);
  return (selection, { dryRun, signal, onProgress }) =>
    queue.run(selection.project, async () => {
      const policy = await policies.of(selection.project);
      signal.throwIfAborted();
      const workerData: ThreadInput = { connection: db.connection, selection, policy, dryRun };
      const worker = new Worker(REPROCESS_WORKER, { workerData });
      signal.addEventListener('abort', () => worker.postMessage('stop'), { once: true });
      return new Promise<Reprocessing>((resolve, reject) => {
        worker.on('message', (message: ThreadMessage) => {
          if ('progress' in message) onProgress(message.progress);
          else if ('result' in message) resolve(message.result);
          else reject(toThreadError(message));
        });
        worker.once('error', reject).once('exit', () => reject(new Error('the thread that reprocesses has ended')));
      }).finally(() => worker.terminate());
    });
}
