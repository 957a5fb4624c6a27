// Runs the user's function over a dataset.
//
// Invariants:
// - A task or scorer that throws, hangs or gives nonsense is recorded as an error, never as a value.
// - A result is sent after its spans, so that the server's evaluators see the whole trace.
// - If a result cannot be recorded at all, no more tasks start and the run throws.
import { Datasets } from './datasets.ts';
import { type Body, type Http, messageOf, REPEATABLE, type Reply, SpanhouseError, sleep } from './http.ts';
import { flushSpans, newRoot, under } from './tracing.ts';

export type Experiment = Reply<'GET /experiments/:id'>;
export type ExperimentResult = Reply<'PUT /experiments/:id/results/:item_id'>;
type NewResult = Body<'PUT /experiments/:id/results/:item_id'>;
type SubmittedScore = NonNullable<NewResult['scores']>[number];

export interface Item<In, Expected> {
  id: string;
  input: In;
  expected: Expected;
  metadata: unknown;
}

/** Null or undefined skips the item. */
export type Verdict =
  number | boolean | { value: number | boolean; passed?: boolean; reason?: string } | null | undefined;

export interface ExperimentOptions<In, Out, Expected> extends Omit<Body<'POST /experiments'>, 'task' | 'dataset'> {
  dataset: string;
  task(
    input: In,
    about: { id: string; metadata: unknown; repetition: number; signal: AbortSignal },
  ): Out | Promise<Out>;
  /** By the name of the score. These run here, and `evaluators` run on the server. */
  scorers?: Record<string, (result: Item<In, Expected> & { output: Out }) => Verdict | Promise<Verdict>>;
  /** For each call of the task or of a scorer, and for a server that makes no progress. The default is 10 minutes. */
  timeoutMs?: number;
  onResult?(result: ExperimentResult): void;
}

const MAX_MESSAGE_LENGTH = 65_536;
const POLL_MS = 250;
const LONGEST_POLL_MS = 2000;

const errorText = (error: unknown): string => (messageOf(error) || 'it failed').slice(0, MAX_MESSAGE_LENGTH);

async function withTimeout<T>(ms: number, work: (signal: AbortSignal) => T | Promise<T>): Promise<T> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(new Error(`no answer in ${ms} ms`)), ms);
  const late = new Promise<never>((_, reject) => {
    controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
  });
  try {
    return await Promise.race([work(controller.signal), late]);
  } finally {
    clearTimeout(timer);
  }
}

function scoreOf(name: string, verdict: Verdict): SubmittedScore {
  if (verdict == null) return { name };
  const { value, passed, reason } =
    typeof verdict === 'object' ? verdict : { value: verdict, passed: null, reason: null };
  if (typeof value === 'boolean' || Number.isFinite(value)) {
    return { name, value, passed, reason: reason?.slice(0, MAX_MESSAGE_LENGTH) };
  }
  throw new Error(`the scorer gave ${String(value)}, which is not a boolean or a finite number`);
}

export class ExperimentRun<In, Out, Expected> {
  private readonly timeoutMs: number;
  private readonly reported = new Set<string>();

  constructor(
    private readonly http: Http,
    private readonly options: ExperimentOptions<In, Out, Expected>,
  ) {
    this.timeoutMs = options.timeoutMs ?? 600_000;
  }

  async run(): Promise<Experiment> {
    const { task, scorers: _, timeoutMs: _ms, onResult, ...settings } = this.options;
    if (typeof task !== 'function') throw new TypeError('task must be a function');
    const experiment = await this.http.request('POST /experiments', {
      body: { ...settings, task: { kind: 'external' } },
    });
    const params = { id: experiment.id };
    // The workers share one generator. When one of them throws, it closes for all.
    const trials = this.trialsOf(experiment);
    const work = async (): Promise<void> => {
      for await (const [item, repetition] of trials) {
        const result = await this.record(experiment, item, await this.attempt(experiment, item, repetition));
        onResult?.(result);
      }
    };
    const ends = await Promise.allSettled(Array.from({ length: experiment.concurrency }, work));
    const failure = ends.find((end) => end.status === 'rejected');
    if (failure) {
      await this.http.request('POST /experiments/:id/cancel', { params }).catch(() => {});
      throw failure.reason;
    }
    return this.untilScored(await this.http.request('POST /experiments/:id/finish', { params }, REPEATABLE));
  }

