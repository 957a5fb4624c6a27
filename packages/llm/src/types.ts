import type { ChatMessage, ModelConfig, ToolCall } from '@spanhouse/model/api';
import type { ProviderError } from './provider-error.ts';
import type { ConnectionKind } from './settings.ts';

export interface GenerateRequest {
  /** `config.model` is not read. */
  model: string;
  messages: ChatMessage[];
  config?: ModelConfig;
}

/** A tool call comes whole, after the text. */
export type Delta = { type: 'text' | 'reasoning'; text: string } | { type: 'tool_call'; toolCall: ToolCall };

/** Someone waits for an `interactive` call, so it goes first and gives up soon. A `background` one waits out 429s. */
export type Mode = 'interactive' | 'background';

export interface GenerateOptions {
  project: string;
  /** The default is `interactive`. */
  mode?: Mode;
  signal?: AbortSignal;
  /** Makes the call a stream. */
  onDelta?: (delta: Delta) => void;
  /** Told before each wait for another attempt. */
  onRetry?: (error: ProviderError, waitMs: number) => void;
}

/** Null when the provider did not report it. Input includes the cache, and output includes reasoning. */
export interface Usage {
  inputTokens: number | null;
  outputTokens: number | null;
  cacheReadTokens: number | null;
  cacheWriteTokens: number | null;
  reasoningTokens: number | null;
}

export type FinishReason = 'stop' | 'length' | 'tool_calls' | 'content_filter' | 'error' | 'other';

/** The times are those of the attempt that succeeded. */
export interface Generation {
  message: { role: 'assistant'; content: string | null; tool_calls?: ToolCall[] };
  reasoning: string | null;
  finishReason: FinishReason;
  usage: Usage;
  responseModel: string | null;
  responseId: string | null;
  /** In milliseconds since 1970. */
  startedAt: number;
  /** Null unless it was streamed. */
  firstTokenMs: number | null;
  durationMs: number;
  /** Settings that were dropped or changed. */
  warnings: string[];
}

export interface Connection {
  readonly name: string;
  readonly kind: ConnectionKind;
  /** The value for `gen_ai.provider.name`. */
  readonly provider: string;
  /**
   * Rejects with a `ProviderError`, with the signal's reason, with what a callback threw, or with a `RequestError`
   * when the request cannot be put in the provider's form or the project's queue is full.
   */
  generate(request: GenerateRequest, options: GenerateOptions): Promise<Generation>;
}
