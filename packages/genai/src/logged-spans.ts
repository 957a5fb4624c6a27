// Some emitters report a model call only in a log record. Such a record becomes a span, and is then like any other.
import { createHash } from 'node:crypto';
import { attributesToJson, type LogView, type SpanType } from '@spanhouse/model';
import { amount, count, text } from './fields/values.ts';

const INFERENCE = 'gen_ai.client.inference.operation.details';

/** The records that tell a run's story, by name. */
export const LOGGED_TYPES = new Map<string, SpanType>([
  ['claude_code.user_prompt', 'chain'],
  ['claude_code.api_request', 'generation'],
  ['claude_code.api_error', 'generation'],
  ['claude_code.tool_result', 'tool'],
  ['claude_code.assistant_response', 'event'],
  ['codex.user_prompt', 'chain'],
  ['codex.sse_event', 'generation'],
  ['codex.websocket_event', 'generation'],
  ['codex.tool_result', 'tool'],
  ['gemini_cli.user_prompt', 'chain'],
  ['gemini_cli.api_response', 'generation'],
  ['gemini_cli.api_error', 'generation'],
  ['gemini_cli.tool_call', 'tool'],
  [INFERENCE, 'generation'],
]);

/** What a span needs besides the record's attributes and origin. */
export interface LoggedSpan {
  traceId: string;
  spanId: string;
  parentSpanId: string | null;
  name: string;
  startTimeUnixNano: bigint;
  endTimeUnixNano: bigint;
}

const NS_PER_MS = 1_000_000n;
const NS_PER_HOUR = 3_600_000n * NS_PER_MS;
const MAX_DURATION_MS = 86_400_000;

function nameOf({ attributes, eventName, scopeName, body }: LogView): string | undefined {
  // Codex's own field names a line of its source, and Claude Code has its prefix only in the body.
  const named = text(attributes.get('event.name')) ?? eventName;
  const prefixed = scopeName.includes('claude_code') ? `claude_code.${named}` : null;
  const names = [named, prefixed, typeof body === 'string' && body.length < 64 ? body : null];
  return names.find((name): name is string => name !== null && LOGGED_TYPES.has(name));
}

function isWanted(name: string, { attributes, scopeName, traceId }: LogView): boolean {
  // Codex logs every event of a stream, and has usage on one.
  if (name.startsWith('codex.') && name.endsWith('_event')) return count(attributes.get('input_token_count')) !== null;
  // A record inside a trace has a span that tells of the same thing, though not always of its usage.
  if (traceId !== null) return name === 'claude_code.api_request' || name === 'gemini_cli.api_response';
  // Gemini CLI logs each call under this name too.
  return name !== INFERENCE || (scopeName !== 'gemini-cli' && attributes.has('gen_ai.usage.input_tokens'));
}

const digest = (digits: number, ...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, digits);

/**
 * The span that a record stands for, if any. Its ids depend on the record alone, so a record that is sent again is the
 * same span. Records outside a trace make one for each prompt, or else for each hour of a conversation.
 */
export function spanOfLog(log: LogView, nowNs: bigint): LoggedSpan | null {
  const name = nameOf(log);
  if (name === undefined || !isWanted(name, log)) return null;
  const { attributes } = log;
  const first = (...keys: string[]): string | null =>
    keys.map((key) => text(attributes.get(key))).find(Boolean) ?? null;
  // Where the record's own time is unset, each Collector on the way would put another in its place.
  const stamped = Date.parse(first('event.timestamp') ?? '');
  const ownTime = stamped > 0 ? BigInt(stamped) * NS_PER_MS : log.timeUnixNano;
  const end = log.timeUnixNano || ownTime || nowNs;
  const duration = BigInt(Math.round((amount(attributes.get('duration_ms'), MAX_DURATION_MS) ?? 0) * 1e6));

  const spanId = digest(16, name, String(ownTime), log.spanId, attributesToJson(attributes));
  const session = first('session.id', 'conversation.id', 'gen_ai.conversation.id');
  const run = first('prompt.id', 'prompt_id') ?? (session === null ? spanId : String(ownTime / NS_PER_HOUR));
  return {
    traceId: log.traceId ?? digest(32, session, run),
    spanId,
    parentSpanId: log.traceId === null ? null : log.spanId,
    name,
    startTimeUnixNano: end > duration ? end - duration : end,
    endTimeUnixNano: end,
  };
}
