import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage, SetupError } from '@spanhouse/model';
import { encodeTraceRequest, messageType, type OtlpTraceRequest, type PartialSuccess } from '@spanhouse/otlp';

const PROTOBUF = 'application/x-protobuf';
const TRACES_PATH = '/v1/traces';
const RETRYABLE = new Set([429, 502, 503, 504]);
const ATTEMPTS = 8;
const LONGEST_WAIT_MS = 30_000;
const REPLY_TIMEOUT_MS = 60_000;

export interface Destination {
  /** The server's address, with or without the traces path. */
  endpoint: string;
  apiKey?: string;
  project?: string;
}

export const baseUrl = (endpoint: string): string => endpoint.replace(/(\/v1\/traces)?\/*$/, '');

/** The reply's message of this type, or nothing when it is something else, such as a proxy's error page. */
async function decodeReply<T>(response: Response, type: string): Promise<T | undefined> {
  const body = new Uint8Array(await response.arrayBuffer());
  if (!response.headers.get('content-type')?.startsWith(PROTOBUF)) return undefined;
  try {
    return messageType(type).toObject(messageType(type).decode(body), { longs: Number, defaults: true }) as T;
  } catch {
    return undefined;
  }
}

export async function request(
  { endpoint, apiKey, project }: Destination,
  method: string,
  path: string,
  type: string,
  body?: Buffer | string,
): Promise<Response> {
  const headers = {
    ...(body && { 'content-type': type }),
    ...(apiKey && { authorization: `Bearer ${apiKey}` }),
    ...(project && { 'x-spanhouse-project': project }),
  };
  const signal = AbortSignal.timeout(REPLY_TIMEOUT_MS);
  return fetch(baseUrl(endpoint) + path, { method, headers, body, signal }).catch((error: Error) => {
    throw new SetupError(
      `No server answered at ${endpoint} (${errorMessage(error.cause ?? error)}). ` +
        'Start one with `spanhouse serve`, or give its address with --endpoint.',
    );
  });
}

function waitMs(response: Response, attempt: number): number {
  const asked = Number.parseInt(response.headers.get('retry-after') ?? '', 10) * 1000;
  return Math.min(asked >= 0 ? asked : 250 * 2 ** attempt, LONGEST_WAIT_MS);
}

/** Sends one request, again while the server asks for that. Gives the server's note on spans that it rejected. */
export async function sendTraces(destination: Destination, traces: OtlpTraceRequest): Promise<PartialSuccess | null> {
  const body = encodeTraceRequest(traces);
  for (let attempt = 1; ; attempt++) {
    const response = await request(destination, 'POST', TRACES_PATH, PROTOBUF, body);
    if (response.ok) {
      type Reply = { partialSuccess: { rejected: number; errorMessage: string } | null };
      const partial = (await decodeReply<Reply>(response, 'ExportResponse'))?.partialSuccess;
      return partial?.rejected ? { rejected: partial.rejected, message: partial.errorMessage } : null;
    }
    const reason = (await decodeReply<{ message: string }>(response, 'RpcStatus'))?.message || response.statusText;
    if (!RETRYABLE.has(response.status) || attempt === ATTEMPTS) {
      const hint = response.status === 401 ? '\nGive an ingest key with --api-key.' : '';
      throw new SetupError(
        `${destination.endpoint} refused the traces with status ${response.status}: ${reason}${hint}`,
      );
    }
    await sleep(waitMs(response, attempt));
  }
}
