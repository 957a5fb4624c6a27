import { parentPort, workerData } from 'node:worker_threads';
import { Database, toThreadFailure } from '@spanhouse/store';
import { createLogger } from '../logger.ts';
import { reprocess } from './job.ts';
import type { ThreadInput, ThreadMessage } from './thread.ts';

const input = workerData as ThreadInput;
const send = (message: ThreadMessage): void => parentPort?.postMessage(message);
const stop = new AbortController();
parentPort?.on('message', () => stop.abort());

await reprocess(new Database(input.connection), input, {
  logger: createLogger('warn'),
  signal: stop.signal,
  onProgress: (progress) => send({ progress }),
}).then(
  (result) => send({ result }),
  (error) => send(toThreadFailure(error)),
);
