import { parentPort, Worker, workerData } from 'node:worker_threads';
import type { ClickHouseConnection, Logger } from '@spanhouse/model';
import {
  Database,
  KeyedQueue,
  type Selection,
  type ThreadFailure,
  toThreadError,
  toThreadFailure,
} from '@spanhouse/store';
import { perProcess, type Services } from '../core/services.ts';
import type { Reprocessing } from './contract.ts';
import { type ReprocessJob, reprocessSpans } from './job.ts';

interface ThreadInput extends ReprocessJob {
  connection: ClickHouseConnection;
}

type ThreadMessage = { progress: Reprocessing } | { result: Reprocessing } | ThreadFailure;

const MAX_RUNS = 2;

const queueOf = perProcess(() => new KeyedQueue(MAX_RUNS));

/** In a server each run has a thread of its own, so that it holds up no request. A project's runs take turns. */
export function reprocessInThread(
  services: Services,
  selection: Selection,
  { dryRun, signal, onProgress }: { dryRun: boolean; signal: AbortSignal; onProgress: (figures: Reprocessing) => void },
): Promise<Reprocessing> {
  const { db, policies, scripts } = services;
  return queueOf(services).run(selection.project, async () => {
    const policy = await policies.of(selection.project);
    signal.throwIfAborted();
    const input: ThreadInput = { connection: db.connection, selection, policy, dryRun };
    const worker = new Worker(scripts.reprocess, { workerData: input });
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

/** The whole of that thread's script. */
export async function reprocessAsThread(logger: Logger, settleScript: string): Promise<void> {
  const input = workerData as ThreadInput;
  const send = (message: ThreadMessage): void => parentPort?.postMessage(message);
  const stop = new AbortController();
  parentPort?.on('message', () => stop.abort());
  await reprocessSpans(new Database(input.connection), input, {
    logger,
    settleScript,
    signal: stop.signal,
    onProgress: (progress) => send({ progress }),
  }).then(
    (result) => send({ result }),
    (error) => send(toThreadFailure(error)),
  );
}
