import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage, type Json, RequestError } from '@spanhouse/model';
import { type Endpoint, EndpointError, type EndpointReply, type EndpointRequest } from '../core/endpoints.ts';
import { isDeeperThan, tooDeep } from '../core/json-limits.ts';
import { isObject, parsedOrText, textOf } from '../core/json-values.ts';
import type { Services } from '../core/services.ts';
import { asMessages, render, type Variables, variablesOf } from '../prompts/index.ts';
import { asRequestError, callModel, newSpanId, newTraceId, type OwnSpan } from '../runs/index.ts';
import { MAX_OUTPUT_BYTES, type Task } from './contract.ts';
import { fail, type Outcome } from './outcome.ts';
import { type ExperimentRow, type Settings, settingsOf } from './tables.ts';

/** SDKs export spans every five seconds, and a Collector may add as much again. */
export const SPANS_WAIT_MS = 30_000;
const ENDPOINT_ATTEMPTS = 3;
const MAX_RETRY_WAIT_MS = 60_000;

export interface Attempt {
  signal: AbortSignal;
  /** Told why, whenever a call has to wait and try again. */
  onWait(cause: string): void;
}

/** Fills in the output or the error. It rejects only when the signal aborts. */
export type RunTask = (outcome: Outcome, attempt: Attempt) => Promise<void>;

export function faultOfValue(value: Json, { ingestLimits: { maxValueDepth } }: Services): string | null {
  if (isDeeperThan(value, maxValueDepth)) return tooDeep(maxValueDepth);
  return Buffer.byteLength(JSON.stringify(value)) > MAX_OUTPUT_BYTES
    ? `is larger than ${MAX_OUTPUT_BYTES} bytes`
    : null;
}

const attributesOf = ({ id, name }: ExperimentRow, { row }: Outcome): OwnSpan['attributes'] => ({
  'tag.tags': ['experiment'],
  'spanhouse.experiment.id': id,
  'spanhouse.experiment.name': name,
  'spanhouse.experiment.item_id': row.item_id,
  'spanhouse.experiment.repetition': row.repetition,
});

/** The root of a result's own trace, for a task that ran elsewhere. */
export function rootSpanOf(experiment: ExperimentRow, outcome: Outcome, startMs: number): OwnSpan {
  const { row, item, output } = outcome;
  return {
    traceId: row.trace_id as string,
    spanId: row.span_id as string,
    name: `experiment ${experiment.name}`,
    startMs,
    endMs: startMs + (row.duration_ms ?? 0),
    error: row.error ?? undefined,
    attributes: {
      ...attributesOf(experiment, outcome),
      'openinference.span.kind': 'CHAIN',
      'input.value': item.input === null ? null : textOf(item.input),
      'output.value': output === null ? null : textOf(output),
    },
  };
}

function succeed(services: Services, outcome: Outcome, output: Json): void {
  const fault = faultOfValue(output, services);
  if (fault) fail(outcome, `the output ${fault}`);
  else outcome.output = output;
}

function promptTask(services: Services, experiment: ExperimentRow, task: Task & { kind: 'prompt' }): RunTask {
  const prompt = settingsOf(experiment).prompt as NonNullable<Settings['prompt']>;
  const connection = services.connections.get(experiment.project, task.connection);
  const [variable, another] = variablesOf(prompt.content);
  const soleVariable = variable && !another ? variable : 'input';
  return async (outcome, { signal, onWait }) => {
    const { row, item } = outcome;
    let messages: Awaited<ReturnType<typeof render>>;
    try {
      messages = await render(prompt, isObject(item.input) ? item.input : { [soleVariable]: item.input });
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      return fail(outcome, error.message);
    }
    const { span, generation, costUsd, error } = await callModel(services, {
      project: experiment.project,
      connection,
      model: task.model as string,
      messages: asMessages(messages),
      config: prompt.config,
      prompt: task.prompt ? { name: task.prompt, version: task.version as number } : null,
      traceId: newTraceId(),
      attributes: attributesOf(experiment, outcome),
      mode: 'background',
      signal,
      onRetry: (cause) => onWait(errorMessage(asRequestError(cause, connection))),
    });
    outcome.spans.push(span);
    Object.assign(row, { trace_id: span.traceId, span_id: span.spanId, duration_ms: generation?.durationMs ?? null });
    if (!generation) {
      signal.throwIfAborted();
      return fail(outcome, errorMessage(asRequestError(error, connection)));
    }
    row.cost_usd = outcome.spent = costUsd;
    if (costUsd === null) outcome.unpriced = `the model ${task.model}`;
    const { content, tool_calls: calls = [] } = generation.message;
    const { inputTokens, outputTokens } = generation.usage;
    const toolCalls = calls.map(({ function: called }) => ({
      name: called.name,
      arguments: parsedOrText(called.arguments),
    }));
    const tokens = (inputTokens ?? outputTokens) === null ? null : (inputTokens ?? 0) + (outputTokens ?? 0);
    outcome.facts = { tokens, toolCalls };
    succeed(services, outcome, content || (calls.length > 0 ? { tool_calls: toolCalls } : ''));
  };
}

