// What a price depends on besides the five counts, in each library's spelling and in the providers' own responses.
import { describe, expect, it } from 'vitest';
import { createMapper } from '../src/index.ts';
import { fieldsOf, span } from './spans.ts';

const under = (prefix: string, values) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [`${prefix}.${name}`, value]));
const usage = (values) => under('gen_ai.usage', values);
const CHAT = { 'gen_ai.operation.name': 'chat', ...usage({ input_tokens: 1000n, output_tokens: 100n }) };
const CLAUDE = { ...CHAT, 'gen_ai.request.model': 'claude-sonnet-4-6' };
const buckets = (value) => ({ 'langfuse.observation.usage_details': JSON.stringify(value) });
const counts = (inputTokens, outputTokens, rest = {}) => ({ inputTokens, outputTokens, ...rest });

const OWN_TOOL_PARTS = [
  { type: 'server_tool_call', name: 'web_search' },
  { type: 'server_tool_call_response', name: 'web_search' },
  { type: 'tool_call', name: 'file_search', builtin: true },
  { type: 'tool_call', name: 'web_search' },
];

describe('attributes', () => {
  it.each([
    ['input_audio', 'audio.input_tokens input_audio_tokens details.input_audio_tokens details.audio_prompt_tokens'],
    ['input_audio', 'input_tokens.audio prompt_tokens_details.audio_tokens input_token_details.audio'],
    ['output_audio', 'audio.output_tokens output_audio_tokens details.audio_tokens details.audio_response_tokens'],
    ['cache_read_audio', 'audio.cache_read.input_tokens details.cache_audio_read_tokens details.audio_cache_tokens'],
    ['input_image', 'image.input_tokens details.image_prompt_tokens details.document_prompt_tokens'],
    ['output_image', 'image.output_tokens details.image_candidates_tokens completion_tokens_details.image_tokens'],
    ['input_video', 'details.video_prompt_tokens'],
    ['cache_write_1h', 'cache_creation.ephemeral_1h_input_tokens input_tokens.cache_write_1h cache_creation_1h_tokens'],
    ['web_searches', 'details.web_search_requests server_tool_use.web_search_requests web_searches'],
    ['audio_seconds', 'details.audio_seconds input_audio_seconds'],
  ])('takes %s from any of %s, or from all at once', (unit, spellings) => {
    const names = spellings.split(' ');
    for (const set of [...names.map((name) => [name]), names]) {
      const fields = fieldsOf(span({ ...CHAT, ...usage(Object.fromEntries(set.map((name) => [name, 20n]))) }));
      expect(fields.usageDetails, set.join()).toEqual({ [unit]: 20 });
      expect(fields).toMatchObject(counts(1000, 100));
    }
  });

  it.each([
    [{ 'llm.token_count.completion_details.audio': 5n }, { usageDetails: { output_audio: 5 } }],
    [{ 'llm.token_count.prompt_details.audio': 0n }, { usageDetails: null, hasModalities: true }],
    [usage({ 'text.output_tokens': 100n }), { usageDetails: null, hasModalities: true }],
    [
      { 'llm.cache_hit': true, ...usage({ cache_read_tokens: 9n }) },
      { isCacheHit: false, hasModalities: false },
    ],
    [usage({ 'input_tokens.cache_write': 30n }), { cacheWriteTokens: 30 }],
    [
      usage({ 'details.prompt_cache_hit_tokens': 30n, 'details.prompt_cache_miss_tokens': 970n }),
      { cacheReadTokens: 30 },
    ],
    [usage({ 'text.cache_read.input_tokens': 30n, 'audio.cache_read.input_tokens': 5n }), { cacheReadTokens: 35 }],
    [
      usage({ cache_read_cost: 3n, 'experimental.reasoning_tokens_limit': 9n }),
      { cacheReadTokens: null, reasoningTokens: null },
    ],
    [
      under('anthropic.usage.cache_creation', { ephemeral_1h_input_tokens: 7n, ephemeral_5m_input_tokens: 3n }),
      { cacheWriteTokens: 10, usageDetails: { cache_write_1h: 7 } },
    ],
    [
      {
        'langsmith.span.kind': 'llm',
        ...usage({ input_token_details: "{'flex_cache_read': 800, 'flex': 200, 'audio': 9}" }),
      },
      { inputTokens: 1000, cacheReadTokens: 800, serviceTier: 'flex', usageDetails: { input_audio: 9 } },
    ],
    [
      {
        'litellm.call_id': 'c',
        'metadata.usage_object': "{'cost': None, 'server_tool_use': {'web_search_requests': 2}}",
      },
      { usageDetails: { web_searches: 2 } },
    ],
    [
      { 'gen_ai.request.model': 'gemini-2.5-pro', ...usage({ web_searches: 3n }) },
      { usageDetails: { web_searches: 1 } },
    ],
    [
      { 'openai.request.service_tier': 'priority', 'openai.response.service_tier': 'default' },
      { serviceTier: 'standard' },
    ],
    [{ 'gen_ai.openai.request.service_tier': 'flex' }, { serviceTier: 'flex' }],
    [{ 'openai.request.service_tier': 'auto', 'customer.service_tier': 'priority' }, { serviceTier: null }],
    [{ 'anthropic.response.service_tier': 'batch' }, { serviceTier: 'batch' }],
    [{ 'llm.model_name': 'o3', 'llm.invocation_parameters': '{"service_tier": "flex"}' }, { serviceTier: 'flex' }],
    [{ 'langfuse.observation.model.parameters': '{"service_tier":"flex"}' }, { serviceTier: 'flex' }],
    [
      { 'ai.response.providerMetadata': '{"openai":{"serviceTier":"flex"},"gateway":{"cost":"0.5"}}' },
      { serviceTier: 'flex', reportedCostUsd: 0.5 },
    ],
    [usage({ input_cost: 0.25, output_cost: 0.5 }), { reportedCostUsd: 0.75 }],
    [{ 'http.response.header.x-litellm-response-cost': ['0.5'] }, { reportedCostUsd: 0.5 }],
    [
      { 'gen_ai.output.messages': JSON.stringify([{ role: 'assistant', parts: OWN_TOOL_PARTS }]) },
      { usageDetails: { web_searches: 1, file_searches: 1 } },
    ],
    [{ 'litellm.cache_hit': 'True' }, { isCacheHit: true }],
    [{ 'litellm.cache_hit': false }, { isCacheHit: false }],
    [{ 'http.response.header.cf-aig-cache-status': ['HIT'] }, { isCacheHit: true }],
    [{ 'http.response.header.cf-aig-cache-status': ['MISS'] }, { isCacheHit: false }],
    [{ 'gen_ai.operation.name': 'fetch_response' }, { type: 'span', inputTokens: null }],
  ])('reads %o', (values, expected) => {
    expect(fieldsOf(span({ ...CHAT, ...values }))).toMatchObject(expected);
  });

  it.each([
    [
      { input: 0, output: 0, input_flex: 200, input_flex_cache_read: 800, output_flex: 40, output_flex_reasoning: 60 },
      counts(1000, 100, { cacheReadTokens: 800, reasoningTokens: 60, serviceTier: 'flex' }),
    ],
    [
      { input: 100, input_audio_tokens: 900, output: 10, output_audio_tokens: 90, web_search_requests: 2 },
      counts(1000, 100, { usageDetails: { input_audio: 900, output_audio: 90, web_searches: 2 } }),
    ],
    [
      { input_text: 100, input_audio: 600, input_cached_audio: 300, output_audio: 100 },
      counts(1000, 100, { cacheReadTokens: 300, usageDetails: { input_audio: 900, cache_read_audio: 300 } }),
    ],
    [
      { input: 10, output: 9, cache_creation_input_tokens: 90, cache_creation_ephemeral_1h_input_tokens: 90 },
      counts(100, 9, { cacheWriteTokens: 90, usageDetails: { cache_write_1h: 90 } }),
    ],
    [
      { input: 0, output: 9, total: 109, input_cache_creation: 90, input_ephemeral_5m_input_tokens: 90 },
      counts(100, 9, { cacheWriteTokens: 90 }),
    ],
    [
      {
        input: 0,
        output: 9,
        input_modality_1: 10,
        input_modality_4: 60,
        cached_modality_4: 30,
        cached_content_token_count: 30,
      },
      counts(100, 9, { cacheReadTokens: 30, usageDetails: { input_audio: 90, cache_read_audio: 30 } }),
    ],
  ])("reads Langfuse's buckets %j", (sent, expected) => {
    expect(fieldsOf(span(buckets(sent)))).toMatchObject(expected);
  });
});