  private async *trialsOf({ dataset_version, repetitions }: Experiment): AsyncGenerator<[Item<In, Expected>, number]> {
    const items = new Datasets(this.http).items(this.options.dataset, { version: dataset_version ?? undefined });
    for await (const { id, input, expected, metadata } of items) {
      for (let repetition = 1; repetition <= repetitions; repetition++) {
        yield [{ id, input, expected, metadata } as Item<In, Expected>, repetition];
      }
    }
  }

  private async attempt(experiment: Experiment, item: Item<In, Expected>, repetition: number): Promise<NewResult> {
    const root = newRoot();
    const start_time = new Date().toISOString();
    const start = performance.now();
    let output: Out | undefined;
    let outcome: Pick<NewResult, 'output' | 'error'>;
    try {
      // A copy, so that a task that changes its input spoils neither the next repetition nor the scorers.
      const { id, input, metadata } = structuredClone(item);
      output = await withTimeout(this.timeoutMs, (signal) =>
        under(root, () => this.options.task(input, { id, metadata, repetition, signal })),
      );
      outcome = { output: JSON.parse(JSON.stringify(output) ?? 'null') };
    } catch (error) {
      outcome = { error: errorText(error) };
    }
    const facts = { trace_id: root.traceId, start_time, duration_ms: performance.now() - start };
    const scores = outcome.error ? [] : await this.score({ ...item, output: output as Out });
    const span = {
      ...facts,
      span_id: root.spanId,
      name: experiment.name,
      environment: 'spanhouse',
      input: item.input,
      output: outcome.output,
      status: outcome.error ? ('error' as const) : ('ok' as const),
      status_message: outcome.error,
      attributes: { 'spanhouse.experiment.id': experiment.id, 'spanhouse.experiment.item_id': item.id },
    };
    await flushSpans().catch((error) => this.reportOnce("could not export the task's spans", error));
    await this.http
      .request('POST /spans', { body: span }, REPEATABLE)
      .catch((error) => this.reportOnce("could not store a result's trace", error));
    return { ...outcome, ...facts, repetition, scores };
  }

  private score(result: Item<In, Expected> & { output: Out }): Promise<SubmittedScore[]> {
    const scores = Object.entries(this.options.scorers ?? {}).map(([name, scorer]) =>
      withTimeout(this.timeoutMs, async () => scoreOf(name, await scorer(result))).catch((error) => ({
        name,
        error: errorText(error),
      })),
    );
    return Promise.all(scores);
  }

  private async record({ id }: Experiment, item: Item<In, Expected>, result: NewResult): Promise<ExperimentResult> {
    const put = (body: NewResult): Promise<ExperimentResult> =>
      this.http.request('PUT /experiments/:id/results/:item_id', { params: { id, item_id: item.id }, body });
    try {
      return await put(result);
    } catch (error) {
      if (!(error instanceof SpanhouseError && error.code === 'too_large')) throw error;
      return put({ ...result, output: undefined, scores: [], error: `the result was refused: ${error.message}` });
    }
  }

  private async untilScored(first: Experiment): Promise<Experiment> {
    let experiment = first;
    let movedAt = performance.now();
    for (let waitMs = POLL_MS; experiment.status === 'running'; waitMs = Math.min(waitMs * 1.5, LONGEST_POLL_MS)) {
      if (performance.now() - movedAt > this.timeoutMs) {
        const reason = experiment.status_reason ?? 'is a worker running?';
        throw new SpanhouseError('timeout', `the server is not scoring experiment ${experiment.id}: ${reason}`);
      }
      await sleep(waitMs);
      const next = await this.http.request('GET /experiments/:id', { params: { id: experiment.id } });
      if (next.done + next.failed > experiment.done + experiment.failed) movedAt = performance.now();
      experiment = next;
    }
    return experiment;
  }

  private reportOnce(what: string, cause: unknown): void {
    if (!this.reported.has(what)) this.http.report(new Error(`${what}: ${messageOf(cause)}`, { cause }));
    this.reported.add(what);
  }
}
