import { describe, expect, it } from 'vitest';
import { attributeMappingsSchema, createMapper, normaliseProvider } from '../src/index.ts';
import { attributes, contentOf, event, fieldsOf, mapper, span, text } from './spans.ts';

const CHAT = { 'gen_ai.operation.name': 'chat' };
const tokens = (input, output?) => ({ 'gen_ai.usage.input_tokens': input, 'gen_ai.usage.output_tokens': output });

// Emitters and releases that have no capture: attributes, the rest of the span, and the fields they must give.
const CASES: Record<string, [object, object, object]> = {
  'OTel time to first chunk': [{ ...CHAT, 'gen_ai.response.time_to_first_chunk': 0.25 }, {}, { ttftMs: 250 }],
  'OTel before operation names': [
    { 'gen_ai.system': 'az.ai.openai', 'gen_ai.request.model': 'gpt-4', 'gen_ai.usage.prompt_tokens': 5n },
    {},
    { type: 'generation', provider: 'azure.ai.openai', model: 'gpt-4', inputTokens: 5, outputTokens: null },
  ],
  'OTel cost in another currency': [
    { ...CHAT, 'gen_ai.usage.cost.amount': 2, 'gen_ai.usage.cost.currency': 'EUR' },
    {},
    { reportedCostUsd: null },
  ],
  'a custom operation without usage': [
    { 'gen_ai.operation.name': 'route', 'gen_ai.request.model': 'm' },
    {},
    { type: 'span' },
  ],
  'a failed MCP tool call': [
    { 'mcp.method.name': 'tools/call', 'gen_ai.tool.name': 'grep', 'error.type': 'tool_error', 'mcp.session.id': 's' },
    {},
    { type: 'tool', toolName: 'grep', failed: true, errorMessage: 'tool_error', sessionId: null },
  ],
  'an MCP client that names its tool only in the span': [
    { 'mcp.method.name': 'tools/call' },
    { name: 'MCP send tools/call maps.find' },
    { type: 'tool', toolName: 'maps.find' },
  ],
  'a tool named after its method': [
    { 'openinference.span.kind': 'TOOL' },
    { name: 'find.run', scopeName: 'openinference.instrumentation.acme' },
    { toolName: 'find' },
  ],
  "an application's tool with a dot in its name": [
    { 'openinference.span.kind': 'TOOL' },
    { name: 'shell.run' },
    { toolName: 'shell.run' },
  ],
  "a client's helper method": [
    { 'openinference.span.kind': 'LLM', 'llm.model_name': 'gpt-4o' },
    { name: 'Acme._build_request' },
    { type: 'span' },
  ],
  'a call that reports nothing': [CHAT, { name: 'format_answer' }, { type: 'generation' }],
  'a count of tokens': [
    { ...CHAT, ...tokens(900n) },
    { name: 'anthropic.messages.count_tokens' },
    { type: 'span', inputTokens: null },
  ],
  'a pause for approval': [
    { ...CHAT, 'error.type': 'pydantic_ai.exceptions.ApprovalRequired' },
    { status: 'error' },
    { failed: false, isControlFlow: true },
  ],
  'an error that only mentions a pause': [
    CHAT,
    { status: 'error', statusMessage: 'ValueError: no GraphInterrupt was raised' },
    { isControlFlow: false },
  ],
  'an OpenRouter generation': [
    { 'span.type': 'generation', 'gen_ai.provider.name': 'anthropic', 'trace.metadata.openrouter.user_id': 'u' },
    {},
    { type: 'generation', provider: 'openrouter', userId: 'u' },
  ],
  "OpenRouter's attempt at a provider": [
    { ...CHAT, ...tokens(5n), 'span.type': 'span' },
    { scopeName: 'openrouter' },
    { type: 'span', inputTokens: null },
  ],
  'a vLLM request': [
    { 'gen_ai.request.id': 'cmpl-1', 'gen_ai.usage.prompt_tokens': 3n, 'gen_ai.latency.e2e': 1 },
    { scopeName: 'vllm.llm_engine' },
    { type: 'generation', provider: 'vllm', responseId: 'cmpl-1' },
  ],
  "Pipecat's speech": [
    { 'gen_ai.operation.name': 'tts', text: 'Hello', 'metrics.character_count': 5n, 'metrics.ttfb': 0.5 },
    { scopeName: 'pipecat' },
    { type: 'span', ttftMs: 500, usageDetails: { characters: 5 }, output: [{ key: 'text' }] },
  ],
  "a Haystack generator's text and its meta": [
    {
      'haystack.component.type': 'AzureOpenAIGenerator',
      'haystack.component.output': '{"replies":["Hi"],"meta":[{"model":"gpt-4o","usage":{"prompt_tokens":7}}]}',
    },
    {},
    { type: 'generation', provider: 'azure.ai.openai', model: 'gpt-4o', inputTokens: 7 },
  ],
  "a crew's usage": [
    { 'crewai.crew.id': 'c', 'crewai.crew.usage_metrics': "{'prompt_tokens': 9, 'completion_tokens': 2}" },
    {},
    { inputTokens: 9, outputTokens: 2 },
  ],
  "a provider given as its API's host": [{ ...CHAT, 'gen_ai.system': 'api.openai.com' }, {}, { provider: 'openai' }],
  'another MCP method': [{ 'mcp.method.name': 'tools/list' }, {}, { type: 'span', operation: 'tools/list' }],
  'OpenInference cost, tags and first token': [
    { 'openinference.span.kind': 'LLM', 'llm.cost.prompt': 0.25, 'llm.cost.completion': 0.5, 'tag.tags': ['a', 'b'] },
    { events: [event('First Token Stream Event', {}, 40)] },
    { reportedCostUsd: 0.75, tags: ['a', 'b'], ttftMs: 40 },
  ],
  'an OpenInference reranker': [
    { 'openinference.span.kind': 'RERANKER', 'reranker.model_name': 'rerank-v3.5' },
    {},
    { type: 'rerank', model: 'rerank-v3.5' },
  ],
  'old OpenLLMetry': [
    {
      'llm.request.type': 'chat',
      'gen_ai.system': 'OpenAI',
      'traceloop.prompt.key': 'p',
      'traceloop.prompt.version': 3n,
    },
    { events: [event('llm.content.completion.chunk', {}, 12), event('llm.content.completion.chunk', {}, 30)] },
    { type: 'generation', provider: 'openai', promptName: 'p', promptVersion: '3', ttftMs: 12 },
  ],
  'a Vercel embedding wrapper': [{ 'ai.operationId': 'ai.embedMany', 'ai.usage.tokens': 9n }, {}, { type: 'chain' }],
  'a Vercel embedding call': [
    { 'ai.operationId': 'ai.embedMany.doEmbed', 'ai.model.provider': 'openai.embedding', 'ai.usage.tokens': 9n },
    {},
    { type: 'embedding', provider: 'openai', inputTokens: 9 },
  ],
  'Vercel prompt and tags': [
    { 'ai.telemetry.metadata.langfusePrompt': '{"name":"p","version":2}', 'ai.telemetry.metadata.tags': ['x'] },
    {},
    { promptName: 'p', promptVersion: '2', tags: ['x'] },
  ],
  'an old Langfuse span with model data': [
    {
      'langfuse.observation.type': 'span',
      'langfuse.observation.model.name': 'gpt-4o',
      'langfuse.observation.cost_details': '{"input":0.5,"output":0.25}',
      'langfuse.observation.completion_start_time': '"2026-09-21T14:13:20.120Z"',
      'langfuse.observation.level': 'ERROR',
      'langfuse.observation.status_message': 'refused',
      'langfuse.trace.tags': 'a, b',
      'langfuse.environment': 'staging',
    },
    {},
    {
      type: 'generation',
      reportedCostUsd: 0.75,
      ttftMs: 120,
      failed: true,
      errorMessage: 'refused',
      tags: ['a', 'b'],
      environment: 'staging',
    },
  ],
  'a Logfire placeholder': [
    { ...CHAT, ...tokens(5n), 'logfire.span_type': 'pending_span' },
    {},
    { type: 'span', inputTokens: null },
  ],
  'old Pydantic AI': [
    { agent_name: 'a', ...tokens(5n), model_name: 'm' },
    { scopeName: 'pydantic-ai', name: 'agent run' },
    { type: 'agent', agentName: 'a' },
  ],
  'an old ADK agent': [
    {},
    { scopeName: 'gcp.vertex.agent', name: 'agent_run [helper]' },
    { type: 'agent', agentName: 'helper' },
  ],
  "ADK's summary of parallel tools": [
    { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': '(merged tools)' },
    { scopeName: 'gcp.vertex.agent' },
    { type: 'span', toolName: null },
  ],
  'Strands milliseconds': [
    { 'gen_ai.system': 'strands-agents', 'gen_ai.server.time_to_first_token': 300n },
    {},
    { ttftMs: 300, provider: null },
  ],
  'OpenLIT seconds': [
    { ...CHAT, 'gen_ai.server.time_to_first_token': 0.3, 'gen_ai.usage.cost': 0.5 },
    {},
    { ttftMs: 300, reportedCostUsd: 0.5 },
  ],
  'LiteLLM call types': [
    {
      'gen_ai.operation.name': 'acompletion',
      'gen_ai.cost.total_cost': 0.5,
      'gen_ai.response.finish_reasons': '["stop"]',
    },
    { scopeName: 'litellm' },
    { type: 'generation', reportedCostUsd: 0.5, finishReason: 'stop' },
  ],
  'a LangSmith retriever': [
    { 'langsmith.span.kind': 'retriever', 'gen_ai.operation.name': 'embeddings' },
    {},
    { type: 'retrieval' },
  ],
  'a LangSmith parser that echoes usage': [
    { 'langsmith.span.kind': 'parser', ...tokens(5n, 5n), 'langsmith.trace.session_id': 'project' },
    {},
    { type: 'chain', inputTokens: null, outputTokens: null, sessionId: null },
  ],
  'MLflow prompts and cost': [
    {
      'mlflow.spanType': '"CHAT_MODEL"',
      'mlflow.llm.cost': '{"total_cost":0.5}',
      'mlflow.linkedPrompts': '[{"name":"p","version":"1"}]',
    },
    {},
    { type: 'generation', reportedCostUsd: 0.5, promptName: 'p', promptVersion: '1' },
  ],
  'Mastra before inference spans': [
    { 'mastra.span.type': 'model_generation', ...tokens(5n) },
    {},
    { type: 'generation' },
  ],
  'Spring AI string counts': [{ ...CHAT, ...tokens('12', '3') }, {}, { inputTokens: 12, outputTokens: 3 }],
  'a Spring AI tool': [
    { 'spring.ai.kind': 'tool_call', 'spring.ai.tool.definition.name': 't' },
    {},
    { type: 'tool', toolName: 't' },
  ],
  'a Spring AI search': [
    { 'spring.ai.kind': 'vector_store', 'db.system': 'pg_vector', 'db.operation.name': 'query' },
    {},
    { type: 'retrieval' },
  ],
  'a LiveKit node': [
    { 'lk.response.ttft': 0.5, 'gen_ai.request.model': 'm' },
    { name: 'llm_node' },
    { type: 'chain', ttftMs: 500 },
  ],
  'a failed LiveKit tool': [
    { 'lk.function_tool.name': 't', 'lk.function_tool.is_error': true, 'lk.pii.function_tool.arguments': '{}' },
    { name: 'function_tool' },
    { type: 'tool', toolName: 't', failed: true, input: [{ key: 'lk.pii.function_tool.arguments' }] },
  ],
  'a Gemini CLI tool': [
    { 'gen_ai.operation.name': 'tool_call', 'gen_ai.tool.call_id': 'c' },
    { scopeName: 'gemini-cli' },
    { type: 'tool', toolCallId: 'c' },
  ],
  Codex: [
    { ...tokens(9n, 5n), 'codex.usage.reasoning_output_tokens': 2n },
    {},
    { type: 'generation', reasoningTokens: 2 },
  ],
  'a Claude Code request': [
    { model: 'claude-sonnet-4-6', input_tokens: 500n, output_tokens: 7n, cache_read_tokens: 100n, ttft_ms: 90n },
    { name: 'claude_code.llm_request' },
    { type: 'generation', inputTokens: 600, ttftMs: 90 },
  ],
  "a Claude Code tool's phase": [{ tool_name: 'Bash' }, { name: 'claude_code.tool.execution' }, { type: 'span' }],
  "Claude Code's keys on another span": [
    { model: 'T', input_tokens: 5n },
    {},
    { type: 'span', model: null, inputTokens: null },
  ],
  Genkit: [
    {
      'genkit:metadata:subtype': 'model',
      'genkit:name': 'm',
      'genkit:output': '{"usage":{"inputTokens":4,"outputTokens":2}}',
    },
    {},
    { type: 'generation', model: 'm', inputTokens: 4, outputTokens: 2 },
  ],
  'flat llm keys': [
    { 'llm.provider': 'openai', 'llm.model': 'm', 'llm.tokens.input': 4n, 'llm.tokens.output': 2n, 'llm.cost': 0.5 },
    {},
    { type: 'generation', provider: 'openai', model: 'm', inputTokens: 4, outputTokens: 2, reportedCostUsd: 0.5 },
  ],
  'flat gen_ai keys': [
    {
      'fiddler.span.type': 'llm',
      'gen_ai.model': 'm',
      'gen_ai.cost.usd': 0.5,
      'gen_ai.prompt.template_id': 'p',
      'gen_ai.prompt.template_version': 'v2',
    },
    {},
    { type: 'generation', model: 'm', reportedCostUsd: 0.5, promptName: 'p', promptVersion: 'v2' },
  ],
  'a tool known by its name alone': [{ 'gen_ai.agent.tool.name': 't' }, {}, { type: 'tool', toolName: 't' }],
  'an explicit type': [{ ...CHAT, 'spanhouse.type': 'span', 'spanhouse.ttft_ms': 5n }, {}, { type: 'span', ttftMs: 5 }],
  HoneyHive: [{ honeyhive_event_type: 'model' }, {}, { type: 'generation' }],
  'legacy model keys': [
    { model_name: 'm', model_provider: 'openai' },
    {},
    { type: 'generation', model: 'm', provider: 'openai' },
  ],
  'a legacy tool': [
    { tool_name: 't', tool_input: 'x' },
    {},
    { type: 'tool', toolName: 't', input: [{ key: 'tool_input' }] },
  ],
  "an ORM's model name": [{ model_name: 'Invoice' }, {}, { type: 'span' }],
  'bare keys on an HTTP span': [
    { 'http.request.method': 'GET', tool_name: 't', llm_output: 'x' },
    {},
    { type: 'span', toolName: null },
  ],
  'bare keys on a database span': [
    { 'db.system': 'mysql', model_name: 'User', model_provider: 'orm' },
    {},
    { type: 'span', model: null },
  ],
  'a model in the baggage of an HTTP span': [
    { 'http.method': 'POST', 'gen_ai.request.model': 'm' },
    {},
    { type: 'span' },
  ],
  "a gateway's HTTP span with usage": [
    { 'http.method': 'POST', 'gen_ai.request.model': 'm', ...tokens(5n) },
    {},
    { type: 'generation' },
  ],
  'an exception without a status': [
    CHAT,
    { events: [event('exception', { 'exception.message': 'boom' })] },
    { failed: true, errorMessage: 'boom' },
  ],
  'an exception that was handled': [
    CHAT,
    { events: [event('exception', { 'exception.escaped': false })] },
    { failed: false },
  ],
  'an exception on an ordinary span': [
    {},
    { events: [event('exception', { 'exception.message': 'x' })] },
    { failed: false },
  ],
  'fields from the resource': [
    { 'user.id': 7n },
    {
      resource: attributes({
        'service.name': 's',
        'service.version': '1',
        'deployment.environment': 'e',
        'session.id': 'x',
        'user.id': 'y',
      }),
    },
    { service: 's', release: '1', environment: 'e', sessionId: 'x', userId: '7' },
  ],
};

it.each(Object.entries(CASES))('maps %s', (_, [values, rest, expected]) => {
  expect(fieldsOf(span(values, rest))).toMatchObject(expected);
});

it.each([
  ['openai.responses', 'openai'],
  ['Anthropic', 'anthropic'],
  ['amazon-bedrock', 'aws.bedrock'],
  ['vertex_ai', 'gcp.vertex_ai'],
  ['google.generative-ai', 'gcp.gemini'],
  ['az.ai.inference', 'azure.ai.inference'],
  ['xai.chat', 'x_ai'],
  ['groq.chat', 'groq'],
  ['gcp.vertex.agent', null],
  ['constructor', 'constructor'],
])('names the provider %s %s', (raw, name) => {
  expect(normaliseProvider(raw)).toBe(name);
});

it('reads no content while it maps a chat span', () => {
  const view = span({
    ...CHAT,
    'gen_ai.input.messages': '[]',
    'gen_ai.output.messages': '[]',
    'gen_ai.system_instructions': '',
  });
  const asked: string[] = [];
  const get = view.attributes.get.bind(view.attributes);
  view.attributes.get = (key) => {
    asked.push(key);
    return get(key);
  };
  view.attributes.mayHold = () => false;
  expect(fieldsOf(view).input).toEqual([{ key: 'gen_ai.input.messages' }]);
  expect(asked).toEqual(['gen_ai.operation.name']);
});

it('tells content from metadata', () => {
  const content = [
    'gen_ai.prompt.0.content',
    'gen_ai.prompt',
    'embedding.embeddings.3.embedding.vector',
    'mastra.agent_run.input',
    'content',
  ];
  const metadata = [
    'gen_ai.prompt.name',
    'gen_ai.request.model',
    'input.mime_type',
    'ai.response.id',
    'mastra.span.type',
  ];
  expect([...content, ...metadata].filter(mapper.isContentKey)).toEqual(content);
});

describe("the user's mapping", () => {
  const own = createMapper({
    type: 'kind',
    model: ['m1', 'm2'],
    input_tokens: 'in',
    session_id: 'chat',
    input: 'q',
    environment: 'stage',
  });

  it('fills fields, content and resource fields', () => {
    const view = span(
      { kind: 'LLM', m2: 'b', in: '7', chat: 'c', q: 'Hi' },
      { resource: attributes({ stage: 'prod' }) },
    );
    expect(fieldsOf(view, own)).toMatchObject({
      type: 'generation',
      model: 'b',
      inputTokens: 7,
      sessionId: 'c',
      environment: 'prod',
    });
    expect(contentOf(view, [], own).input_messages).toEqual([text('user', 'Hi')]);
    expect([own.isContentKey('q'), mapper.isContentKey('q')]).toEqual([true, false]);
  });

  it('wins over every dialect', () => {
    const values = {
      'gen_ai.response.model': 'x',
      m1: 'a',
      m2: 'b',
      in: 7n,
      'langfuse.observation.usage_details': '{"input":1}',
    };
    expect(fieldsOf(span(values), own)).toMatchObject({ model: 'a', inputTokens: 7 });
  });

  it('refuses an unknown column and an empty list', () => {
    expect(attributeMappingsSchema.safeParse({ modle: 'x' }).error?.message).toContain('modle');
    expect(attributeMappingsSchema.safeParse({ model: [] }).success).toBe(false);
  });
});