const ANTHROPIC = {
  id: 'msg_1',
  content: [{ type: 'tool_use', input: { model: 'Corolla', usage: { input_tokens: 1 } } }],
  model: 'claude-sonnet-4-6',
  type: 'message',
  stop_reason: 'tool_use',
  usage: {
    input_tokens: 700,
    output_tokens: 100,
    cache_read_input_tokens: 200,
    cache_creation_input_tokens: 100,
    cache_creation: { ephemeral_5m_input_tokens: 40, ephemeral_1h_input_tokens: 60 },
    server_tool_use: { web_search_requests: 2, web_fetch_requests: 5 },
    service_tier: 'batch',
  },
};
const openAi = (more, rest = {}) => ({
  id: 'gen-1',
  choices: [],
  usage: { prompt_tokens: 1000, completion_tokens: 100, ...more },
  ...rest,
});
const modality = (name: string, tokenCount: number) => [{ modality: name, tokenCount }];

describe("the provider's response", () => {
  it.each([
    { 'openinference.span.kind': 'LLM', 'output.value': '' },
    { 'langfuse.observation.type': 'generation', 'langfuse.observation.output': '' },
    { 'mlflow.spanType': '"LLM"', 'mlflow.spanOutputs': '' },
    { 'llm.request.type': 'chat', 'traceloop.entity.output': '' },
    { 'gen_ai.operation.name': 'chat', 'gen_ai.completion': '' },
    { 'gen_ai.operation.name': 'chat', 'gen_ai.output.messages': '[]', 'gen_ai.response.body': '' },
    { 'fiddler.span.type': 'llm', 'gen_ai.llm.output': '' },
  ])('outweighs the attributes in %j', (dialect) => {
    const values = Object.entries(dialect).map(([key, value]) => [key, value || JSON.stringify(ANTHROPIC)]);
    const wrong = usage({ input_tokens: 700n, cache_read_tokens: 200n });
    expect(fieldsOf(span({ ...wrong, ...Object.fromEntries(values) }))).toMatchObject({
      ...counts(1000, 100, { cacheReadTokens: 200, cacheWriteTokens: 100, inputIsGuess: false }),
      model: 'claude-sonnet-4-6',
      responseId: 'msg_1',
      serviceTier: 'batch',
      usageDetails: { cache_write_1h: 60, web_searches: 2 },
    });
  });

  const answering = (response, values = {}) =>
    fieldsOf(span({ 'openinference.span.kind': 'LLM', 'output.value': JSON.stringify(response), ...values }));

  it.each([
    [
      'OpenAI',
      openAi({ prompt_tokens_details: { audio_tokens: 9 } }, { service_tier: 'flex' }),
      { serviceTier: 'flex', usageDetails: { input_audio: 9 } },
    ],
    [
      'OpenRouter',
      openAi({ cost: 0.5, cost_details: { upstream_inference_cost: 2 } }),
      { reportedCostUsd: 0.5, responseId: 'gen-1' },
    ],
    [
      'OpenRouter with your key',
      openAi({ cost: 0.5, is_byok: true, cost_details: { upstream_inference_cost: 2 } }),
      { reportedCostUsd: 2.5 },
    ],
    ['DeepSeek', openAi({ prompt_cache_hit_tokens: 600, prompt_cache_miss_tokens: 400 }), { cacheReadTokens: 600 }],
    [
      'xAI',
      openAi({
        completion_tokens: 70,
        total_tokens: 1100,
        completion_tokens_details: { reasoning_tokens: 30 },
        cost_in_usd_ticks: 5e9,
      }),
      { reasoningTokens: 30, reportedCostUsd: 0.5 },
    ],
    [
      'Perplexity',
      openAi({
        completion_tokens: 50,
        citation_tokens: 30,
        reasoning_tokens: 20,
        num_search_queries: 4,
        cost: { total_cost: 0.5 },
      }),
      { usageDetails: { citation: 30, web_searches: 4 }, reportedCostUsd: 0.5 },
    ],
    [
      "OpenAI's Responses",
      {
        object: 'response',
        output: [
          { type: 'web_search_call', action: { type: 'search' } },
          { type: 'web_search_call', action: { type: 'open_page' } },
          { type: 'file_search_call' },
          { type: 'function_call', name: 'web_search' },
        ],
        usage: { input_tokens: 1000, output_tokens: 100, input_tokens_details: { cached_tokens: 10 } },
      },
      { cacheReadTokens: 10, usageDetails: { web_searches: 1, file_searches: 1 } },
    ],
    [
      "OpenAI's Realtime",
      {
        type: 'response.done',
        response: {
          object: 'realtime.response',
          usage: {
            input_tokens: 1000,
            output_tokens: 100,
            input_token_details: {
              audio_tokens: 900,
              cached_tokens: 500,
              cached_tokens_details: { audio_tokens: 450 },
            },
          },
        },
      },
      { cacheReadTokens: 500, usageDetails: { input_audio: 900, cache_read_audio: 450 } },
    ],
    [
      'Gemini',
      {
        candidates: [{ groundingMetadata: { webSearchQueries: ['a', 'b', 'a'] } }],
        modelVersion: 'gemini-3-flash-preview',
        usageMetadata: {
          promptTokenCount: 1000,
          candidatesTokenCount: 60,
          thoughtsTokenCount: 40,
          promptTokensDetails: [...modality('AUDIO', 900), ...modality('TEXT', 100)],
          candidatesTokensDetails: modality('IMAGE', 50),
          trafficType: 'ON_DEMAND_PRIORITY',
        },
      },
      { serviceTier: 'priority', usageDetails: { input_audio: 900, output_image: 50, web_searches: 2 } },
    ],
    [
      'Bedrock',
      {
        stopReason: 'end_turn',
        serviceTier: { type: 'flex' },
        usage: {
          inputTokens: 900,
          outputTokens: 100,
          cacheWriteInputTokens: 100,
          cacheDetails: [{ ttl: '1h', inputTokens: 100 }],
        },
      },
      { serviceTier: 'flex', cacheWriteTokens: 100, usageDetails: { cache_write_1h: 100 } },
    ],
    ['Cohere', { finish_reason: 'COMPLETE', usage: { billed_units: { input_tokens: 1000, output_tokens: 100 } } }, {}],
    ['Ollama', { model: 'llama3', prompt_eval_count: 1000, eval_count: 100 }, { model: 'llama3' }],
    [
      'a batch',
      { custom_id: 'a', response: { body: openAi({}, { service_tier: 'default' }) } },
      { serviceTier: 'batch' },
    ],
    ['a stream', [{ choices: [] }, openAi({}, { object: 'chat.completion.chunk' })], {}],
    [
      "LangChain's cache",
      {
        generations: [
          [
            {
              message: {
                kwargs: {
                  response_metadata: {},
                  usage_metadata: { input_tokens: 1000, output_tokens: 100, total_cost: 0 },
                },
              },
            },
          ],
        ],
      },
      { isCacheHit: true },
    ],
  ])('is read from %s', (_, response, expected: any) => {
    const fields = answering(response);
    expect(fields).toMatchObject(counts(1000, 100, expected));
    expect(fields.usageDetails).toEqual(expected.usageDetails ?? null);
  });

  it('is not a JSON answer of the model, a placeholder, or what another kind of span passes on', () => {
    const answer = { model: 'Corolla', id: 'car', usage: { input_tokens: 5, output_tokens: 5 } };
    expect(answering(answer, CLAUDE)).toMatchObject(
      counts(1000, 100, { model: 'claude-sonnet-4-6', responseId: null }),
    );
    const quiz = { id: 'q1', model: 'Corolla', choices: ['a', 'b'], usage: { daily: 3 } };
    expect(answering(quiz, CLAUDE)).toMatchObject({ model: 'claude-sonnet-4-6', responseId: null });
    const opening = { type: 'message', stop_reason: null, usage: { input_tokens: 1000, output_tokens: 1 } };
    expect(answering(opening, CHAT)).toMatchObject(counts(1000, 100));
    expect(answering(openAi({ prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 }), CHAT)).toMatchObject(
      counts(1000, 100),
    );
    expect(answering(ANTHROPIC, { 'openinference.span.kind': 'CHAIN' })).toMatchObject(counts(null, null));
  });

  it.each([
    [{ text: 'Hello.', usage: { type: 'duration', seconds: 2.5 } }, { audio_seconds: 2.5 }],
    [
      { pages: [], document_annotation: '{}', usage_info: { pages_processed: 3 } },
      { pages: 3, annotated_pages: 3 },
    ],
  ])('gives what is not counted in tokens: %j', (response, usageDetails) => {
    expect(answering(response)).toMatchObject({ inputTokens: null, usageDetails });
  });

  it("yields to the user's mapping", () => {
    const values = { 'openinference.span.kind': 'LLM', 'output.value': JSON.stringify(ANTHROPIC), 'app.in': 5000n };
    expect(fieldsOf(span(values), createMapper({ input_tokens: 'app.in' })).inputTokens).toBe(5000);
  });
});

