import { Worker } from 'node:worker_threads';
import type { Database } from '../database.ts';
import { KeyedQueue } from '../keyed-queue.ts';
import type { ProjectReader } from '../query/project-reader.ts';
import { readTraceView, type TraceView } from '../query/trace/views.ts';
import { isLarge } from '../read/locate.ts';
import { toThreadError } from '../thread-errors.ts';
import { type Job, type JobInput, type JobName, type JobReply, type JobResult, runJob } from './jobs.ts';

const MAX_THREADS = 2;
const HEAP_LIMIT_MB = 3072;

/** Works on each large trace in a thread of its own, where it holds up no request and its memory is soon given back. */
export class LargeTraces {
  private readonly queue = new KeyedQueue(MAX_THREADS);

  /** Without a script, the work is done in this thread. */
  constructor(
    private readonly db: Database,
    private readonly script?: string,
  ) {}

  /** The reply as JSON. Only one about a large trace takes a thread. */
  async view(reader: ProjectReader, view: TraceView): Promise<Buffer> {
    const locations = await reader.locate(view.traceIds);
    if (!locations.some(isLarge)) return Buffer.from(JSON.stringify(await readTraceView(reader, view, locations)));
    const { project, options } = reader;
    const json = await this.run(project, 'view', { project, limits: options.limits, view, locations }, options.signal);
    return Buffer.from(json.buffer, json.byteOffset, json.byteLength);
  }

  async run<Name extends JobName>(
    project: string,
    name: Name,
    input: JobInput<Name>,
    signal?: AbortSignal,
  ): Promise<JobResult<Name>> {
    const job: Job = { connection: this.db.connection, name, input };
    const reply = await this.queue.run(project, () => (this.script ? inThread(this.script, job, signal) : runJob(job)));
    if ('result' in reply) return reply.result as JobResult<Name>;
    throw toThreadError(reply);
  }
}

async function inThread(script: string, job: Job, signal?: AbortSignal): Promise<JobReply> {
  const cancelled: JobReply = { code: 'unavailable', message: 'the request was cancelled' };
  if (signal?.aborted) return cancelled;
  const worker = new Worker(script, { workerData: job, resourceLimits: { maxOldGenerationSizeMb: HEAP_LIMIT_MB } });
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
