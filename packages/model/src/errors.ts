/** Why a request failed. `overloaded`, `rate_limited` and `unavailable` are worth retrying. `internal` is a bug. */
export type RequestErrorCode =
  | 'bad_request'
  | 'unauthenticated'
  | 'forbidden'
  | 'not_found'
  | 'conflict'
  | 'too_large'
  | 'unsupported_media_type'
  | 'query_too_costly'
  | 'rate_limited'
  | 'overloaded'
  | 'unavailable'
  | 'not_configured'
  | 'provider_error'
  | 'internal';

/** A failure whose message is meant for the client. */
export class RequestError extends Error {
  constructor(
    readonly code: RequestErrorCode,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

/** A failure that the operator can mend. Its message says how, and is printed without a stack. */
export class SetupError extends Error {}

export function errorMessage(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return error.errors.map(errorMessage).join('; ');
  return error instanceof Error ? error.message : String(error);
}
