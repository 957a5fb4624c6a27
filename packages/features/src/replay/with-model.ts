// The modes `call` and `hybrid`: a real model, and for `hybrid` the recorded answers of its tools.
import { errorMessage, type Message, RequestError } from '@spanhouse/model';
import type { ChatMessage, ToolCall } from '@spanhouse/model/api';
import type { Prompt } from '../prompts/contract.ts';
import { asMessages, catalogOf, render } from '../prompts/index.ts';
import {
  asRequestError,
  callModel,
  type ModelCall,
  newSpanId,
  type OwnSpan,
  toChatMessages,
  tracedCallOf,
} from '../runs/index.ts';
import type { SpanDetail, TraceSpan } from '../traces/contract.ts';
import { type Mode, type Outcome, type ReplayRequest, standInChain } from './plan.ts';
import { modelCallsIn, subtreeOf, textOf } from './recording.ts';
import { ToolResults } from './tool-results.ts';

const isInstruction = (message: object): boolean =>
  'role' in message && /^(system|developer)$/.test(String(message.role));
const callsTools = (call: SpanDetail): boolean =>
  call.output_messages.some(({ parts }) => parts.some((part) => part.type === 'tool_call'));

/** A trace holds no variables, so without them only the prompt's instructions can be used. */
async function withPrompt(
  prompt: Prompt,
  recorded: ChatMessage[],
  { variables }: ReplayRequest['options'],
): Promise<ChatMessage[]> {
  if (variables) return asMessages(await render(prompt, variables));
  const content =
    typeof prompt.content === 'string'
      ? [{ role: 'system' as const, content: prompt.content }]
      : prompt.content.filter(isInstruction);
  if (content.length === 0) {
    throw new RequestError(
      'bad_request',
      'the prompt has no system message to put in place of the recorded one; give variables to render all of it',
    );
  }
  return [...asMessages(await render({ content }, {})), ...recorded.filter((message) => !isInstruction(message))];
}

async function prepareCall(request: ReplayRequest, start: SpanDetail): Promise<ModelCall> {
  const { services, project, options, gaps, traceId, signal } = request;
  const traced = tracedCallOf(start);
  const prompt = options.prompt && (await catalogOf(services).prompt(project, options.prompt));
  if (options.variables && !prompt)
    throw new RequestError('bad_request', 'variables: give the prompt that they are for');
  const messages = prompt ? await withPrompt(prompt, traced.content, options) : traced.content;
  if (!options.variables) {
    gaps.lookAt("the model call's input", messages);
    for (const warning of traced.warnings) gaps.found.add(warning);
  }
  const config = { ...traced.config, ...prompt?.config, ...options.config } as ModelCall['config'];
  if (callsTools(start) && !config?.tools?.length) {
    gaps.found.add('the model called tools, but their definitions were not recorded and are not in config.tools');
  }
  const model = options.model ?? config?.model;
  if (!model) throw new RequestError('bad_request', 'the trace does not name its model; give one');
  const connection = services.connections.get(project, options.connection);
  const used = prompt && { name: prompt.name, version: prompt.version };
  return { project, connection, model, config, messages, prompt: used, traceId, signal };
}

/** A loop is its first call that could use tools, with what followed it. */
async function readLoop({ recording, gaps }: ReplayRequest): Promise<{ calls: TraceSpan[]; results: ToolResults }> {
  const { top, spans, part } = recording;
  const isCall = top.type === 'generation' && modelCallsIn(part).length === 1;
  const agent = isCall ? recording.ancestorsOf(top).findLast((span) => span.type === 'agent') : undefined;
  const around = isCall ? (agent ? subtreeOf(spans, agent) : spans) : part;
  const all = modelCallsIn(around).filter(
    (span) => !isCall || span.start_time > top.end_time || span.start_time === top.end_time,
  );
  const candidates = isCall ? [top, ...all.filter((span) => span !== top)] : all;
  const details = await recording.contentOfAll(candidates);
  const from = isCall
    ? 0
    : Math.max(
        details.findIndex((call) => call.tool_definitions.length > 0 || callsTools(call)),
        0,
      );
  const [start, ...later] = details.slice(from);
  const results = new ToolResults();
  if (!start) return { calls: [], results };

  const chatOf = (call: SpanDetail): ChatMessage[] => toChatMessages(call.input_messages as Message[]);
  const history = JSON.stringify(chatOf(start)).slice(0, -1);
  for (const messages of later.map(chatOf)) {
    // What tools said in earlier turns is part of the question, and may be out of date.
    const isContinuation = JSON.stringify(messages).startsWith(history);
    results.addConversation(isContinuation ? messages.slice(chatOf(start).length) : messages);
  }
  const tools = await recording.contentOfAll(
    around.filter((span) => span.type === 'tool' && span.start_time >= start.start_time),
  );
  results.addSpans(
    tools.flatMap(({ tool_name, name, input, output }) =>
      output === null ? [] : [{ name: tool_name ?? name, input: input ?? '', output }],
    ),
  );
  gaps.lookAt("a tool's result", results.all);
  if (callsTools(start) && results.all.length === 0)
    gaps.found.add('the model called tools, but none of their results was recorded');
  return { calls: candidates.slice(from), results };
}

