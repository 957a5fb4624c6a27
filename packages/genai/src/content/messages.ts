// Finds the messages in a request, a response or a list, in any provider's or framework's format.
import type { Json, Message, MessagePart } from '@spanhouse/model';
import { asList, asString, dig, isObject, type JsonObject, parseIfJson } from '../json.ts';
import { CLASS_KEY, parseIfRepr } from '../python-repr.ts';
import { knownPart, textPart, toolCallPart, toolResultPart, toParts } from './parts.ts';

export type Side = 'input' | 'output';

const ROLES = new Map([
  ['system', 'system'],
  ['developer', 'system'],
  ['user', 'user'],
  ['human', 'user'],
  ['assistant', 'assistant'],
  ['ai', 'assistant'],
  ['model', 'assistant'],
  ['chatbot', 'assistant'],
  ['tool', 'tool'],
  ['function', 'tool'],
  ['tool-call', 'assistant'],
  ['tool-response', 'tool'],
]);
/** Where requests, responses and framework states keep their messages. */
const ENVELOPES: Record<Side, readonly string[]> = {
  input: [
    'messages',
    'contents',
    'input',
    'prompt',
    'message',
    'new_message',
    'items',
    'chat_history',
    'inputs',
    'kwargs',
    'args',
  ],
  output: [
    'choices',
    'candidates',
    'generations',
    'replies',
    'message',
    'output',
    'messages',
    'content',
    'outputs',
    'update',
    'kwargs',
  ],
};
/** Where they keep a bare text instead. */
const TEXT_KEYS: Record<Side, readonly string[]> = {
  input: ['prompt', 'input', 'contents', 'messages', 'question', 'query'],
  output: ['completion', 'output_text', 'content'],
};

export function defaultRole(side: Side): string {
  return side === 'input' ? 'user' : 'assistant';
}

/** Also takes LangChain's class names, such as `AIMessageChunk`, and Python enums, such as `MessageRole.USER`. */
function knownRole(name: Json | undefined): string | undefined {
  if (typeof name !== 'string' || name.length > 40) return undefined;
  return ROLES.get(name.toLowerCase().replace(/^\w+\.|message(chunk)?$/g, ''));
}

export function message(role: string, parts: MessagePart[]): Message {
  const onlyResults = parts.length > 0 && parts.every((part) => part.type === 'tool_call_response');
  return { role: onlyResults ? 'tool' : role, parts };
}

function partsOf(source: JsonObject, role: string): MessagePart[] {
  const content = source.parts ?? source.contents ?? source.content ?? source.blocks ?? source.text;
  const parts = toParts(content);
  const answers = source.tool_call_id ?? source.toolCallId;
  const isResult = role === 'tool' ? !source.parts || answers : role === 'user' && answers;
  if (isResult && !parts.some((part) => part.type === 'tool_call_response')) {
    return toolResultPart(answers ?? source.id, source.content ?? content);
  }
  const listed = [
    source.tool_calls,
    source.toolCalls,
    dig(source.additional_kwargs, 'tool_calls'),
    source.function_call,
  ]
    .map((calls) => asList(parseIfJson(calls ?? null)).flatMap(toolCallPart))
    .find((calls) => calls.length > 0);
  const thoughts = asString(source.reasoning_content ?? source.reasoning);
  const spoken = isObject(source.audio) ? toParts({ ...source.audio, type: 'audio' }) : [];
  const said = [...textPart(thoughts, 'reasoning'), ...parts, ...spoken, ...textPart(asString(source.refusal))];
  if (!parts.some((part) => part.type === 'tool_call')) return [...said, ...(listed ?? [])];
  // Some formats give each call twice. After a stream, only the list has the arguments.
  const byId = new Map(listed?.map((call) => [call.id, call]));
  return said.map((part) => (part.type === 'tool_call' && part.id !== null && byId.get(part.id)) || part);
}

/** Langfuse appends the tools that a call was offered to its messages. */
export function offeredTool(item: Json): Json {
  const tool = dig(item, 'role') === 'tool' && !dig(item, 'tool_call_id') ? dig(item, 'content') : null;
  const definition = dig(tool, 'function') ?? tool;
  const schema = dig(definition, 'parameters') ?? dig(definition, 'input_schema');
  return asString(dig(definition, 'name')) && isObject(schema) ? (tool ?? null) : null;
}

/** Some emitters send a tool's result both on its own and in the user's next message. */
export function withoutRepeatedResults(messages: Message[]): Message[] {
  const answered = new Set<Json | undefined>();
  const isNew = ({ type, id, response }: MessagePart): boolean => {
    if (type !== 'tool_call_response' || !id) return true;
    const result = JSON.stringify([id, response]);
    return !answered.has(result) && Boolean(answered.add(result));
  };
  return messages.flatMap((sent) => {
    if (sent.role === 'assistant') answered.clear();
    const parts = sent.parts.filter(isNew);
    return parts.length === 0 && sent.parts.length > 0 ? [] : { ...sent, parts };
  });
}

function finished(messages: Message[], source: JsonObject): Message[] {
  const reason = asString(source.finish_reason ?? source.finishReason ?? source.stop_reason ?? source.stopReason);
  const last = messages.at(-1);
  if (reason && last) last.finish_reason ??= reason;
  return messages;
}

