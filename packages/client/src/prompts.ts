// The prompt cache.
//
// Invariants:
// - Once a prompt has loaded, `get` never waits for the server again. Only the server's word that it is gone drops it.
// - An entry holds every version of its label's rollout, so an outage moves no subject to another version.
// - Each entry has at most one load under way, and no timer keeps the process alive.
import { type Http, messageOf, SpanhouseError } from './http.ts';
import { type Fallback, Prompt, type PromptVersion } from './prompt.ts';

export interface PromptCacheOptions {
  /** A prompt older than this is still used, and is refreshed in the background. The default is 10 s. */
  maxAgeMs?: number;
  /** For each request for a prompt. The default is 5 s. */
  timeoutMs?: number;
}

export interface PromptOptions {
  /** The default is `production`. */
  label?: string;
  version?: number;
  /** A user or session, which always gets the same version of a rollout. */
  subject?: string;
  /** Used when the prompt cannot be fetched and is not in the cache. */
  fallback?: Fallback;
}

interface Loaded {
  stable: PromptVersion;
  /** Empty without a rollout. */
  ranges: { prompt: PromptVersion; start: number; end: number }[];
}

interface Entry {
  loaded?: Loaded;
  error?: Error;
  /** When the last load ended, well or not. */
  checkedAt?: number;
  loading?: Promise<void>;
}

const BUCKETS = 10_000;
const MAX_ENTRIES = 2000;

async function bucketOf(name: string, label: string, subject: string): Promise<number> {
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(`${name}\n${label}\n${subject}`));
  return new DataView(digest).getUint32(0) % BUCKETS;
}

export class Prompts {
  readonly #entries = new Map<string, Entry>();

  constructor(
    private readonly http: Http,
    private readonly options: PromptCacheOptions = {},
  ) {}

  async get(name: string, { version, subject, fallback, ...options }: PromptOptions = {}): Promise<Prompt> {
    if (version !== undefined && options.label !== undefined) throw new TypeError('give version or label, not both');
    const label = version === undefined ? (options.label ?? 'production') : undefined;
    const entry = this.entryOf(JSON.stringify([name, label, version]));
    const { maxAgeMs = 10_000 } = this.options;
    const isFirst = entry.checkedAt === undefined;
    const mustWait = !entry.loaded && (isFirst || !fallback);
    if (mustWait || performance.now() - (entry.checkedAt ?? 0) >= maxAgeMs) {
      entry.loading ??= this.refresh(entry, name, { label, version }, !mustWait || Boolean(fallback));
    }
    if (mustWait) await entry.loading;

    if (!entry.loaded) {
      if (fallback) return new Prompt(name, { content: fallback.content, config: fallback.config });
      throw entry.error;
    }
    const { stable, ranges } = entry.loaded;
    if (!subject || !label || ranges.length === 0) return new Prompt(name, stable);
    const bucket = await bucketOf(name, label, subject);
    return new Prompt(name, ranges.find(({ start, end }) => start <= bucket && bucket < end)?.prompt ?? stable);
  }

  /** A map keeps the order of insertion, so the first key is the one unused for longest. */
  private entryOf(key: string): Entry {
    const entry = this.#entries.get(key) ?? {};
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (this.#entries.size > MAX_ENTRIES) this.#entries.delete(this.#entries.keys().next().value as string);
    return entry;
  }

  private async refresh(entry: Entry, name: string, which: PromptOptions, isWorkedAround: boolean): Promise<void> {
    try {
      entry.loaded = await this.load(name, which);
    } catch (error) {
      entry.error = error as Error;
      if (error instanceof SpanhouseError && error.code === 'not_found') entry.loaded = undefined;
      const message = `could not fetch the prompt ${name}: ${messageOf(error)}`;
      if (isWorkedAround) this.http.report(new Error(message, { cause: error }));
    } finally {
      entry.checkedAt = performance.now();
      entry.loading = undefined;
    }
  }

  private async load(name: string, { label, version }: PromptOptions): Promise<Loaded> {
    const { timeoutMs = 5000 } = this.options;
    const fetchPrompt = (query: PromptOptions): Promise<PromptVersion> =>
      this.http.request('GET /prompts/:name', { params: { name }, query }, { timeoutMs, retries: 0 });
    const stable = await fetchPrompt({ label, version });
    const versions = new Map([[stable.version, Promise.resolve(stable)]]);
    const buckets = stable.rollouts.find((rollout) => rollout.label === label)?.buckets ?? [];
    const ranges = buckets.map(async ([version, start, end]) => {
      const prompt = versions.get(version) ?? fetchPrompt({ version });
      versions.set(version, prompt);
      return { prompt: await prompt, start, end };
    });
    return { stable, ranges: await Promise.all(ranges) };
  }
}
