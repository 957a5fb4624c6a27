import { type Logger, RequestError, type RequestErrorCode } from '@spanhouse/model';
import { ClickHouseError, describeError, isStorageError, lastingCause } from '@spanhouse/store';

export const GrpcCode = {
  ok: 0,
  invalidArgument: 3,
  permissionDenied: 7,
  resourceExhausted: 8,
  unimplemented: 12,
  internal: 13,
  unavailable: 14,
  unauthenticated: 16,
} as const;

const STATUSES: Record<RequestErrorCode, { http: number; grpc: number; retry?: true }> = {
  bad_request: { http: 400, grpc: GrpcCode.invalidArgument },
  unauthenticated: { http: 401, grpc: GrpcCode.unauthenticated },
  forbidden: { http: 403, grpc: GrpcCode.permissionDenied },
  not_found: { http: 404, grpc: GrpcCode.unimplemented },
  conflict: { http: 409, grpc: GrpcCode.invalidArgument },
  too_large: { http: 413, grpc: GrpcCode.resourceExhausted },
  unsupported_media_type: { http: 415, grpc: GrpcCode.unimplemented },
  query_too_costly: { http: 422, grpc: GrpcCode.resourceExhausted },
  rate_limited: { http: 429, grpc: GrpcCode.resourceExhausted, retry: true },
  overloaded: { http: 503, grpc: GrpcCode.unavailable, retry: true },
  unavailable: { http: 503, grpc: GrpcCode.unavailable, retry: true },
  not_configured: { http: 501, grpc: GrpcCode.unimplemented },
  provider_error: { http: 502, grpc: GrpcCode.internal },
  internal: { http: 500, grpc: GrpcCode.internal },
};

/** After a failure that came at once. SDKs make six attempts at most, which this spreads over their 10 s. */
const DEFAULT_RETRY_SECONDS = 2;

export interface Failure {
  code: RequestErrorCode;
  message: string;
  http: number;
  grpc: number;
  /** Set when the client should try again. */
  retryAfterSeconds: number | undefined;
}

/** An error's message may quote what was sent, so only its type and its stack's frames are logged. */
function describeBug(error: unknown): { type: string; stack: string } {
  if (!(error instanceof Error)) return { type: typeof error, stack: '' };
  const { name, message, stack = '' } = error;
  const lines = stack.split('\n').slice(message.split('\n').length);
  const code = (error as NodeJS.ErrnoException).code;
  return {
    type: error instanceof ClickHouseError ? describeError(error) : code ? `${name} (${code})` : name,
    stack: lines.filter((line) => line.startsWith('    at ')).join('\n'),
  };
}

function asRequestError(error: unknown, logger: Logger, route?: string): RequestError {
  if (error instanceof RequestError) return error;
  if (isStorageError(error)) {
    logger.error({ route, cause: describeError(error) }, 'a request failed');
    return new RequestError('unavailable', lastingCause(error) ?? 'storage is unavailable; try again');
  }
  // Fastify's own refusals, such as of a malformed URL or Content-Type.
  const { statusCode = 500, message = '' } = (error ?? {}) as { statusCode?: number; message?: string };
  if (statusCode < 500) {
    const known = Object.entries(STATUSES).find(([, { http }]) => http === statusCode)?.[0];
    return new RequestError((known as RequestErrorCode | undefined) ?? 'bad_request', message);
  }
  logger.error({ route, ...describeBug(error) }, 'a request met a bug');
  return new RequestError(
    'internal',
    "this is a bug in Spanhouse; please report it with the stack in the server's log",
  );
}

function withStatus({ code, message, retryAfterSeconds = DEFAULT_RETRY_SECONDS }: RequestError): Failure {
  const { http, grpc, retry } = STATUSES[code];
  return { code, message, http, grpc, retryAfterSeconds: retry && Math.ceil(retryAfterSeconds) };
}

/** For the API. `route` is for the log, so it is the route's pattern and never the URL. */
export const toFailure = (error: unknown, logger: Logger, route?: string): Failure =>
  withStatus(asRequestError(error, logger, route));

/** Never a 500, on which an exporter drops its batch. Another process, or a mended one, may still take it. */
export function toOtlpFailure(error: unknown, logger: Logger): Failure {
  const known = asRequestError(error, logger, 'OTLP');
  return withStatus(known.code === 'internal' ? new RequestError('unavailable', known.message) : known);
}