/** Tries again when the application was not reached. A 500 or a time-out is its own doing, and so is the result. */
function callerOf(endpoint: Endpoint) {
  // After a 429 no item is sent until the wait is over.
  let notBefore = 0;
  return async (
    request: EndpointRequest,
    onWait: Attempt['onWait'],
  ): Promise<[EndpointReply | EndpointError, number]> => {
    const { signal } = request;
    for (let attempts = 1, failures = 0; ; attempts++) {
      while (Date.now() < notBefore) await sleep((notBefore - Date.now()) * (1 + Math.random()), null, { signal });
      const started = Date.now();
      const reply = await endpoint.post(request).catch((error: unknown) => {
        if (error instanceof EndpointError) return error;
        throw error;
      });
      const isError = reply instanceof EndpointError;
      const isLimited = !isError && reply.status === 429;
      const isPassing = isError ? !reply.isTimeout : [502, 503, 504].includes(reply.status);
      if (!isLimited && (!isPassing || ++failures === ENDPOINT_ATTEMPTS)) return [reply, started];
      const asked = isError ? 0 : Number(reply.headers.get('retry-after')) * 1000;
      const waitMs = Math.min(asked > 0 ? asked : 250 * 2 ** attempts, MAX_RETRY_WAIT_MS);
      if (isLimited) notBefore = Math.max(notBefore, Date.now() + waitMs);
      onWait(isError ? reply.message : `the endpoint ${endpoint.name} answered ${reply.status}`);
      await sleep(waitMs, null, { signal });
    }
  };
}

function endpointTask(services: Services, experiment: ExperimentRow, name: string): RunTask {
  const endpoint = services.endpoints.get(experiment.project, name);
  if (endpoint.problem) throw new Error(`the endpoint ${name} cannot be used: ${endpoint.problem}`);
  const call = callerOf(endpoint);
  return async (outcome, { signal, onWait }) => {
    const { row, item } = outcome;
    const [traceId, spanId] = [newTraceId(), newSpanId()];
    const { experiment_id, item_id, repetition } = row;
    // The expected value is left out, so that no application can pass by reading it.
    const body = { experiment_id, item_id, repetition, input: item.input, metadata: item.metadata };
    const headers = { traceparent: `00-${traceId}-${spanId}-01` };
    const [reply, started] = await call({ id: traceId, body, headers, signal }, onWait);
    Object.assign(row, { trace_id: traceId, span_id: spanId, duration_ms: Date.now() - started, follows_trace: 1 });
    row.wait_until = Date.now() + SPANS_WAIT_MS;
    if (reply instanceof EndpointError) fail(outcome, reply.message);
    else if (reply.status >= 300) fail(outcome, `the endpoint ${name} answered ${reply.status}: ${reply.text}`);
    else {
      const answer = /json/i.test(reply.headers.get('content-type') ?? '') ? parsedOrText(reply.text) : reply.text;
      const { output = answer, cost_usd: cost } = isObject(answer) && 'output' in answer ? answer : ({} as Variables);
      if (typeof cost === 'number' && cost >= 0 && cost <= 1e9) {
        row.cost_usd = outcome.spent = cost;
        row.follows_trace = 0;
      }
      succeed(services, outcome, output);
    }
    outcome.spans.push(rootSpanOf(experiment, outcome, started));
  };
}

/** Throws when this worker lacks the connection or the endpoint. An external task has nothing to run. */
export function taskOf(services: Services, experiment: ExperimentRow): RunTask | undefined {
  const { task } = settingsOf(experiment);
  if (task.kind === 'prompt') return promptTask(services, experiment, task);
  return task.kind === 'endpoint' ? endpointTask(services, experiment, task.endpoint) : undefined;
}
