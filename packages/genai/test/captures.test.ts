// What single spans of real payloads must give. Their traces' totals are tested end to end.
import { describe, expect, it } from 'vitest';
import { captureNames, readCapture } from './payloads.ts';
import { contentOf, fieldsOf } from './spans.ts';

const captures = captureNames().map((name) => ({ name, ...readCapture(name) }));

function lastCall(name: string) {
  const { spans, logs } = readCapture(name);
  const calls = spans.filter(
    (span) => fieldsOf(span).type === 'generation' && !span.scopeName.includes('anthropic.sdk'),
  );
  const span = calls.reduce((a, b) => (b.startTimeUnixNano > a.startTimeUnixNano ? b : a));
  return contentOf(
    span,
    logs.filter((log) => log.spanId === span.spanId),
  );
}

// In these the second call has more fresh than cached tokens, so only knowing the emitter gives the right count.
it('knows of each library whether its count of Claude input includes the cache', () => {
  const unsure = captures
    .filter(({ truth }) => truth.cache_write_tokens === 420 && truth.input_tokens === 4995)
    .flatMap(({ spans }) => spans.map((span) => ({ scope: span.scopeName, ...fieldsOf(span) })))
    .filter(({ type, cacheWriteTokens }) => type === 'generation' && cacheWriteTokens === 120)
    .map(({ scope, inputTokens, inputIsGuess }) => ({ scope, inputTokens, inputIsGuess }));
  expect(unsure.length).toBeGreaterThan(30);
  expect(unsure.filter(({ inputTokens, inputIsGuess }) => inputTokens !== 3565 || inputIsGuess)).toEqual([]);
});

describe.each([
  'langfuse-observe-langgraph-stream',
  'oi-autogen',
  'otel-botocore-bedrock',
  'logfire-openai-agents-handoff',
  'py-haystack-anthropic',
  'py-pipecat-anthropic',
])('%s', (name) => {
  const parts = (type: string) =>
    lastCall(name)
      .input_messages.flatMap((message) => message.parts)
      .filter((part) => part.type === type && !JSON.stringify(part).includes('weather_agent'));

  it('shows the arguments of the tool call, and its result once', () => {
    expect(parts('tool_call')).toMatchObject([{ name: 'get_weather', arguments: { city: 'Larkfield' } }]);
    expect(parts('tool_call_response').map((part) => JSON.stringify(part.response))).toEqual([
      expect.stringContaining('temperature_c'),
    ]);
  });
});

it.each(['langfuse-observe-langgraph-stream', 'py-haystack-anthropic', 'py-pipecat-anthropic'])(
  'lists the tools that %s offered',
  (name) => expect(lastCall(name).tool_definitions).toMatchObject([{ name: 'get_weather' }]),
);

it("reads DSPy's messages and usage from their reprs", () => {
  const { spans, truth } = readCapture('oi-dspy-react');
  const calls = spans.map((span) => fieldsOf(span)).filter(({ type }) => type === 'generation');
  expect(calls.reduce((total, call) => total + call.inputTokens!, 0)).toBe(truth.served.input_tokens);
  const { input_messages, output_messages } = lastCall('oi-dspy-react');
  expect(input_messages.find(({ role }) => role === 'user')?.parts[0]?.content).toMatch(/^<question>\nWhat is/);
  expect(output_messages[0]?.parts.at(-1)).toMatchObject({ type: 'tool_call', name: 'submit' });
});

it.each([
  ['oi-crewai', ['weather_agent'], ['get_weather']],
  ['openllmetry-crewai', ['weather_agent'], []],
  ['oi-autogen', ['weather_agent'], ['get_weather']],
  ['py-smolagents-openai', ['weather_agent'], ['get_weather']],
  ['oi-dspy-react', [], ['get_weather', 'submit']],
  ['logfire-openai-agents-handoff', ['triage_agent', 'weather_agent'], ['get_weather']],
])('names the agents and tools of %s', (name, agents, tools) => {
  const fields = readCapture(name).spans.map((span) => fieldsOf(span));
  const named = (field: string) => [...new Set(fields.flatMap((found) => found[field] ?? []))].sort();
  expect([named('agentName'), named('toolName')]).toEqual([agents, tools]);
});
