import { setMaxListeners } from 'node:events';
import type { Logger } from '@spanhouse/model';
import { Attempt, type Target } from './attempt.ts';
import type { Limiter, Outcome } from './limiter.ts';
import { ProviderError } from './provider-error.ts';
import { PROVIDERS, type SdkFactory } from './providers.ts';
import type { ConnectionKind } from './settings.ts';
import type { Connection, GenerateOptions, GenerateRequest, Generation, Mode } from './types.ts';

const ATTEMPTS: Record<Mode, number> = { interactive: 3, background: 6 };
const FIRST_BACKOFF_MS = 500;
const MAX_BACKOFF_MS = 30_000;
/** Asked to wait longer, an interactive call fails at once, and a background call asks again after this time. */
const MAX_WAIT_MS: Record<Mode, number> = { interactive: 10_000, background: 3_600_000 };

export interface ConnectionParts {
  target: Target;
  limiter: Limiter;
  logger: Logger;
  count: (outcome: Outcome) => void;
  sleep: (ms: number, signal?: AbortSignal) => Promise<void>;
}

function outcomeOf(error: unknown): Outcome {
  if (!(error instanceof ProviderError)) return 'aborted';
  if (error.status === 429 && !error.isPermanent) return 'rate_limited';
  return error.isTimeout ? 'timeout' : 'error';
}

/** Null when the call should give up. `failures` leaves out the 429s of a background call. */
function waitAfter(error: ProviderError, mode: Mode, attempts: number, failures: number): number | null {
  if (error.isPermanent || failures >= ATTEMPTS[mode]) return null;
  const asked = error.retryAfterMs;
  if (mode === 'interactive' && (error.isTimeout || (asked ?? 0) > MAX_WAIT_MS.interactive)) return null;
  if (asked) return Math.min(asked * (1 + Math.random() / 10), MAX_WAIT_MS[mode]);
  return Math.min(FIRST_BACKOFF_MS * 2 ** (attempts - 1), MAX_BACKOFF_MS) * (1 - Math.random() / 2);
}

export class ProviderConnection implements Connection {
  readonly provider: string;
  private sdk?: Promise<SdkFactory>;

  constructor(
    readonly name: string,
    readonly kind: ConnectionKind,
    private readonly parts: ConnectionParts,
  ) {
    this.provider = PROVIDERS[kind].otelName;
  }

  async generate({ model, messages, config }: GenerateRequest, options: GenerateOptions): Promise<Generation> {
    const { project, mode = 'interactive', signal, onDelta, onRetry } = options;
    const { target, limiter, logger, count, sleep } = this.parts;
    const provider = PROVIDERS[this.kind];
    const prepared = provider.prepare(messages, { ...config, model });
    this.sdk ??= provider.load();
    const call = { ...prepared, model, createModel: await this.sdk, signal, onDelta };
    // An experiment's calls share one signal, and Node warns of more than ten listeners.
    if (signal) setMaxListeners(0, signal);

    for (let attempts = 1, failures = 0; ; attempts++) {
      const release = await limiter.acquire(project, mode, signal);
      const attempt = new Attempt(target, call);
      let error: unknown;
      try {
        const generation = await attempt.run();
        count('ok');
        release('ok');
        return generation;
      } catch (thrown) {
        error = thrown;
      }

      const outcome = outcomeOf(error);
      const isWaitedOut = outcome === 'rate_limited' && mode === 'background';
      if (!isWaitedOut) failures++;
      // Before the slot is freed, or the next call would take it.
      const resume = isWaitedOut ? limiter.pause(project) : undefined;
      const limitBefore = limiter.limit;
      count(outcome);
      release(outcome);
      try {
        if (limiter.limit < limitBefore) {
          logger.warn({ connection: this.name, limit: limiter.limit }, 'Lowered the concurrency after a 429');
        }
        if (!(error instanceof ProviderError) || attempt.hasDelivered) throw error;
        const waitMs = waitAfter(error, mode, attempts, failures);
        if (waitMs === null) throw error;
        onRetry?.(error, waitMs);
        await sleep(waitMs, signal);
      } finally {
        resume?.();
      }
    }
  }
}
