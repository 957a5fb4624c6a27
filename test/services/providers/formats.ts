// Replies in each provider's wire format.

export type Format = 'openai' | 'anthropic' | 'gemini';

/** Input includes the cache, and output includes reasoning. */
export interface MockUsage {
  input: number;
  output: number;
  cacheRead?: number;
  cacheWrite?: number;
  reasoning?: number;
}

export interface Answer {
  model: string;
  text: string;
  reasoning: string;
  toolCalls: { id: string; name: string; arguments: string }[];
  finish: 'stop' | 'length' | 'tool_calls' | 'content_filter';
  usage: MockUsage | null;
}

interface Wire {
  whole(answer: Answer): object;
  /** A stream that is cut short has only `head`. */
  stream(answer: Answer, request: any): { head: object[]; tail: (object | string)[] };
  error(status: number, message: string): object;
}

const words = (text: string) => text.match(/\s*\S+\s*|\s+/g) ?? [];
const halves = (text: string) => [text.slice(0, text.length >> 1), text.slice(text.length >> 1)];

const openaiUsage = (usage: MockUsage | null) =>
  usage && {
    prompt_tokens: usage.input,
    completion_tokens: usage.output,
    total_tokens: usage.input + usage.output,
    prompt_tokens_details: { cached_tokens: usage.cacheRead },
    completion_tokens_details: { reasoning_tokens: usage.reasoning },
  };

const openai: Wire = {
  whole: ({ model, text, reasoning, toolCalls, finish, usage }) => {
    const calls = toolCalls.map(({ id, ...call }) => ({ id, type: 'function', function: call }));
    const message = {
      role: 'assistant',
      content: calls.length > 0 ? text || null : text,
      // OpenAI shows no reasoning. This field is that of compatible servers.
      reasoning_content: reasoning || undefined,
      tool_calls: calls.length > 0 ? calls : undefined,
    };
    const choices = [{ index: 0, message, finish_reason: finish }];
    return { id: 'reply-1', object: 'chat.completion', created: 1, model, choices, usage: openaiUsage(usage) };
  },
  stream: ({ model, text, reasoning, toolCalls, finish, usage }, request) => {
    const base = { id: 'reply-1', object: 'chat.completion.chunk', created: 1, model };
    const chunk = (delta: object, finish_reason: string | null = null) => ({
      ...base,
      choices: [{ index: 0, delta, finish_reason }],
    });
    const deltas = [
      { role: 'assistant', content: '' },
      ...words(reasoning).map((word) => ({ reasoning_content: word })),
      ...words(text).map((word) => ({ content: word })),
      ...toolCalls.flatMap(({ id, name, arguments: json }, index) => [
        { tool_calls: [{ index, id, type: 'function', function: { name, arguments: '' } }] },
        ...halves(json).map((half) => ({ tool_calls: [{ index, function: { arguments: half } }] })),
      ]),
    ];
    const counts = usage && request.stream_options?.include_usage ? [{ choices: [], usage: openaiUsage(usage) }] : [];
    return {
      head: deltas.map((delta) => chunk(delta)),
      tail: [chunk({}, finish), ...counts.map((count) => ({ ...base, ...count })), '[DONE]'],
    };
  },
  error: (status, message) => ({
    error: {
      message,
      type: status >= 500 ? 'server_error' : status === 429 ? 'requests' : 'invalid_request_error',
      param: null,
      code: status === 429 ? 'rate_limit_exceeded' : null,
    },
  }),
};

const STOP_REASONS = { stop: 'end_turn', length: 'max_tokens', tool_calls: 'tool_use', content_filter: 'refusal' };
const ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  429: 'rate_limit_error',
  529: 'overloaded_error',
};

/** Anthropic always reports usage, and its input leaves out the cache. */
function anthropicMessage({ model, usage }: Answer) {
  const { input = 0, output = 0, cacheRead, cacheWrite } = usage ?? {};
  return {
    id: 'reply-1',
    type: 'message',
    role: 'assistant',
    model,
    stop_sequence: null,
    usage: {
      input_tokens: input - (cacheRead ?? 0) - (cacheWrite ?? 0),
      cache_read_input_tokens: cacheRead,
      cache_creation_input_tokens: cacheWrite,
      output_tokens: output,
    },
  };
}

