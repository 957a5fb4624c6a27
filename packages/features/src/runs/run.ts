import { EventEmitter, on } from 'node:events';
import type { Delta } from '@spanhouse/llm';
import { errorMessage, RequestError } from '@spanhouse/model';
import { actorOf, type Call } from '../core/operation.ts';
import { EventStream, type StreamEvent } from '../core/replies.ts';
import type { Services } from '../core/services.ts';
import { asMessages, catalogOf, render } from '../prompts/index.ts';
import type { createRun, Run } from './contract.ts';
import { asRequestError, callModel, type ModelCall } from './model-call.ts';
import { newTraceId, storeSpans } from './own-spans.ts';

/** A model may think for minutes, and a proxy closes a stream that is silent. */
const KEEP_ALIVE_MS = 10_000;

async function prepare(call: Call<typeof createRun>, services: Services): Promise<ModelCall> {
  const { project, body } = call;
  const stored =
    body.prompt && body.content === undefined ? await catalogOf(services).prompt(project, body.prompt) : undefined;
  const template = body.content !== undefined && !body.prompt ? { content: body.content } : stored;
  if (!template) throw new RequestError('bad_request', 'give either prompt or content');
  const connection = services.connections.get(project, body.connection);
  const config = { ...stored?.config, ...body.config } as ModelCall['config'];
  const model = body.model ?? config?.model;
  if (!model) throw new RequestError('bad_request', "name a model, in model or in the prompt's config");
  return {
    project,
    connection,
    model,
    config,
    messages: asMessages(await render(template, body.variables)),
    prompt: stored && { name: stored.name, version: stored.version },
    traceId: newTraceId(),
    attributes: { 'tag.tags': ['playground'], 'spanhouse.run.by': actorOf(call) },
    signal: call.caller.signal,
  };
}

async function run(services: Services, call: ModelCall): Promise<Run> {
  const { span, generation, costUsd, error } = await callModel(services, call);
  const unstored = await storeSpans(services, call.project, [span]).then(
    () => [],
    (cause: unknown) => [`the trace of this run could not be stored: ${errorMessage(cause)}`],
  );
  if (!generation) {
    throw call.signal?.aborted
      ? new RequestError('unavailable', 'the run was cancelled')
      : asRequestError(error, call.connection);
  }
  const { message, usage } = generation;
  return {
    output: message.content ?? '',
    tool_calls: message.tool_calls ?? [],
    reasoning: generation.reasoning,
    finish_reason: generation.finishReason,
    trace_id: span.traceId,
    span_id: span.spanId,
    connection: call.connection.name,
    model: generation.responseModel ?? call.model,
    prompt: call.prompt ?? null,
    input_tokens: usage.inputTokens,
    output_tokens: usage.outputTokens,
    cache_read_tokens: usage.cacheReadTokens,
    cache_write_tokens: usage.cacheWriteTokens,
    reasoning_tokens: usage.reasoningTokens,
    cost_usd: costUsd,
    duration_ms: generation.durationMs,
    ttft_ms: generation.firstTokenMs,
    warnings: [...generation.warnings, ...unstored],
  };
}

const showDelta = (delta: Delta): unknown =>
  delta.type === 'tool_call' ? { type: delta.type, tool_call: delta.toolCall } : delta;

async function* stream(services: Services, call: ModelCall): AsyncGenerator<StreamEvent> {
  yield ['start', { trace_id: call.traceId }];
  const progress = new EventEmitter();
  const events = on(progress, 'event');
  const keepAlive = setInterval(() => progress.emit('event', null), KEEP_ALIVE_MS);
  const done = run(services, { ...call, onDelta: (delta) => progress.emit('event', ['delta', showDelta(delta)]) });
  const end = (): void => {
    clearInterval(keepAlive);
    progress.emit('event', 'end');
  };
  done.then(end, end);
  for await (const [event] of events) {
    if (event === 'end') break;
    yield event as StreamEvent;
  }
  yield ['done', await done];
}

export async function startRun(call: Call<typeof createRun>, services: Services): Promise<Run | EventStream> {
  const prepared = await prepare(call, services);
  return call.body.stream ? new EventStream(stream(services, prepared)) : run(services, prepared);
}
