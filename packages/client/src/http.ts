import type { Routes } from './routes.ts';

export type RouteName = keyof Routes;
export type Input<R extends RouteName> = Omit<Routes[R], 'reply'>;
export type Reply<R extends RouteName> = Routes[R]['reply'];
export type Body<R extends RouteName> = Routes[R] extends { body?: infer Sent } ? Sent : never;

export interface ConnectionOptions {
  /** The default is `SPANHOUSE_ENDPOINT`, or else `http://127.0.0.1:4318`. */
  endpoint?: string;
  /** The default is `SPANHOUSE_API_KEY`. */
  apiKey?: string;
  /** On a server without keys. The default is `SPANHOUSE_PROJECT`. */
  project?: string;
  /** Told of each failure that the client works around, such as by using a cached prompt. The default logs it. */
  onError?: (error: Error) => void;
  fetch?: typeof fetch;
}

export interface RequestOptions {
  /** For each attempt. The default is a minute. */
  timeoutMs?: number;
  /** After a failure that may pass. The default is 4, or 0 for POST and PATCH, which may not be safe to repeat. */
  retries?: number;
}

export class SpanhouseError extends Error {
  override readonly name = 'SpanhouseError';

  constructor(
    /** The API's error code, or `unreachable`, `timeout` or `bad_reply`. */
    readonly code: string,
    message: string,
    readonly status?: number,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

/** For a POST that replaces what it wrote before. */
export const REPEATABLE = { retries: 4 };
const PASSING = new Set([undefined, 429, 502, 503, 504]);
const LONGEST_WAIT_MS = 30_000;

export const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
export const messageOf = (error: unknown): string => (error instanceof Error && error.message) || String(error);

function parse(text: string): { error?: { code?: string; message?: string } } | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

export class Http {
  readonly endpoint: string;
  readonly #onError: (error: Error) => void;
  // Private to JavaScript too, so that logging the client does not print the key.
  readonly #headers: Record<string, string>;
  readonly #fetch: typeof fetch | undefined;

  constructor(options: ConnectionOptions) {
    const env = globalThis.process?.env ?? {};
    const { apiKey = env.SPANHOUSE_API_KEY, project = env.SPANHOUSE_PROJECT } = options;
    this.endpoint = (options.endpoint || env.SPANHOUSE_ENDPOINT || 'http://127.0.0.1:4318').replace(/\/+$/, '');
    if (!/^https?:\/\//.test(this.endpoint)) throw new TypeError('endpoint must start with http:// or https://');
    if (apiKey && !/^[!-~]*$/.test(apiKey.trim())) throw new TypeError('apiKey holds a character that no key has');
    this.#onError = options.onError ?? ((error) => console.warn(`Spanhouse: ${error.message}`));
    this.#fetch = options.fetch;
    this.#headers = {
      ...(apiKey && { authorization: `Bearer ${apiKey.trim()}` }),
      ...(project && { 'x-spanhouse-project': project }),
    };
  }

  /** Often called in the background, where a throw from the user's handler would end the process. */
  report(error: Error): void {
    try {
      this.#onError(error);
    } catch (thrown) {
      console.warn(`Spanhouse: onError threw ${messageOf(thrown)}`);
    }
  }

  async request<R extends RouteName>(route: R, input: Input<R>, options: RequestOptions = {}): Promise<Reply<R>> {
    const [method, pattern] = route.split(' ') as [string, string];
    const { timeoutMs = 60_000, retries = method === 'POST' || method === 'PATCH' ? 0 : REPEATABLE.retries } = options;
    const { params = {}, query = {}, body } = input as Record<string, Record<string, unknown> | undefined>;
    const path = pattern.replace(/:(\w+)/g, (_, name: string) => {
      const value = String(params[name] ?? '');
      // A URL would drop these, and the request would reach another route.
      if (/^\.{0,2}$/.test(value)) throw new TypeError(`${name} must not be empty, . or ..`);
      return encodeURIComponent(value);
    });
    const pairs = Object.entries(query).flatMap(([name, values]) =>
      [values ?? []].flat().map((value): [string, string] => [name, String(value)]),
    );
    const url = `${this.endpoint}/api/v1${path}${pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : ''}`;
    const headers = { ...this.#headers, ...(body && { 'content-type': 'application/json' }) };
    const init = { method, headers, body: JSON.stringify(body) };
    for (let attempt = 0; ; attempt++) {
      try {
        return (await this.send(url, init, timeoutMs)) as Reply<R>;
      } catch (error) {
        const { status, retryAfterSeconds } = error as SpanhouseError;
        if (attempt >= retries || !PASSING.has(status)) throw error;
        const waitMs = retryAfterSeconds ? retryAfterSeconds * 1000 : 500 * 2 ** attempt;
        await sleep(Math.min(waitMs, LONGEST_WAIT_MS) * (1 + Math.random() / 4));
      }
    }
  }

  private async send(url: string, init: RequestInit, timeoutMs: number): Promise<unknown> {
    const signal = AbortSignal.timeout(timeoutMs);
    let response: Response;
    let text: string;
    try {
      response = await (this.#fetch ?? fetch)(url, { ...init, signal });
      text = await response.text();
    } catch (error) {
      if (signal.aborted) throw new SpanhouseError('timeout', `${this.endpoint} did not answer in ${timeoutMs} ms`);
      const cause = messageOf((error as Error).cause ?? error);
      throw new SpanhouseError('unreachable', `no server answered at ${this.endpoint} (${cause})`);
    }
    const reply = parse(text);
    if (response.ok && reply) return reply;
    const { status, headers } = response;
    const { code = 'bad_reply', message = `${this.endpoint} answered ${status}, but not as Spanhouse does` } =
      reply?.error ?? {};
    throw new SpanhouseError(code, message, status, Number(headers.get('retry-after')) || undefined);
  }
}
