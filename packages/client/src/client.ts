import { Datasets } from './datasets.ts';
import { type Experiment, type ExperimentOptions, ExperimentRun } from './experiment.ts';
import {
  type Body,
  type ConnectionOptions,
  Http,
  type Input,
  messageOf,
  REPEATABLE,
  type Reply,
  type RequestOptions,
  type RouteName,
  SpanhouseError,
} from './http.ts';
import { type PromptCacheOptions, Prompts } from './prompts.ts';
import { activeTraceId } from './tracing.ts';

export type NewScore = Exclude<Body<'POST /scores'>, unknown[]>;
export type Score = Reply<'POST /scores'>['data'][number];
export type PolicyAnswer = Reply<'POST /policy/check'>;

export interface SpanhouseOptions extends ConnectionOptions {
  prompts?: PromptCacheOptions;
}

export interface PolicyOptions {
  /** The default is 1 s. */
  timeoutMs?: number;
  /** The answer when the server gives none. The default is `allow`. */
  onFailure?: 'allow' | 'block';
}

export class Spanhouse {
  readonly prompts: Prompts;
  readonly datasets: Datasets;
  readonly #http: Http;

  constructor(options: SpanhouseOptions = {}) {
    this.#http = new Http(options);
    this.prompts = new Prompts(this.#http, options.prompts);
    this.datasets = new Datasets(this.#http);
  }

  /** Scores a trace, span or session. Without a target, it scores the trace of the active span. */
  async score(score: NewScore): Promise<Score> {
    // JSON would turn these into null.
    if (typeof score.value === 'number' && !Number.isFinite(score.value))
      throw new TypeError(`value is ${score.value}`);
    const trace_id = score.trace_id ?? (score.session_id ? undefined : activeTraceId());
    const { data, rejected } = await this.#http.request('POST /scores', { body: { ...score, trace_id } }, REPEATABLE);
    if (data[0]) return data[0];
    throw new SpanhouseError('bad_request', rejected[0]?.reason ?? 'the score was not stored');
  }

  /** Asks whether the budgets allow a model call. It never throws, and a failure gives an answer that is `stale`. */
  async checkPolicy(body: Body<'POST /policy/check'> = {}, options: PolicyOptions = {}): Promise<PolicyAnswer> {
    const { timeoutMs = 1000, onFailure = 'allow' } = options;
    try {
      return await this.#http.request('POST /policy/check', { body }, { timeoutMs });
    } catch (error) {
      const reason = `could not check the policy: ${messageOf(error)}`;
      this.#http.report(new Error(reason, { cause: error }));
      const amounts = { limit_usd: null, spent_usd: null, remaining_usd: null, retry_after_seconds: null };
      return { action: onFailure, reason, stale: true, budget: null, resets_at: null, as_of: null, ...amounts };
    }
  }

  /** Runs `task` on each item of a dataset, each in a trace of its own, and resolves once all are scored. */
  runExperiment<In = unknown, Out = unknown, Expected = unknown>(
    options: ExperimentOptions<In, Out, Expected>,
  ): Promise<Experiment> {
    return new ExperimentRun(this.#http, options).run();
  }

  /** Calls any route of the API that takes and gives JSON. */
  request<R extends RouteName>(route: R, input: Input<R>, options?: RequestOptions): Promise<Reply<R>> {
    return this.#http.request(route, input, options);
  }
}