/** Reads an object that is known to be a message. */
export function toMessage(source: JsonObject, fallbackRole: string): Message {
  const role = knownRole(source.role) ?? asString(source.role) ?? fallbackRole;
  const result = message(role, partsOf(source, role));
  const name = asString(source.name);
  if (name) result.name = name;
  finished([result], source);
  return result;
}

/** One system message from parts, whole messages or plain text. */
export function systemMessage(value: Json | undefined): Message[] {
  const parts = asList(value).flatMap((raw) => {
    const item = parseIfJson(raw);
    const whole = isObject(item) && (item.role || item.parts);
    return whole ? toMessage(item, 'system').parts : toParts([raw]);
  });
  return parts.length > 0 ? [{ role: 'system', parts }] : [];
}

function fromEnvelope(source: JsonObject, side: Side): Message[] | null {
  let found: Message[] | null = null;
  for (const key of ENVELOPES[side]) found ??= findMessages(parseIfJson(source[key] ?? null), side);
  for (const key of TEXT_KEYS[side]) {
    if (asString(source[key])) found ??= [message(defaultRole(side), textPart(source[key]))];
  }
  // A traced function's first argument.
  const [argument] = side === 'input' ? asList(source.args) : [];
  if (asString(argument)) found ??= asText(argument ?? null, side);
  if (found === null) return null;
  if (side === 'output') return finished(found, source);
  const config = isObject(source.config) ? source.config : source;
  const system = source.system ?? source.instructions ?? config.system_instruction ?? config.systemInstruction;
  return [...systemMessage(system), ...found];
}

/** AutoGen's messages name their source, which is the user or an agent. */
function speakerRole({ source, type }: JsonObject): string | undefined {
  if (typeof source !== 'string' || typeof type !== 'string' || !type.endsWith('Message')) return undefined;
  return source === 'user' ? 'user' : 'assistant';
}

function fromObject(source: JsonObject, side: Side): Message[] | null {
  const serialisedRole = source.lc && Array.isArray(source.id) ? knownRole(source.id.at(-1)) : undefined;
  if (serialisedRole && isObject(source.kwargs)) return [toMessage(source.kwargs, serialisedRole)];
  // OpenInference keeps AutoGen's tool results beside their message.
  if (isObject(source.message) && Array.isArray(source.function)) {
    const results = source.function.map(parseIfJson);
    const parts = results.flatMap((result) => toolResultPart(dig(result, 'call_id'), dig(result, 'content') ?? result));
    return [message('tool', parts)];
  }
  if (offeredTool(source)) return [];
  if (isObject(source.message) && side === 'output') {
    return finished(fromObject(source.message, side) ?? [toMessage(source.message, 'assistant')], source);
  }
  if (typeof source.role === 'string') return [toMessage(source, defaultRole(side))];
  const typedRole = knownRole(source.type) ?? knownRole(source[CLASS_KEY]) ?? speakerRole(source);
  const body = isObject(source.data) ? source.data : source;
  if (typedRole && body.content !== undefined) return [toMessage(body, typedRole)];
  if (Array.isArray(source.parts)) return [toMessage(source, defaultRole(side))];
  const enveloped = typeof source.type === 'string' && knownPart(source) ? null : fromEnvelope(source, side);
  if (enveloped) return enveloped;
  if (source.tool_calls || source.toolCalls) return [toMessage(source, 'assistant')];
  const parts = knownPart(source);
  if (parts === null) return null;
  const byModel = source.type === 'reasoning' || parts.some((part) => part.type === 'tool_call');
  return finished([message(byModel ? 'assistant' : defaultRole(side), parts)], source);
}

function fromList(items: Json[], side: Side): Message[] | null {
  const pairRole = items.length === 2 ? knownRole(items[0]) : undefined;
  if (pairRole) return [message(pairRole, toParts(items[1]))];
  const found = items.map((item) => findMessages(parseIfJson(item), side));
  if (found.every((messages) => messages === null)) return null;
  const result: Message[] = [];
  let open: Message | undefined;
  items.forEach((item, index) => {
    const loose =
      found[index] === null || (knownPart(item) !== null && !dig(item, 'role') && dig(item, 'index') === undefined);
    for (const next of found[index] ?? [message(defaultRole(side), toParts([item]))]) {
      // Parts that stand alone in a list belong to one message while the speaker stays the same.
      if (loose && open?.role === next.role) for (const part of next.parts) open.parts.push(part);
      else if (!loose || next.parts.length > 0) {
        result.push(next);
        open = loose ? next : undefined;
      }
    }
  });
  return result;
}

/** Null when the value holds no messages of a known format. */
export function findMessages(value: Json, side: Side): Message[] | null {
  const found = parseIfRepr(value);
  if (Array.isArray(found)) return fromList(found, side);
  return isObject(found) ? fromObject(found, side) : null;
}

/** Shows a value that holds no messages as the text of one. */
export function asText(value: Json, side: Side): Message[] {
  const texts = Array.isArray(value) && value.every((item) => typeof item === 'string') ? value : [value];
  const parts = texts.flatMap((text) => textPart(text));
  return parts.length > 0 ? [message(defaultRole(side), parts)] : [];
}
