import type { DraftSpan } from '../draft.ts';
import { type Destination, request } from '../send.ts';

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Calls a route under /api/v1, and throws a `Refusal` unless it succeeds. */
export type Api = <Reply>(method: string, path: string, body?: unknown) => Promise<Reply>;

/** What the demo adds through the API, beside its traces. */
export interface Resources {
  /** A plural noun, for the command's report. */
  name: string;
  /** Gives how many it added. It leaves alone whatever exists, so a second run adds nothing. */
  add(api: Api, traces: () => Iterable<DraftSpan[]>): Promise<number>;
}

export function apiOf(destination: Destination): Api {
  return async <Reply>(method: string, path: string, body?: unknown) => {
    const response = await request(destination, method, `/api/v1${path}`, 'application/json', JSON.stringify(body));
    const reply = (await response.json().catch(() => undefined)) as { error?: { message: string } } | undefined;
    if (!response.ok) throw new Refusal(response.status, reply?.error?.message ?? response.statusText);
    return reply as Reply;
  };
}

export async function exists(api: Api, path: string): Promise<boolean> {
  try {
    await api('GET', path);
    return true;
  } catch (error) {
    if (error instanceof Refusal && error.status === 404) return false;
    throw error;
  }
}
