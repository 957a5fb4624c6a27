import { RequestError } from '@spanhouse/model';
import type { ChatMessage, ContentPart, ModelConfig, ToolCall } from '@spanhouse/model/api';

export type Body = Record<string, unknown>;

/** Without the fields that are undefined. */
export const compact = (fields: Body): Body =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));

export const unlessEmpty = <T extends object>(value: T | undefined): T | undefined =>
  value && Object.keys(value).length > 0 ? value : undefined;

export const stopsOf = ({ stop }: ModelConfig): string[] | undefined =>
  typeof stop === 'string' ? [stop] : unlessEmpty(stop);

export const schemaOf = ({ response_format: format }: ModelConfig): Body | undefined =>
  format?.type === 'json_schema' ? format.json_schema.schema : undefined;

/** Without empty text, which Anthropic and Gemini refuse. */
export function partsOf({ content }: ChatMessage): ContentPart[] {
  const parts: ContentPart[] = typeof content === 'string' ? [{ type: 'text', text: content }] : (content ?? []);
  return parts.filter((part) => part.type !== 'text' || part.text !== '');
}

export const textsOf = (message: ChatMessage): string[] =>
  partsOf(message).flatMap((part) => (part.type === 'text' ? [part.text] : []));

/** Null for an address, which is left for the provider to fetch. */
export function inlineImage(url: string): { mediaType: string; data: string } | null {
  if (!/^data:/i.test(url)) return null;
  const [head, mediaType] = /^data:([^;,]+)(?:;[^,]*)?;base64,/i.exec(url.slice(0, 256)) ?? [];
  if (head && mediaType) return { mediaType, data: url.slice(head.length) };
  throw new RequestError('bad_request', "An image's data URL must have the form data:image/png;base64,…");
}

/** Anthropic and Gemini take only an object, so anything else goes inside one. */
export function argumentsOf({ function: { arguments: text } }: ToolCall): unknown {
  try {
    const value: unknown = JSON.parse(text.trim() || '{}');
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  } catch {}
  return { invalid_arguments: text };
}

/** Anthropic and Gemini take system text apart, and want the results of parallel tool calls in one user turn. */
export function conversationOf(
  messages: ChatMessage[],
  convert: (message: ChatMessage) => Body[],
): { system: string[]; turns: { isUser: boolean; parts: Body[] }[] } {
  const system: string[] = [];
  const turns: { isUser: boolean; parts: Body[] }[] = [];
  for (const message of messages) {
    if (message.role === 'system' || message.role === 'developer') {
      system.push(...textsOf(message));
      continue;
    }
    const isUser = message.role !== 'assistant';
    const parts = convert(message);
    const last = turns.at(-1);
    if (last?.isUser === isUser) last.parts.push(...parts);
    else if (parts.length > 0) turns.push({ isUser, parts });
  }
  return { system, turns };
}