function toolSpan(
  { traceId, parentSpanId }: ModelCall,
  { id, function: called }: ToolCall,
  result: string | undefined,
): OwnSpan {
  const now = Date.now();
  const attributes = {
    'gen_ai.operation.name': 'execute_tool',
    'gen_ai.tool.name': called.name,
    'gen_ai.tool.call.id': id,
    'gen_ai.tool.call.arguments': called.arguments,
    'gen_ai.tool.call.result': result,
  };
  const error = result === undefined ? 'the trace has no result for this call' : undefined;
  const name = `execute_tool ${called.name}`;
  return { traceId, spanId: newSpanId(), parentSpanId, name, startMs: now, endMs: now, error, attributes };
}

type Run = Omit<Outcome, 'recorded_output'> & { model_calls: number; tool_calls: number; warnings: string[] };

/** Without `results` it ends after one call, whatever the model asks for. */
async function runLoop({ services, options }: ReplayRequest, call: ModelCall, results?: ToolResults): Promise<Run> {
  const run: Run = {
    status: 'done',
    output: null,
    spans: [],
    model_calls: 0,
    tool_calls: 0,
    cost_usd: 0,
    warnings: [],
  };
  const messages = [...call.messages];
  for (;;) {
    const { span, generation, costUsd, error } = await callModel(services, { ...call, messages });
    run.spans.push(span);
    run.model_calls++;
    if (!generation) {
      const reason = call.signal?.aborted
        ? 'the replay was cancelled'
        : errorMessage(asRequestError(error, call.connection));
      return { ...run, status: 'error', output: null, reason };
    }
    const { message, warnings } = generation;
    run.output = message.content ?? '';
    run.cost_usd = costUsd === null || run.cost_usd === null ? null : (run.cost_usd ?? 0) + costUsd;
    run.warnings.push(...warnings);
    if (!results || !message.tool_calls?.length) return run;
    if (run.model_calls === options.max_model_calls) {
      return {
        ...run,
        status: 'stopped',
        reason: `the model still called tools after ${run.model_calls} calls (max_model_calls)`,
      };
    }
    messages.push(message);
    for (const asked of message.tool_calls) {
      const result = results.take(asked);
      run.spans.push(toolSpan(call, asked, result));
      if (result === undefined) {
        const reason = `the model called the tool ${asked.function.name}, and a result for these arguments was not recorded`;
        return { ...run, status: 'stopped', reason, unrecorded_call: asked };
      }
      run.tool_calls++;
      messages.push({ role: 'tool', tool_call_id: asked.id, content: result });
    }
  }
}

export const withModel: Mode = async (request) => {
  const { recording, options, traceId } = request;
  const loop = options.mode === 'hybrid' ? await readLoop(request) : undefined;
  const calls = loop?.calls ?? modelCallsIn(recording.part).slice(0, 1);
  const [first] = calls;
  if (!first) throw new RequestError('bad_request', 'there is no model call to replay; the mode live needs none');
  const call = await prepareCall(request, await recording.contentOf(first));
  const recorded_output = textOf(await recording.contentOf(calls.at(-1) ?? first));
  const above = recording.ancestorsOf(first);
  // A loop needs a root above its steps.
  if (loop && above.length === 0) above.push({ ...first, span_id: newSpanId(), name: 'replay' });
  const [root] = above;
  const rootInput = root && first.depth > 0 ? (await recording.detailOf(root.span_id)).input : null;

  return async () => {
    const startMs = Date.now();
    const run = await runLoop(request, { ...call, parentSpanId: above.at(-1)?.span_id }, loop?.results);
    (run.spans[0] as OwnSpan).spanId = first.span_id;
    // The clock has no finer steps than a millisecond, and the tree is ordered by it.
    for (const [at, span] of run.spans.entries()) {
      span.startMs = Math.max(span.startMs, (run.spans[at - 1]?.endMs ?? 0) + 0.001);
      span.endMs = Math.max(span.endMs, span.startMs);
    }
    const chain = standInChain(traceId, above, startMs);
    Object.assign(chain[0]?.attributes ?? {}, { 'input.value': rootInput, 'output.value': run.output });
    const { model, prompt = null } = call;
    return { ...run, spans: [...chain, ...run.spans], source_span_id: first.span_id, model, prompt, recorded_output };
  };
};
