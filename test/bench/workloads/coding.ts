import type { DraftAttributes, DraftSpan } from '@spanhouse/demo';
import { Random } from '@spanhouse/demo';
import { SCOPE, textPart } from './agent.ts';
import { prose } from './prose.ts';
import { replicasOf } from './services.ts';

const MODEL = 'claude-sonnet-4-5';
/** Sessions start within this time, and each lasts about a quarter of an hour. */
const STARTS_MS = 20 * 60_000;
const LONGEST_SESSION_MS = 45 * 60_000;

interface Agent {
  replicas: DraftAttributes[];
  instructions: string;
  tools: string;
  /** Told each text when it is made, which is once. */
  onText: (text: string) => string;
}

/** Three to six turns, each a trace of 5 to 20 model calls. Every call sends the whole conversation. */
function* session(agent: Agent, random: Random, startMs: number): Generator<DraftSpan> {
  const text = (median: number): string => agent.onText(prose(random, random.logNormal(median, 0.7)));
  const resource = random.pick(agent.replicas);
  const conversation = { 'gen_ai.conversation.id': random.hex(32) };
  const history: string[] = [];
  const remember = (role: string, parts: object[]): string =>
    history[history.push(JSON.stringify({ role, parts })) - 1]!;
  let now = startMs;
  for (let turns = random.int(3, 6); turns > 0; turns--) {
    const trace = { resource, scope: SCOPE, traceId: random.hex(32) };
    const root = { spanId: random.hex(16), startMs: now };
    const step = (name: string, medianMs: number, attributes: DraftAttributes): DraftSpan => {
      const begin = now;
      now += random.logNormal(medianMs, 0.5);
      return {
        ...trace,
        spanId: random.hex(16),
        parentSpanId: root.spanId,
        name,
        kind: 'client',
        startMs: begin,
        endMs: now,
        attributes,
      };
    };
    const question = remember('user', [textPart(text(300))]);
    let answer = '';
    for (let calls = random.int(5, 20); calls > 0; calls--) {
      const messages = `[${history.join()}]`;
      const call = {
        id: `toolu_${random.base62(24)}`,
        name: `tool_${random.int(1, 15)}`,
        arguments: { input: text(150) },
      };
      answer = remember('assistant', [textPart(text(300)), ...(calls > 1 ? [{ type: 'tool_call', ...call }] : [])]);
      yield step(`chat ${MODEL}`, 7000, {
        ...conversation,
        'gen_ai.operation.name': 'chat',
        'gen_ai.provider.name': 'anthropic',
        'gen_ai.request.model': MODEL,
        'gen_ai.response.id': `msg_${random.base62(24)}`,
        'gen_ai.usage.input_tokens': Math.ceil((agent.instructions.length + agent.tools.length + messages.length) / 4),
        'gen_ai.usage.output_tokens': Math.ceil(answer.length / 4),
        'gen_ai.system_instructions': agent.instructions,
        'gen_ai.tool.definitions': agent.tools,
        'gen_ai.input.messages': messages,
        'gen_ai.output.messages': `[${answer}]`,
      });
      if (calls === 1) break;
      const response = text(4600);
      remember('tool', [{ type: 'tool_call_response', id: call.id, response }]);
      yield step(`execute_tool ${call.name}`, 1000, {
        'gen_ai.operation.name': 'execute_tool',
        'gen_ai.tool.name': call.name,
        'gen_ai.tool.call.id': call.id,
        'gen_ai.tool.call.arguments': JSON.stringify(call.arguments),
        'gen_ai.tool.call.result': response,
      });
    }
    const attributes = {
      ...conversation,
      'gen_ai.operation.name': 'invoke_agent',
      'gen_ai.agent.name': 'coder',
      'gen_ai.input.messages': `[${question}]`,
      'gen_ai.output.messages': `[${answer}]`,
    };
    yield { ...trace, ...root, name: 'invoke_agent coder', kind: 'internal', endMs: now, attributes };
    now += random.logNormal(45_000, 0.5);
  }
}

/** The spans of sessions of one coding agent that run side by side, in the order that they end. */
export function* codingSessions(count: number, seed: number, onText: (text: string) => unknown): Generator<DraftSpan> {
  const random = new Random(seed);
  const note = (text: string): string => {
    onText(text);
    return text;
  };
  const tool = (index: number): object => ({
    type: 'function',
    name: `tool_${index + 1}`,
    description: note(prose(random, 1600)),
  });
  const agent: Agent = {
    replicas: replicasOf('coding-agent', random),
    instructions: JSON.stringify([textPart(note(prose(random, 12_000)))]),
    tools: JSON.stringify(Array.from({ length: 15 }, (_, index) => tool(index))),
    onText: note,
  };
  const earliest = Date.now() - STARTS_MS - LONGEST_SESSION_MS;
  const running = Array.from({ length: count }, () => {
    const spans = session(agent, new Random(random.int(0, 2 ** 30)), earliest + random.float(0, STARTS_MS));
    return { spans, next: spans.next().value as DraftSpan };
  });
  while (running.length > 0) {
    const first = running.reduce((a, b) => (b.next.endMs < a.next.endMs ? b : a));
    yield first.next;
    first.next = first.spans.next().value;
    if (!first.next) running.splice(running.indexOf(first), 1);
  }
}