describe('what is known of a scope', () => {
  const CACHED = { ...CLAUDE, ...usage({ cache_read_tokens: 200n }) };
  const OPENAI = { ...CACHED, 'gen_ai.provider.name': 'openai' };
  const EXACT = { ...CACHED, 'gen_ai.completion': JSON.stringify(ANTHROPIC) };
  const using = createMapper(
    {},
    {
      'acme.*': { input_excludes_cache: true },
      'acme.new.*': { input_excludes_cache: false },
      'acme.raw': { input_excludes_cache: 'as_provider' },
      twin: { ignore_usage: true },
    },
  );

  it.each([
    ['unheard-of', CACHED, 1000, true],
    ['constructor', CACHED, 1000, true],
    ['unheard-of', CLAUDE, 1000, false],
    ['unheard-of', OPENAI, 1000, false],
    ['unheard-of', { ...CACHED, ...usage({ total_tokens: 1300n }) }, 1200, false],
    ['com.anthropic.sdk.python', CACHED, 1000, false],
    ['acme.old', CACHED, 1200, false],
    ['acme.old', OPENAI, 1200, false],
    ['acme.old', EXACT, 1000, false],
    ['acme.new.v2', CACHED, 1000, false],
    ['acme.raw', CACHED, 1200, false],
    ['acme.raw', OPENAI, 1000, false],
  ])(
    'gives %s its input count, and says whether that is a guess (%#)',
    (scopeName, values, inputTokens, inputIsGuess) => {
      expect(fieldsOf(span(values, { scopeName }), using)).toMatchObject({ inputTokens, inputIsGuess });
    },
  );

  it('makes no call of a span whose usage is ignored', () => {
    const fields = fieldsOf(span({ ...EXACT, ...usage({ cost: 1 }) }, { scopeName: 'twin' }), using);
    expect(fields).toMatchObject(counts(null, null, { type: 'span', reportedCostUsd: null, usageDetails: null }));
  });
});
