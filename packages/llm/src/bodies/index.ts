import type { ChatMessage, ModelConfig } from '@spanhouse/model/api';
import { anthropicBody } from './anthropic.ts';
import { geminiBody } from './gemini.ts';
import { openaiBody } from './openai.ts';
import type { Body } from './shared.ts';

const BODIES = { openai: openaiBody, anthropic: anthropicBody, gemini: geminiBody };
export type RequestFormat = keyof typeof BODIES;

/**
 * The body for Chat Completions, Messages or generateContent, without the settings that the API lacks.
 * Throws a `RequestError` for a message that has no such form.
 */
export function requestBodyOf(format: RequestFormat, messages: ChatMessage[], config: ModelConfig = {}): Body {
  return BODIES[format](messages, config);
}