const anthropic: Wire = {
  whole: (answer) => ({
    ...anthropicMessage(answer),
    content: [
      ...(answer.reasoning ? [{ type: 'thinking', thinking: answer.reasoning, signature: 'c2ln' }] : []),
      ...(answer.text ? [{ type: 'text', text: answer.text }] : []),
      ...answer.toolCalls.map(({ id, name, arguments: json }) => ({
        type: 'tool_use',
        id,
        name,
        input: JSON.parse(json),
      })),
    ],
    stop_reason: STOP_REASONS[answer.finish],
  }),
  stream: (answer) => {
    const { usage, ...message } = anthropicMessage(answer);
    const head: object[] = [
      {
        type: 'message_start',
        message: { ...message, content: [], stop_reason: null, usage: { ...usage, output_tokens: 1 } },
      },
      { type: 'ping' },
    ];
    let index = 0;
    const block = (content_block: object, type: string, field: string, pieces: string[]) => {
      if (pieces.length === 0) return;
      head.push({ type: 'content_block_start', index, content_block });
      for (const piece of pieces) head.push({ type: 'content_block_delta', index, delta: { type, [field]: piece } });
      head.push({ type: 'content_block_stop', index: index++ });
    };
    block({ type: 'thinking', thinking: '' }, 'thinking_delta', 'thinking', words(answer.reasoning));
    block({ type: 'text', text: '' }, 'text_delta', 'text', words(answer.text));
    for (const { id, name, arguments: json } of answer.toolCalls) {
      block({ type: 'tool_use', id, name, input: {} }, 'input_json_delta', 'partial_json', halves(json));
    }
    const delta = { stop_reason: STOP_REASONS[answer.finish], stop_sequence: null };
    return {
      head,
      tail: [{ type: 'message_delta', delta, usage: { output_tokens: usage.output_tokens } }, { type: 'message_stop' }],
    };
  },
  error: (status, message) => ({
    type: 'error',
    error: { type: ERROR_TYPES[status] ?? (status >= 500 ? 'api_error' : 'invalid_request_error'), message },
  }),
};

const FINISH_REASONS = { stop: 'STOP', length: 'MAX_TOKENS', tool_calls: 'STOP', content_filter: 'SAFETY' };

function geminiReply({ model, finish, usage }: Answer, parts: object[], isLast: boolean) {
  const finishReason = isLast ? FINISH_REASONS[finish] : undefined;
  return {
    candidates: [{ content: { role: 'model', parts }, finishReason, index: 0 }],
    usageMetadata:
      isLast && usage
        ? {
            promptTokenCount: usage.input,
            cachedContentTokenCount: usage.cacheRead,
            candidatesTokenCount: usage.output - (usage.reasoning ?? 0),
            thoughtsTokenCount: usage.reasoning,
            totalTokenCount: usage.input + usage.output,
          }
        : undefined,
    modelVersion: model,
    responseId: 'reply-1',
  };
}

const geminiParts = ({ reasoning, text, toolCalls }: Answer) => [
  ...words(reasoning).map((word) => ({ text: word, thought: true })),
  ...words(text).map((word) => ({ text: word })),
  ...toolCalls.map(({ id, name, arguments: json }) => ({ functionCall: { id, name, args: JSON.parse(json) } })),
];

const gemini: Wire = {
  whole: (answer) => geminiReply(answer, geminiParts(answer), true),
  stream: (answer) => ({
    head: geminiParts(answer).map((part) => geminiReply(answer, [part], false)),
    tail: [geminiReply(answer, [{ text: '' }], true)],
  }),
  error: (code, message) => ({
    error: {
      code,
      message,
      status: code >= 500 ? 'UNAVAILABLE' : code === 429 ? 'RESOURCE_EXHAUSTED' : 'INVALID_ARGUMENT',
    },
  }),
};

export const WIRES: Record<Format, Wire> = { openai, anthropic, gemini };
