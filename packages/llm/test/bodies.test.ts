import { expect, test } from 'vitest';
import { requestBodyOf } from '../src/index.ts';
import { callOf, SCHEMA, TOOLS } from './support.ts';

const image = (url) => ({ type: 'image_url', image_url: { url } });
const text = (value) => ({ type: 'text', text: value });
const MESSAGES = [
  { role: 'system', content: 'Be brief' },
  {
    role: 'user',
    content: [text('Where?'), image('data:image/png;base64,AAAA'), image('https://x.example/a.webp?v=1')],
  },
  { role: 'assistant', content: '', tool_calls: [callOf('a:1', '{"city":"Oslo"}'), callOf('b', '{"ci')] },
  { role: 'tool', tool_call_id: 'a:1', content: 'rain' },
  { role: 'tool', tool_call_id: 'b', content: 'what?' },
  { role: 'developer', content: 'In French' },
];
const CONFIG = {
  temperature: 0,
  top_k: 3,
  stop: 'END',
  seed: 1,
  reasoning_effort: 'low',
  tools: TOOLS,
  tool_choice: { type: 'function', function: { name: 'weather' } },
  response_format: { type: 'json_schema', json_schema: { schema: SCHEMA } },
  for_the_app: true,
};

test('OpenAI', () => {
  const { top_k, for_the_app, ...sent } = CONFIG;
  expect(requestBodyOf('openai', MESSAGES, { ...CONFIG, model: 'gpt-4o', max_tokens: 9 })).toStrictEqual({
    ...sent,
    model: 'gpt-4o',
    max_tokens: 9,
    messages: MESSAGES,
    response_format: { type: 'json_schema', json_schema: { name: 'response', schema: SCHEMA } },
  });
});

test('Anthropic', () => {
  expect(requestBodyOf('anthropic', MESSAGES, { ...CONFIG, model: 'claude', thinking_budget: 2000 })).toStrictEqual({
    model: 'claude',
    max_tokens: 6096,
    system: [text('Be brief'), text('In French')],
    messages: [
      {
        role: 'user',
        content: [
          text('Where?'),
          { type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'AAAA' } },
          { type: 'image', source: { type: 'url', url: 'https://x.example/a.webp?v=1' } },
        ],
      },
      {
        role: 'assistant',
        content: [
          { type: 'tool_use', id: 'a_1', name: 'weather', input: { city: 'Oslo' } },
          { type: 'tool_use', id: 'b', name: 'weather', input: { invalid_arguments: '{"ci' } },
        ],
      },
      {
        role: 'user',
        content: [
          { type: 'tool_result', tool_use_id: 'a_1', content: 'rain' },
          { type: 'tool_result', tool_use_id: 'b', content: 'what?' },
        ],
      },
    ],
    temperature: 0,
    top_k: 3,
    stop_sequences: ['END'],
    thinking: { type: 'enabled', budget_tokens: 2000 },
    output_config: { effort: 'low', format: { type: 'json_schema', schema: SCHEMA } },
    tools: [{ name: 'weather', description: 'Now', input_schema: SCHEMA }],
    tool_choice: { type: 'tool', name: 'weather' },
  });
});

test('Gemini', () => {
  const call = (id, args) => ({
    functionCall: { id, name: 'weather', args },
    thoughtSignature: 'skip_thought_signature_validator',
  });
  const result = (id, output) => ({ functionResponse: { id, name: 'weather', response: { output } } });
  expect(requestBodyOf('gemini', MESSAGES, { ...CONFIG, model: 'gemini-3-pro' })).toStrictEqual({
    systemInstruction: { parts: [{ text: 'Be brief' }, { text: 'In French' }] },
    contents: [
      {
        role: 'user',
        parts: [
          { text: 'Where?' },
          { inlineData: { mimeType: 'image/png', data: 'AAAA' } },
          { fileData: { mimeType: 'image/webp', fileUri: 'https://x.example/a.webp?v=1' } },
        ],
      },
      { role: 'model', parts: [call('a:1', { city: 'Oslo' }), call('b', { invalid_arguments: '{"ci' })] },
      { role: 'user', parts: [result('a:1', 'rain'), result('b', 'what?')] },
    ],
    tools: [{ functionDeclarations: [{ name: 'weather', description: 'Now', parametersJsonSchema: SCHEMA }] }],
    toolConfig: { functionCallingConfig: { mode: 'ANY', allowedFunctionNames: ['weather'] } },
    generationConfig: {
      temperature: 0,
      topK: 3,
      stopSequences: ['END'],
      seed: 1,
      responseMimeType: 'application/json',
      responseJsonSchema: SCHEMA,
      thinkingConfig: { thinkingLevel: 'low' },
    },
  });
});

test.each([
  [{ model: 'gemini-2.5-pro', reasoning_effort: 'medium' }, 8192],
  [{ model: 'gemini-3-flash', reasoning_effort: 'none' }, 0],
  [{ thinking_budget: -1, reasoning_effort: 'high' }, -1],
])('Gemini gets a budget for %j', (config, thinkingBudget) => {
  expect(requestBodyOf('gemini', [], config).generationConfig).toEqual({ thinkingConfig: { thinkingBudget } });
});

test.each(['anthropic', 'gemini'])('a message that %s has no form for is refused', (format) => {
  expect(() => requestBodyOf(format, [{ role: 'tool', content: 'rain' }])).toThrow(/tool_call_id/);
  expect(() => requestBodyOf(format, [{ role: 'user', content: [image('data:,a')] }])).toThrow(/base64/);
});
