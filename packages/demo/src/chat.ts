import { type Instrumentation, otelGenAi } from './instrumentations.ts';
import { type Message, type ModelRequest, type ModelResponse, type Part, type Prompt, text } from './model-call.ts';
import { type Model, tokensIn } from './models.ts';
import { attempt, Failure, type Trace } from './trace.ts';

/** Providers cache nothing shorter. */
const SHORTEST_CACHED_PREFIX = 1024;
const RETRIES = 2;

export interface ChatOptions {
  model: Model;
  prompt: Prompt;
  /** What the tools' schemas add to every request. */
  toolTokens?: number;
  streamed?: boolean;
  /** Outermost first. With two, each call is traced twice, as it is when libraries are stacked. */
  tracedBy?: readonly Instrumentation[];
}

export interface ToolUse {
  name: string;
  arguments: object;
  /** Does the tool's work inside its span, and returns its result or throws a `Failure`. */
  run(): unknown;
}

/** A conversation with one model. The caller scripts the replies; usage and timing follow from the text. */
export class Chat {
  readonly #messages: Message[] = [];
  #cachedTokens = 0;
  /** The tokens of every call so far. */
  inputTokens = 0;
  outputTokens = 0;

  constructor(readonly options: ChatOptions) {}

  ask(...parts: Part[]): this {
    this.#messages.push({ role: 'user', parts });
    return this;
  }

  answer(trace: Trace, answer: string, thought?: string): string {
    this.#complete(trace, [text(answer)], thought);
    return answer;
  }

  /** The model asks for tools, which run side by side. A tool's failure goes back to the model as its result. */
  useTools(trace: Trace, uses: readonly ToolUse[], thought?: string): void {
    const calls = uses.map((use) => ({ use, id: `call_${trace.random.base62(22)}` }));
    const parts = calls.map(
      ({ use, id }): Part => ({ type: 'tool_call', id, name: use.name, arguments: use.arguments }),
    );
    this.#complete(trace, parts, thought);
    trace.parallel(
      calls.map(
        ({ use, id }) =>
          () =>
            this.#runTool(trace, use, id),
      ),
    );
  }

  #runTool(trace: Trace, use: ToolUse, id: string): void {
    const attributes = {
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': use.name,
      'gen_ai.tool.type': 'function',
      'gen_ai.tool.call.id': id,
      'gen_ai.tool.call.arguments': JSON.stringify(use.arguments),
    };
    let result: unknown;
    const failure = attempt(() =>
      trace.span({ name: `execute_tool ${use.name}`, attributes }, (span) => {
        result = use.run();
        span.attributes['gen_ai.tool.call.result'] = typeof result === 'string' ? result : JSON.stringify(result);
      }),
    );
    const response = failure ? { error: failure.message } : result;
    this.#messages.push({ role: 'tool', parts: [{ type: 'tool_call_response', id, response }] });
  }

  #complete(trace: Trace, reply: Part[], thought: string | undefined): void {
    const { model, prompt, streamed = false, tracedBy = [otelGenAi] } = this.options;
    const request: ModelRequest = { model, prompt, streamed, messages: this.#messages };
    const parts: Part[] = thought && model.reasons ? [{ type: 'reasoning', content: thought }, ...reply] : reply;
    const traced = ([library, ...inner]: readonly Instrumentation[]): ModelResponse => {
      if (!library) return this.#respond(trace, parts);
      return trace.span(library.start(request), (span) => {
        const response = traced(inner);
        Object.assign(span.attributes, library.finish(request, response));
        return response;
      });
    };

    for (let retry = 0; ; retry++) {
      const failure = attempt(() => traced(tracedBy));
      if (!failure) break;
      if (retry === RETRIES) throw failure;
      trace.wait(1000 * 2 ** retry);
    }
    this.#messages.push({ role: 'assistant', parts: reply });
  }

  #respond(trace: Trace, parts: Part[]): ModelResponse {
    const { model, prompt, toolTokens = 0 } = this.options;
    const { random } = trace;
    if (random.chance(trace.overload)) {
      trace.wait(160);
      const message = `429 Too Many Requests: the tokens-per-minute limit for ${model.name} was reached`;
      throw new Failure('RateLimitError', message, 'File "app/llm.py", line 41, in complete');
    }

    const inputTokens = toolTokens + tokensIn(prompt.text + JSON.stringify(this.#messages));
    const reasoningTokens = model.reasons ? 64 * Math.ceil(random.logNormal(4, 0.6)) : undefined;
    const outputTokens = tokensIn(JSON.stringify(parts)) + (reasoningTokens ?? 0);
    const cacheRead = this.#cachedTokens;
    if (inputTokens >= SHORTEST_CACHED_PREFIX) this.#cachedTokens = inputTokens - (inputTokens % 128);
    const firstTokenMs = random.logNormal(model.firstTokenMs);
    trace.nowMs += firstTokenMs;
    trace.wait((outputTokens / model.tokensPerSecond) * 1000);
    this.inputTokens += inputTokens;
    this.outputTokens += outputTokens;
    return {
      id: model.idPrefix + random.base62(24),
      parts,
      finishReason: parts.some((part) => part.type === 'tool_call') ? 'tool_call' : 'stop',
      firstTokenMs,
      inputTokens,
      outputTokens,
      cacheReadTokens: model.caching && cacheRead,
      cacheWriteTokens: model.caching === 'explicit' ? this.#cachedTokens - cacheRead : undefined,
      reasoningTokens,
    };
  }
}
