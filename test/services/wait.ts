import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `check` gives a truthy value, for code that runs outside vitest. An error counts as "not yet". */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  limitMs = 120_000,
  intervalMs = 150,
): Promise<NonNullable<T>> {
  let cause: unknown;
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(intervalMs)) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`Waited ${limitMs / 1000} s for ${what}`, { cause });
}
