import {
  type Connection,
  type GenerateOptions,
  type GenerateRequest,
  type Generation,
  ProviderError,
} from '@spanhouse/llm';
import {
  type AttributeValue,
  errorMessage,
  type Json,
  type Message,
  type MessagePart,
  parseJsonExact,
  RequestError,
} from '@spanhouse/model';
import { type ChatMessage, ModelConfig } from '@spanhouse/model/api';
import type { Services } from '../core/services.ts';
import { costOf, newSpanId, type OwnAttributes, type OwnSpan } from './own-spans.ts';

export interface ModelCall extends GenerateRequest, GenerateOptions {
  connection: Connection;
  traceId: string;
  parentSpanId?: string;
  prompt?: { name: string; version: number } | null;
  attributes?: OwnAttributes;
}

/** The span is not stored yet, so that the caller can store it with the rest of its trace. */
export type ModelOutcome = { span: OwnSpan } & (
  | { generation: Generation; costUsd: number | null; error?: undefined }
  | { generation?: undefined; costUsd?: undefined; error: unknown }
);

function argumentsOf(text: string): Json {
  try {
    return parseJsonExact(text);
  } catch {
    return text;
  }
}

/** In the shape of OpenTelemetry's GenAI conventions. */
function toMessage({ role, content, name, tool_calls = [], tool_call_id }: ChatMessage): Message {
  if (role === 'tool')
    return { role, name, parts: [{ type: 'tool_call_response', id: tool_call_id ?? null, response: content }] };
  const said = typeof content === 'string' ? [{ type: 'text', text: content } as const] : (content ?? []);
  const parts = said.map((part): MessagePart => {
    if (part.type === 'text') return { type: 'text', content: part.text };
    const [head, mime] = /^data:([^;,]+);base64,/.exec(part.image_url.url) ?? [];
    if (!head || !mime) return { type: 'uri', modality: 'image', uri: part.image_url.url };
    return { type: 'blob', modality: 'image', mime_type: mime, content: part.image_url.url.slice(head.length) };
  });
  for (const { id, function: called } of tool_calls)
    parts.push({ type: 'tool_call', id, name: called.name, arguments: argumentsOf(called.arguments) });
  return { role, name, parts };
}

function requestAttributes({ connection, model, messages, config = {}, prompt }: ModelCall): OwnAttributes {
  const settings = Object.entries(config)
    .filter(([key]) => key !== 'tools' && Object.hasOwn(ModelConfig.shape, key))
    .map(([key, value]) => [
      `gen_ai.request.${key === 'stop' ? 'stop_sequences' : key}`,
      typeof value === 'object' && !Array.isArray(value) ? JSON.stringify(value) : (value as AttributeValue),
    ]);
  return {
    ...Object.fromEntries(settings),
    'gen_ai.operation.name': 'chat',
    'gen_ai.provider.name': connection.provider,
    'gen_ai.request.model': model,
    'gen_ai.prompt.name': prompt?.name,
    'gen_ai.prompt.version': prompt && String(prompt.version),
    'gen_ai.input.messages': JSON.stringify(messages.map(toMessage)),
    'gen_ai.tool.definitions':
      config.tools && JSON.stringify(config.tools.map((tool) => ({ type: 'function', ...tool.function }))),
    'spanhouse.connection': connection.name,
  };
}

function responseAttributes({
  message,
  reasoning,
  finishReason,
  usage,
  responseModel,
  responseId,
  firstTokenMs,
}: Generation): OwnAttributes {
  const { role, parts } = toMessage(message);
  if (reasoning) parts.unshift({ type: 'reasoning', content: reasoning });
  return {
    'gen_ai.response.model': responseModel,
    'gen_ai.response.id': responseId,
    'gen_ai.response.finish_reasons': [finishReason],
    'gen_ai.usage.input_tokens': usage.inputTokens,
    'gen_ai.usage.output_tokens': usage.outputTokens,
    'gen_ai.usage.cache_read.input_tokens': usage.cacheReadTokens,
    'gen_ai.usage.cache_creation.input_tokens': usage.cacheWriteTokens,
    'gen_ai.usage.reasoning.output_tokens': usage.reasoningTokens,
    'gen_ai.output.messages': JSON.stringify([{ role, parts, finish_reason: finishReason }]),
    'spanhouse.ttft_ms': firstTokenMs,
  };
}

/** Calls a model and describes the call as a span, also when it fails or is cancelled. */
export async function callModel(services: Services, call: ModelCall): Promise<ModelOutcome> {
  const { connection, project, traceId, parentSpanId, model } = call;
  const startMs = Date.now();
  const attributes = { ...call.attributes, ...requestAttributes(call) };
  const base = { traceId, spanId: newSpanId(), parentSpanId, name: `chat ${model}` };
  let generation: Generation;
  try {
    generation = await connection.generate(call, call);
  } catch (error) {
    const said = call.signal?.aborted ? 'cancelled' : errorMessage(error);
    return { error, span: { ...base, startMs, endMs: Date.now(), error: said, attributes } };
  }
  const { startedAt, durationMs } = generation;
  const span = {
    ...base,
    startMs: startedAt,
    endMs: startedAt + durationMs,
    attributes: { ...attributes, ...responseAttributes(generation) },
  };
  // The answer has been paid for, so it is kept even while the prices cannot be read.
  return { span, generation, costUsd: await costOf(services, project, span).catch(() => null) };
}

/** For a caller who waits: a provider's failure in its own words. Any other error is given back as it is. */
export function asRequestError(error: unknown, connection: Connection): unknown {
  if (!(error instanceof ProviderError)) return error;
  const how = error.status === null ? 'failed' : `answered ${error.status}`;
  return new RequestError('provider_error', `the connection ${connection.name} ${how}: ${error.message}`);
}
