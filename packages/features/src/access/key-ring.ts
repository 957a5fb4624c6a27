import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, RequestError, type Task } from '@spanhouse/model';
import type { Database } from '@spanhouse/store';
import { describeError } from '@spanhouse/store';
import { type ApiKey, hashKey, listKeys } from './keys.ts';

const POLL_MS = 2000;
/** However many unknown keys arrive, they share loads that are at least this far apart. */
const MIN_INTERVAL_MS = 500;
const TIMEOUT_MS = 4000;

/** The valid keys, in memory. A known key never waits for ClickHouse, and goes on working while that is down. */
export class KeyRing {
  private keys = new Map<string, ApiKey>();
  private lastLoad: Promise<boolean> = Promise.resolve(true);
  private lastLoadAt = Number.NEGATIVE_INFINITY;
  private nextLoad: Promise<boolean> | undefined;
  private stopped = false;

  constructor(
    private readonly db: Database,
    private readonly logger: Logger,
  ) {}

  readonly task: Task = { name: 'load_keys', intervalMs: POLL_MS, run: () => this.refresh() };

  known(key: string): ApiKey | undefined {
    return this.keys.get(hashKey(key));
  }

  withId(id: string): ApiKey | undefined {
    for (const key of this.keys.values()) if (key.id === id) return key;
  }

  /** Undefined for a key that is not valid. An unknown key may be new, so that is decided by a load begun after the call. */
  async find(key: string): Promise<ApiKey | undefined> {
    const hash = hashKey(key);
    if (!this.keys.has(hash) && !(await this.refresh())) {
      throw new RequestError('unavailable', 'the key cannot be checked while storage is unavailable; try again');
    }
    return this.keys.get(hash);
  }

  /** Loads soon. Gives false if that failed. */
  refresh(): Promise<boolean> {
    this.nextLoad ??= this.lastLoad.then(async (wasWorking) => {
      await sleep(Math.max(0, this.lastLoadAt + MIN_INTERVAL_MS - performance.now()));
      this.nextLoad = undefined;
      this.lastLoad = this.load(wasWorking);
      return this.lastLoad;
    });
    return this.nextLoad;
  }

  stop(): void {
    this.stopped = true;
  }

  private async load(wasWorking: boolean): Promise<boolean> {
    this.lastLoadAt = performance.now();
    if (this.stopped) return false;
    try {
      const keys = await listKeys(this.db, AbortSignal.timeout(TIMEOUT_MS));
      this.keys = new Map(keys.filter((key) => !key.revokedAt).map((key) => [key.hash, key]));
      return true;
    } catch (error) {
      if (wasWorking && !this.stopped)
        this.logger.warn({ cause: describeError(error) }, 'cannot read the keys; using the last known ones');
      return false;
    }
  }
}
