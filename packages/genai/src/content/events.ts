// Messages that travel as GenAI events, which are span events or log records.
import {
  type Attributes,
  attributesToJson,
  type ContentRef,
  type Json,
  type LogView,
  type Message,
  type SpanEvent,
} from '@spanhouse/model';
import { decode, isObject, type JsonObject, parseIfJson, stringify } from '../json.ts';
import { unflatten } from './flattened.ts';
import { asText, findMessages, type Side, systemMessage, toMessage, withoutRepeatedResults } from './messages.ts';

export type Conversation = Record<Side, Message[]>;

interface GenAiEvent {
  name: string;
  attributes: Attributes;
  body: Json;
}

const CHOICE = 'gen_ai.choice';
const ROLE_BY_EVENT = new Map([
  ['gen_ai.system.message', 'system'],
  ['gen_ai.developer.message', 'system'],
  ['gen_ai.user.message', 'user'],
  ['gen_ai.assistant.message', 'assistant'],
  ['gen_ai.tool.message', 'tool'],
  [CHOICE, 'assistant'],
]);
const SYSTEM_KEY = 'gen_ai.system_instructions';
const LIST_KEYS: Record<Side, readonly string[]> = {
  input: ['gen_ai.input.messages', 'gen_ai.prompt'],
  output: ['gen_ai.output.messages', 'gen_ai.completion'],
};
const ANY_LIST_KEY = [SYSTEM_KEY, ...LIST_KEYS.input, ...LIST_KEYS.output];
const MESSAGE_KEYS = ['gen_ai.event.content', 'content', 'message', 'message.content', 'tool_calls'];

export const EVENT_CONTENT_KEYS: readonly string[] = [...MESSAGE_KEYS, 'tool.result'];

export function carriesMessages(eventName: string, attributes: Attributes): boolean {
  if (ROLE_BY_EVENT.has(eventName) || eventName === 'gen_ai.client.inference.operation.details') return true;
  return ANY_LIST_KEY.some((key) => attributes.has(key));
}

function sideOf(eventName: string): Side {
  return eventName === CHOICE ? 'output' : 'input';
}

export function eventRefs(events: readonly SpanEvent[], side: Side): ContentRef[] {
  const refs: ContentRef[] = [];
  events.forEach(({ name, attributes }, event) => {
    if (!name.startsWith('gen_ai.')) return;
    const keys = !ROLE_BY_EVENT.has(name) ? LIST_KEYS[side] : sideOf(name) === side ? MESSAGE_KEYS : [];
    const key = keys.find((candidate) => attributes.has(candidate));
    if (key) refs.push({ key, event });
  });
  return refs;
}

function payloadOf({ attributes, body }: GenAiEvent): JsonObject {
  const payload = decode(attributes.get('gen_ai.event.content')) ?? body;
  if (isObject(payload)) return payload;
  if (payload !== null && payload !== '') return { content: payload };
  const message = unflatten(attributes, 'message.*');
  return { ...attributesToJson(attributes), ...(message && { message }) };
}

function singleMessage(event: GenAiEvent, role: string): Message {
  const payload = payloadOf(event);
  const inner = payload.message ?? payload.content;
  const parsed = parseIfJson(inner ?? null);
  const isWhole =
    isObject(parsed) &&
    (parsed.role || parsed.parts || (payload.message && (parsed.content !== undefined || parsed.tool_calls)));
  return toMessage(isWhole ? { ...payload, content: null, ...parsed } : { ...payload, content: inner ?? null }, role);
}

function listed(events: readonly GenAiEvent[], keys: readonly string[]): Json[] {
  const values = events.flatMap(({ attributes, body }) =>
    keys.map((key) => decode(attributes.get(key)) ?? (isObject(body) ? parseIfJson(body[key] ?? null) : null)),
  );
  // An emitter may send a list when the call starts, and again when it ends.
  return [...new Map(values.filter((value) => value !== null).map((value) => [JSON.stringify(value), value])).values()];
}

/** Puts `system` in front, unless the messages already have it. */
export function withSystem(system: Message[], messages: Message[]): Message[] {
  const textOf = (list: Message[]): string =>
    list
      .flatMap(({ role, parts }) => (role === 'system' ? parts.map((part) => stringify(part.content ?? part)) : []))
      .join('')
      .replace(/\s/g, '');
  return textOf(messages).includes(textOf(system)) ? messages : [...system, ...messages];
}

function conversation(events: readonly GenAiEvent[]): Conversation {
  const read = (side: Side): Message[] => {
    const lists = listed(events, LIST_KEYS[side]).flatMap((value) => findMessages(value, side) ?? asText(value, side));
    if (lists.length > 0) return lists;
    return events.flatMap((event) => {
      const role = ROLE_BY_EVENT.get(event.name);
      return role && sideOf(event.name) === side ? singleMessage(event, role) : [];
    });
  };
  return {
    input: withSystem(systemMessage(listed(events, [SYSTEM_KEY])[0]), withoutRepeatedResults(read('input'))),
    output: read('output'),
  };
}

export function messagesFromEvents(events: readonly SpanEvent[]): Conversation {
  return conversation(events.map(({ name, attributes }) => ({ name, attributes, body: null })));
}

/** The messages in one span's log records, which must be in the order they were emitted. */
export function messagesFromLogs(logs: readonly LogView[]): Conversation {
  return conversation(
    logs
      .filter((log) => carriesMessages(log.eventName, log.attributes))
      .map((log) => ({ name: log.eventName, attributes: log.attributes, body: decode(log.body) })),
  );
}
