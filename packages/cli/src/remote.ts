// For commands that talk to a running server rather than to its stores.
import { baseUrl, type Destination } from '@spanhouse/demo';
import { errorMessage, RequestError, type RequestErrorCode, SetupError } from '@spanhouse/model';
import { API_PREFIX, type Reply, type Route, type Sent } from '@spanhouse/model/api';
import { type Command, InvalidArgumentError, Option } from 'commander';

function httpUrl(text: string): string {
  if (/^https?:\/\//.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError('Give a URL that starts with http:// or https://.');
}

/** Adds the options of a `Destination`. */
export function addDestination(command: Command, key: string): Command {
  const endpoint = new Option('--endpoint <url>', "the server's address").env('SPANHOUSE_ENDPOINT');
  return command
    .addOption(endpoint.argParser(httpUrl).default('http://127.0.0.1:4318'))
    .addOption(new Option('--api-key <key>', `${key}, if the server needs one`).env('SPANHOUSE_API_KEY'))
    .addOption(new Option('--project <name>', 'the project, unless the key has one').env('SPANHOUSE_PROJECT'));
}

interface Parts<R extends Route> {
  params?: Sent<R, 'params'>;
  query?: Sent<R, 'query'>;
  body?: Sent<R, 'body'>;
  /** The body of a route that takes a file. */
  file?: AsyncIterable<Uint8Array>;
}

const notSpanhouse = (endpoint: string, { status }: Response): SetupError =>
  new SetupError(`${endpoint} answered with status ${status}, but not as Spanhouse does.`);

/** Gives a reply that succeeded, with its body unread. */
export async function sendToServer<R extends Route>(
  { endpoint, apiKey, project }: Destination,
  route: R,
  { params, query, body, file }: Parts<R> = {},
): Promise<Response> {
  const path = route.path.replace(/:(\w+)/g, (_, name: string) => {
    const value = String((params as Record<string, unknown>)[name]);
    // A URL would drop these, and the request would reach another route.
    if (/^\.{0,2}$/.test(value)) throw new RequestError('bad_request', `${name}: must not be empty, . or ..`);
    return encodeURIComponent(value);
  });
  const search = new URLSearchParams();
  for (const [name, values] of Object.entries(query ?? {})) {
    for (const value of [values ?? []].flat()) search.append(name, String(value));
  }
  const headers = {
    ...(body !== undefined && { 'content-type': 'application/json' }),
    ...(apiKey && { authorization: `Bearer ${apiKey}` }),
    ...(project && { 'x-spanhouse-project': project }),
  };
  const url = `${baseUrl(endpoint)}${API_PREFIX}${path}?${search}`;
  // Unless redirects are errors, fetch keeps all of a stream in memory to send it again.
  const sent: RequestInit = file ? { body: file, duplex: 'half', redirect: 'error' } : { body: JSON.stringify(body) };
  const response = await fetch(url, { method: route.method, headers, ...sent }).catch((error) => {
    throw new SetupError(
      `No server answered at ${endpoint} (${errorMessage(error.cause ?? error)}). ` +
        'Start one with `spanhouse serve`, or give its address with --endpoint.',
    );
  });
  if (response.ok) return response;
  const reply = (await response.json().catch(() => null)) as { error?: { code: RequestErrorCode; message: string } };
  if (reply?.error?.message) throw new RequestError(reply.error.code, reply.error.message);
  throw notSpanhouse(endpoint, response);
}

export async function callServer<R extends Route>(to: Destination, route: R, parts?: Parts<R>): Promise<Reply<R>> {
  const response = await sendToServer(to, route, parts);
  return (await response.json().catch(() => Promise.reject(notSpanhouse(to.endpoint, response)))) as Reply<R>;
}
