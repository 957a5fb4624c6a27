/** A model call that failed. The message is the provider's own where there is one, and never holds the key. */
export class ProviderError extends Error {
  override readonly name = 'ProviderError';
  /** The HTTP status. Null for a time-out, a network error or a reply that could not be read. */
  readonly status: number | null;
  /** Whether the same call would fail again. */
  readonly isPermanent: boolean;
  readonly isTimeout: boolean;
  /** How long the provider asked to wait. */
  readonly retryAfterMs: number | null;

  constructor(
    message: string,
    facts: { status?: number | null; isPermanent?: boolean; isTimeout?: boolean; retryAfterMs?: number | null } = {},
  ) {
    super(message);
    this.status = facts.status ?? null;
    this.isPermanent = facts.isPermanent ?? false;
    this.isTimeout = facts.isTimeout ?? false;
    this.retryAfterMs = facts.retryAfterMs ?? null;
  }
}

const MAX_MESSAGE_LENGTH = 2000;
/**
 * A 429 that no wait mends: spent credit, a request larger than a minute's limit, or Gemini's daily or absent quota.
 * "Exceeded your current quota" is no sign, since Gemini also says it of the limit per minute.
 */
const EXHAUSTED = /insufficient_quota|spend_limit|Request too large|"quotaId":\s*"[^"]{0,200}PerDay|limit: 0\b(?!\.\d)/;
/** For errors inside a stream, which have no status of their own. */
const STATUSES = new Map<unknown, number>([
  ['invalid_request_error', 400],
  ['rate_limit_error', 429],
  ['rate_limit_exceeded', 429],
  ['insufficient_quota', 429],
  ['overloaded_error', 529],
]);

type Fields = Record<string, unknown>;
const fieldsOf = (value: unknown): Fields => (typeof value === 'object' && value !== null ? (value as Fields) : {});

function scrub(message: string, key: string | null): string {
  const forms = key ? [key, encodeURIComponent(key), JSON.stringify(key).slice(1, -1)] : [];
  return (
    forms
      .reduce((text, form) => text.replaceAll(form, '[key]'), message)
      .slice(0, MAX_MESSAGE_LENGTH)
      // OpenAI echoes a wrong key's two ends.
      .replace(/\b[\w-]+\*{4,}[\w-]*/g, '[key]')
  );
}

function retryAfterOf(headers: Headers | undefined, body: string): number | null {
  const after = headers?.get('retry-after') ?? '';
  const waits = [
    Number.parseFloat(headers?.get('retry-after-ms') ?? ''),
    /^[\d.]+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now(),
    Number(/"retryDelay":\s*"([\d.]+)s"/.exec(body)?.[1]) * 1000,
  ];
  return waits.find((ms) => ms >= 0) ?? null;
}

function parse(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    return undefined;
  }
}

/** From what the provider sent. `status` is null for an error in a reply that began with 200. */
export function refusalOf(body: string, status: number | null, key: string | null, headers?: Headers): ProviderError {
  const json = parse(body);
  const outer = fieldsOf(Array.isArray(json) ? json[0] : json);
  const inner = { ...outer, ...fieldsOf(outer.error) };
  const text = json === undefined ? body.trim() : JSON.stringify(json);
  const words = [inner.message, outer.error, outer.detail, text].find((value) => value && typeof value === 'string');
  const stated = typeof inner.code === 'number' && inner.code >= 400 && inner.code < 600 ? inner.code : undefined;
  const code = status ?? stated ?? STATUSES.get(inner.code) ?? STATUSES.get(inner.type) ?? null;
  return new ProviderError(scrub(String(words ?? `The provider answered ${code} with no message`), key), {
    status: code,
    isPermanent: code === 429 ? EXHAUSTED.test(text) : code !== null && code < 500 && code !== 408 && code !== 409,
    retryAfterMs: retryAfterOf(headers, body),
  });
}

/** Only the code is told, since the message holds the provider's address. */
export function networkErrorOf(error: unknown): ProviderError {
  const { code } = fieldsOf(fieldsOf(error).cause);
  return new ProviderError(`The connection to the provider failed${typeof code === 'string' ? ` (${code})` : ''}`);
}

/** From what the SDK threw or put in its stream. */
export function sdkErrorOf(error: unknown, key: string | null, wasSent: boolean): ProviderError {
  if (!(error instanceof Error)) return refusalOf(JSON.stringify({ error }), null, key);
  const { responseBody, statusCode } = error as { responseBody?: string; statusCode?: number };
  if (responseBody && (statusCode !== 200 || fieldsOf(parse(responseBody)).error)) {
    return refusalOf(responseBody, null, key);
  }
  // The SDK checks settings with zod, whose error lies two causes down.
  const { issues } = fieldsOf(fieldsOf(error.cause).cause) as { issues?: { path: string[]; message: string }[] };
  const faults = issues?.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; ');
  const message = wasSent
    ? `The provider's reply could not be read: ${error.message} ${responseBody ?? ''}`
    : `The settings were refused: ${faults ?? error.message}`;
  return new ProviderError(scrub(message.trim(), key), { isPermanent: !wasSent });
}
