import { parentPort, Worker, workerData } from 'node:worker_threads';
import type { ClickHouseConnection } from '@spanhouse/model';
import { Database } from './database.ts';
import { KeyedQueue } from './keyed-queue.ts';
import { type ThreadFailure, toThreadError, toThreadFailure } from './thread-errors.ts';

const MAX_THREADS = 2;
const HEAP_LIMIT_MB = 3072;

/** Its input and result are plain data. */
type Work<Input, Result> = (db: Database, input: Input) => Promise<Result>;
type Outcome<Result> = { result: Result } | ThreadFailure;

interface Assignment<Input> {
  connection: ClickHouseConnection;
  input: Input;
}

async function perform<Input, Result>(
  work: Work<Input, Result>,
  { connection, input }: Assignment<Input>,
): Promise<Outcome<Result>> {
  const db = new Database(connection);
  try {
    return { result: await work(db, input) };
  } catch (error) {
    return toThreadFailure(error);
  } finally {
    await db.close();
  }
}

/** The whole of a thread's script. */
export async function runAsThread<Input, Result>(work: Work<Input, Result>): Promise<void> {
  const outcome = await perform(work, workerData as Assignment<Input>);
  const result = 'result' in outcome && outcome.result;
  parentPort?.postMessage(outcome, result instanceof Uint8Array ? [result.buffer as ArrayBuffer] : []);
}

/** Works on each large trace in a thread of its own, where it holds up no request and its memory is soon given back. */
export class LargeWork<Input, Result> {
  private readonly queue = new KeyedQueue(MAX_THREADS);

  /** `script` passes the same work to `runAsThread`. Without one, the work is done in this thread. */
  constructor(
    private readonly db: Database,
    private readonly work: Work<Input, Result>,
    private readonly script?: string,
  ) {}

  async run(project: string, input: Input, signal?: AbortSignal): Promise<Result> {
    const assignment = { connection: this.db.connection, input };
    const outcome = await this.queue.run(project, () =>
      this.script ? inThread<Result>(this.script, assignment, signal) : perform(this.work, assignment),
    );
    if ('result' in outcome) return outcome.result;
    throw toThreadError(outcome);
  }
}

async function inThread<Result>(script: string, assignment: unknown, signal?: AbortSignal): Promise<Outcome<Result>> {
  const cancelled: ThreadFailure = { code: 'unavailable', message: 'the request was cancelled' };
  if (signal?.aborted) return cancelled;
  const resourceLimits = { maxOldGenerationSizeMb: HEAP_LIMIT_MB };
  const worker = new Worker(script, { workerData: assignment, resourceLimits });
  try {
    return await new Promise((resolve, reject) => {
      worker.once('message', resolve).once('error', reject);
      worker.once('exit', () => reject(new Error('the thread of a large trace ended without a reply')));
      signal?.addEventListener('abort', () => resolve(cancelled), { once: true });
    });
  } finally {
    await worker.terminate();
  }
}
