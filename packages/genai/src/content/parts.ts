// Turns one piece of a message, in any provider's or framework's format, into an OpenTelemetry GenAI part.
import type { Json, MessagePart } from '@spanhouse/model';
import { asList, asString, dig, isObject, type JsonObject, parseIfJson, stringify } from '../json.ts';

type Maybe = Json | undefined;

export function textPart(content: Maybe, type = 'text'): MessagePart[] {
  return content === undefined || content === null || content === '' ? [] : [{ type, content: stringify(content) }];
}

export function toolCallPart(call: Maybe): MessagePart[] {
  if (!isObject(call)) return [];
  if (isObject(call.tool_call)) return toolCallPart(call.tool_call);
  const target = isObject(call.function) ? call.function : call;
  return [
    {
      type: 'tool_call',
      id: call.call_id ?? call.toolCallId ?? call.toolUseId ?? call.tool_call_id ?? call.id ?? null,
      name: target.name ?? call.toolName ?? call.tool_name ?? null,
      arguments: parseIfJson(target.arguments ?? target.args ?? target.input ?? null),
    },
  ];
}

/** Takes a result out of the wrapper that Vercel, Anthropic or Bedrock put round it. */
function unwrapResult(result: Json): Json {
  if (isObject(result) && typeof result.type === 'string' && /^(error-)?(json|text)$/.test(result.type)) {
    return result.value ?? result.text ?? result.content ?? result;
  }
  const [only, ...others] = Array.isArray(result) ? result : [];
  return isObject(only) && others.length === 0 ? (only.text ?? only.json ?? result) : result;
}

export function toolResultPart(id: Maybe, result: Maybe): MessagePart[] {
  return [{ type: 'tool_call_response', id: id ?? null, response: unwrapResult(result ?? null) }];
}

function toolResult(part: Maybe): MessagePart[] {
  if (!isObject(part)) return [];
  const id = part.call_id ?? part.tool_use_id ?? part.toolCallId ?? part.toolUseId ?? part.tool_call_id ?? part.id;
  return toolResultPart(id, part.response ?? part.result ?? part.output ?? part.content);
}

/** `holder` is a URL, base64 data, or an object that has one of them at some level. */
function media(holder: Maybe, modality: string | null, knownMime: string | null = null): MessagePart[] {
  if (isObject(holder)) {
    const mime = asString(holder.mime_type ?? holder.mimeType ?? holder.media_type ?? holder.mediaType) ?? knownMime;
    if (holder.file_id) return [{ type: 'file', modality, mime_type: mime, file_id: holder.file_id }];
    const location =
      holder.url ?? holder.image_url ?? holder.file_url ?? holder.fileUri ?? holder.file_uri ?? holder.uri;
    const data = holder.data ?? holder.bytes ?? holder.base64 ?? holder.base64_image ?? holder.file_data;
    const inner =
      holder.source ?? holder.image ?? holder.file ?? holder.input_audio ?? holder.audio ?? holder.s3Location;
    const format = modality && asString(holder.format) && `${modality}/${holder.format}`;
    return media(location ?? data ?? inner, modality, mime ?? format);
  }
  const value = asString(holder);
  const mime = knownMime ?? (value && /^data:([\w.+/-]+)/.exec(value)?.[1]) ?? null;
  const common = {
    modality: modality ?? /^(image|audio|video)\//.exec(mime ?? '')?.[1] ?? 'document',
    mime_type: mime,
  };
  return [
    value && /^[a-z][a-z\d+]{1,9}:/.test(value)
      ? { type: 'uri', ...common, uri: value }
      : { type: 'blob', ...common, content: value },
  ];
}

function audio(part: JsonObject): MessagePart[] {
  const transcript = textPart(asString(part.transcript ?? dig(part.audio, 'transcript')));
  const sound = media(part, 'audio').filter((found) => transcript.length === 0 || found.content !== null);
  return [...sound, ...transcript];
}

function reasoning(part: JsonObject): MessagePart[] {
  const body = [part.content, part.text, part.thinking, part.reasoning, part.summary].find(
    (item) => asList(item).length > 0,
  );
  return asList(body).flatMap((item) => textPart(dig(item, 'text') ?? item, 'reasoning'));
}

function byType(
  readers: [string, (part: JsonObject) => MessagePart[]][],
): Map<string, (part: JsonObject) => MessagePart[]> {
  return new Map(readers.flatMap(([types, read]) => types.split(' ').map((type) => [type, read] as const)));
}

const TYPED = byType([
  ['text input_text output_text', (part) => textPart(part.content ?? part.text)],
  ['refusal', (part) => textPart(part.refusal ?? part.content)],
  ['reasoning thinking', reasoning],
  ['tool_call tool-call tool_use function_call custom_tool_call', toolCallPart],
  [
    'tool_call_response tool-result tool_result function_call_output function_result custom_tool_call_output',
    toolResult,
  ],
  ['image image_url image-url input_image', (part) => media(part, 'image')],
  ['audio input_audio output_audio', (part) => audio(part)],
  ['file input_file document media', (part) => media(part, null)],
  ['blob uri', (part) => [part as MessagePart]],
]);

/** Gemini, Bedrock, Genkit and Haystack name a part by its only key. */
function untyped(part: JsonObject): MessagePart[] | null {
  const call = part.functionCall ?? part.function_call ?? part.toolUse ?? part.toolRequest ?? part.tool_call;
  if (isObject(call)) return toolCallPart(call);
  const result = part.functionResponse ?? part.function_response ?? part.toolResult ?? part.toolResponse;
  if (isObject(result)) return toolResult(result);
  const outcome = part.tool_call_result;
  if (isObject(outcome)) return toolResultPart(dig(outcome.origin, 'id'), outcome.result);
  const file = part.inlineData ?? part.inline_data ?? part.fileData ?? part.file_data ?? part.document ?? part.media;
  if (isObject(file)) return media(file, null);
  if (isObject(part.image)) return media(part.image, 'image');
  if (part.reasoningContent) return textPart(dig(part.reasoningContent, 'reasoningText', 'text'), 'reasoning');
  if (dig(part.reasoning, 'reasoning_text') !== undefined)
    return textPart(dig(part.reasoning, 'reasoning_text'), 'reasoning');
  if (typeof part.text === 'string') return textPart(part.text, part.thought === true ? 'reasoning' : 'text');
  return part.cachePoint ? [] : null;
}

/** Null when the value is no part of a known format. */
export function knownPart(part: Json): MessagePart[] | null {
  if (!isObject(part)) return null;
  // OpenInference wraps each part, and keeps a tool call beside the wrapper.
  if (isObject(part.message_content))
    return knownPart(part.tool_call ? { type: 'tool_call', tool_call: part.tool_call } : part.message_content);
  return (typeof part.type === 'string' ? TYPED.get(part.type)?.(part) : null) ?? untyped(part);
}

/** A message's content as parts. A part of an unknown type is kept as it is. */
export function toParts(content: Maybe): MessagePart[] {
  // Some emitters send a list of parts as JSON text.
  const parsed = typeof content === 'string' && content.startsWith('[') ? parseIfJson(content) : null;
  const items = Array.isArray(parsed) && parsed.some((item) => knownPart(item)) ? parsed : asList(content);
  return items.flatMap(
    (item) => knownPart(item) ?? (typeof dig(item, 'type') === 'string' ? [item as MessagePart] : textPart(item)),
  );
}
