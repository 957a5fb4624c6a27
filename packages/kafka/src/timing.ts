import { setTimeout as sleep } from 'node:timers/promises';

/** Rejects when `work` takes longer than `ms`. The work itself goes on. */
export function withTimeout<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`no answer within ${ms} ms`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits longer for each failed attempt, with jitter, or until `signal` aborts. */
export function backOff(attempt: number, longestMs: number, signal?: AbortSignal): Promise<void> {
  const ms = Math.min(100 * 2 ** attempt, longestMs) * (0.5 + Math.random() / 2);
  return sleep(ms, undefined, { signal }).catch(() => {});
}

/** Lets tasks wait for a change that other tasks make. */
export class Changes {
  private readonly waiting = new Set<() => void>();

  notify(): void {
    for (const wake of this.waiting) wake();
  }

  /** Resolves at the next `notify`, or after `ms`. */
  next(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      this.waiting.add(wake);
    });
  }
}
