import type { ApiError, Reply, Route, Sent } from '@spanhouse/model/api';
import { currentParam, type Params, withParams } from '../lib/url-state.ts';
import { apiKey } from './keys.ts';

export class ApiFailure extends Error {
  constructor(
    /** Zero when no answer came. */
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): boolean =>
  error instanceof ApiFailure && statuses.includes(error.status);

export interface Call<R extends Route> {
  params?: Sent<R, 'params'>;
  query?: Sent<R, 'query'> | Params;
  /** More of the query string, where an empty value means something. */
  search?: string;
  body?: Sent<R, 'body'>;
  /** Sent as it is, instead of a JSON body. Its type is the content type. */
  file?: Blob;
  signal?: AbortSignal;
  /** Instead of the key that the user signed in with. */
  key?: string | null;
}

export const sentence = (text: string): string => text.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase());

export async function send<R extends Route>(method: R['method'], path: R['path'], call: Call<R>): Promise<Response> {
  const key = call.key ?? apiKey.get();
  const project = currentParam('project') ?? 'default';
  const filled = path.replace(/:(\w+)/g, (_, name) =>
    encodeURIComponent((call.params as Record<string, string | number>)[name] ?? ''),
  );
  const response = await fetch(withParams(`/api/v1${filled}`, (call.query ?? {}) as Params, call.search), {
    method,
    signal: call.signal,
    body: call.file ?? JSON.stringify(call.body),
    headers: {
      ...(key && { authorization: `Bearer ${encodeURI(key)}` }),
      'x-spanhouse-project': encodeURIComponent(project),
      ...(call.body !== undefined && { 'content-type': 'application/json' }),
    },
  }).catch((error) => {
    throw call.signal?.aborted ? error : new ApiFailure(0, 'The server cannot be reached. Check that it is running.');
  });
  if (response.ok) return response;
  const reply = (await response.json().catch(() => null)) as ApiError | null;
  throw new ApiFailure(response.status, sentence(reply?.error?.message ?? `the server answered ${response.status}`));
}

/** The route is a type argument, so the contract is checked without its schemas entering the bundle. */
export async function request<R extends Route>(
  method: R['method'],
  path: R['path'],
  call: Call<R> = {},
): Promise<Reply<R>> {
  return (await send(method, path, call)).json();
}
