import { setTimeout as sleep } from 'node:timers/promises';
import { RequestError } from '@spanhouse/model';
import { LAST_NS } from '@spanhouse/model/api';
import { defineOperation, type Operation } from '../core/operation.ts';
import { EventStream, type StreamEvent } from '../core/replies.ts';
import { type Reprocessing, reprocess } from './contract.ts';
import { reprocessInThread } from './thread.ts';

const PROGRESS_MS = 1000;

async function* progressOf(
  run: Promise<Reprocessing>,
  latest: () => Reprocessing | undefined,
): AsyncGenerator<StreamEvent> {
  let result: Reprocessing | undefined;
  while (!result) {
    const figures = latest();
    yield figures ? ['progress', figures] : null;
    result = await Promise.race([run, sleep(PROGRESS_MS, undefined, { ref: false })]);
  }
  yield ['done', result];
}

export const operations: Operation[] = [
  defineOperation(
    reprocess,
    async ({ project, body, caller: { signal } }, services) => {
      const { since = 0n, until = LAST_NS, dry_run: dryRun, stream, ...filters } = body;
      await services.settle(project);
      let figures: Reprocessing | undefined;
      const onProgress = (latest: Reprocessing): void => {
        figures = latest;
      };
      const run = reprocessInThread(services, { project, since, until, filters }, { dryRun, signal, onProgress }).catch(
        (error) => {
          throw signal.aborted
            ? new RequestError('unavailable', 'reprocessing was stopped; ask again to finish it')
            : error;
        },
      );
      if (!stream) return run;
      // The caller may be gone before the stream comes to ask for the outcome.
      run.catch(() => {});
      return new EventStream(progressOf(run, () => figures));
    },
    { isLong: true },
  ),
];
