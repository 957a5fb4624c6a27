import { type Json, type Message, type MessagePart, RequestError } from '@spanhouse/model';
import type { ChatMessage, ContentPart, ToolCall } from '@spanhouse/model/api';
import type { SpanDetail } from '../traces/contract.ts';
import type { TracedCall } from './contract.ts';
import { configOf } from './traced-config.ts';

const ROLES = new Set(['system', 'developer', 'user', 'assistant']);

const asText = (value: Json | undefined): string => (typeof value === 'string' ? value : JSON.stringify(value ?? null));

function imageOf({ type, modality, mime_type: mime, uri, content }: MessagePart): string | undefined {
  if (modality !== 'image' && !String(mime).startsWith('image/')) return undefined;
  if (type === 'uri' && typeof uri === 'string') return uri;
  return type === 'blob' && mime && typeof content === 'string' ? `data:${mime};base64,${content}` : undefined;
}

/** Providers pair a tool's result with its call by id, so where the trace has none they are paired in order. */
export function toChatMessages(messages: readonly Message[], warnings = new Set<string>()): ChatMessage[] {
  const chat: ChatMessage[] = [];
  const unanswered: string[] = [];
  let made = 0;
  const answer = (id: Json | undefined, result: Json | undefined): void => {
    const at = id ? unanswered.indexOf(String(id)) : 0;
    const [paired] = at < 0 ? [] : unanswered.splice(at, 1);
    chat.push({ role: 'tool', content: asText(result), tool_call_id: String(id || paired || `call_${++made}`) });
  };
  for (const { role, parts } of messages) {
    const said: ContentPart[] = [];
    const calls: ToolCall[] = [];
    for (const part of parts) {
      const url = imageOf(part);
      if (url) said.push({ type: 'image_url', image_url: { url } });
      else if (part.type === 'tool_call_response') answer(part.id, part.response ?? part.result);
      else if (part.type === 'text' && role === 'tool') answer(undefined, part.content);
      else if (part.type === 'text') said.push({ type: 'text', text: asText(part.content) });
      else if (part.type === 'tool_call') {
        const id = String(part.id || `call_${++made}`);
        unanswered.push(id);
        calls.push({
          id,
          type: 'function',
          function: { name: asText(part.name), arguments: asText(part.arguments ?? {}) },
        });
      } else if (part.type !== 'reasoning') warnings.add(`a part of the type ${part.type} was left out`);
    }
    if (said.length + calls.length === 0) continue;
    const [only] = said;
    chat.push({
      role: ROLES.has(role) ? (role as ChatMessage['role']) : 'user',
      content: !only ? null : said.length === 1 && only.type === 'text' ? only.text : said,
      ...(calls.length > 0 && { tool_calls: calls }),
    });
  }
  return chat;
}

/** What to send so that the model sees the traced call again. */
export function tracedCallOf(span: SpanDetail): Omit<TracedCall, 'variables'> {
  const warnings = new Set<string>();
  const content = toChatMessages(span.input_messages, warnings);
  if (content.length === 0) {
    throw new RequestError('bad_request', 'this span holds no input messages; its library may not record content');
  }
  return {
    content,
    config: configOf(span.request_model ?? span.model, span.model_parameters, span.tool_definitions),
    provider: span.provider,
    warnings: [...warnings],
  };
}
