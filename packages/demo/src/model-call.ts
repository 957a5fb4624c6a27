import type { Model } from './models.ts';

export type Part =
  | { type: 'text' | 'reasoning'; content: string }
  | { type: 'blob'; modality: 'image'; mime_type: string; content: string }
  | { type: 'tool_call'; id: string; name: string; arguments: object }
  | { type: 'tool_call_response'; id: string; response: unknown };

export interface Message {
  role: 'user' | 'assistant' | 'tool';
  parts: Part[];
}

export interface Prompt {
  name: string;
  version: string;
  text: string;
}

export interface ModelRequest {
  model: Model;
  prompt: Prompt;
  messages: readonly Message[];
  streamed: boolean;
}

export interface ModelResponse {
  id: string;
  parts: Part[];
  finishReason: 'stop' | 'tool_call';
  firstTokenMs: number;
  inputTokens: number;
  outputTokens: number;
  cacheReadTokens: number | undefined;
  cacheWriteTokens: number | undefined;
  reasoningTokens: number | undefined;
}

export const text = (content: string): Part => ({ type: 'text', content });

export const textOf = (parts: readonly Part[]): string =>
  parts.flatMap((part) => (part.type === 'text' ? [part.content] : [])).join('\n');
