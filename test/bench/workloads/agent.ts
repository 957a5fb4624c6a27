import type { DraftAttributes, DraftSpan, Random } from '@spanhouse/demo';
import { prose } from './prose.ts';
import { replicasOf } from './services.ts';

export const SCOPE = { name: 'bench.agents', version: '1.0.0' };
export const MODELS = [
  { provider: 'openai', model: 'gpt-4o-mini', host: 'api.openai.com' },
  { provider: 'openai', model: 'gpt-4.1', host: 'api.openai.com' },
  { provider: 'anthropic', model: 'claude-sonnet-4-5', host: 'api.anthropic.com' },
  { provider: 'anthropic', model: 'claude-haiku-4-5', host: 'api.anthropic.com' },
  { provider: 'gcp.gemini', model: 'gemini-2.5-flash', host: 'generativelanguage.googleapis.com' },
];
const AGENTS = ['support', 'research', 'billing', 'coding'];
const TOOLS = ['search_orders', 'get_customer', 'read_file', 'web_search', 'run_query', 'create_ticket'];

export const textPart = (content: string): object => ({ type: 'text', content });
const tokensIn = (text: string): number => Math.ceil(text.length / 4);

/** Runs of an agent: a root, an optional retrieval, then model calls and tools. Each call repeats the history. */
export function agentTraces(random: Random): (startMs: number) => DraftSpan[] {
  const agents = AGENTS.map((name) => ({
    name,
    replicas: replicasOf(`${name}-agent`, random),
    instructions: JSON.stringify([textPart(prose(random, random.int(950, 1200)))]),
  }));
  const text = (median: number): string => prose(random, random.logNormal(median, 0.5));

  return (startMs) => {
    const agent = random.pick(agents);
    const { provider, model, host } = random.pick(MODELS);
    const trace = { resource: random.pick(agent.replicas), scope: SCOPE, traceId: random.hex(32) };
    const rootId = random.hex(16);
    const spans: DraftSpan[] = [];
    let now = startMs;
    const step = (name: string, kind: DraftSpan['kind'], medianMs: number, attributes: DraftAttributes): DraftSpan => {
      const begin = now + random.float(0.2, 3);
      now = begin + random.logNormal(medianMs, 0.5);
      const ids = { spanId: random.hex(16), parentSpanId: rootId };
      const span: DraftSpan = { ...trace, ...ids, name, kind, startMs: begin, endMs: now, attributes };
      spans.push(span);
      return span;
    };

    const question = text(220);
    const history: object[] = [{ role: 'user', parts: [textPart(question)] }];
    const input = JSON.stringify(history);
    const chat = (parts: object[], finishReason: string): string => {
      const messages = JSON.stringify(history);
      const output = JSON.stringify([{ role: 'assistant', parts, finish_reason: finishReason }]);
      history.push({ role: 'assistant', parts });
      step(`chat ${model}`, 'client', 1400, {
        'gen_ai.operation.name': 'chat',
        'gen_ai.provider.name': provider,
        'gen_ai.request.model': model,
        'gen_ai.request.temperature': 0.2,
        'gen_ai.request.max_tokens': 2048,
        'gen_ai.response.model': model,
        'gen_ai.response.id': `resp_${random.base62(24)}`,
        'gen_ai.response.finish_reasons': [finishReason],
        'gen_ai.usage.input_tokens': tokensIn(agent.instructions) + tokensIn(messages),
        'gen_ai.usage.output_tokens': tokensIn(output),
        'gen_ai.usage.cache_read.input_tokens': history.length > 2 ? tokensIn(agent.instructions) : 0,
        'server.address': host,
        'gen_ai.system_instructions': agent.instructions,
        'gen_ai.input.messages': messages,
        'gen_ai.output.messages': output,
      });
      return output;
    };

    if (random.chance(0.5)) {
      const documents = [0.9, 0.8, 0.7].map((best) => ({
        id: `doc-${random.hex(8)}`,
        score: Number(random.float(best - 0.1, best).toFixed(4)),
        content: text(150),
      }));
      step('retrieval knowledge-base', 'client', 60, {
        'gen_ai.operation.name': 'retrieval',
        'gen_ai.data_source.id': 'knowledge-base',
        'gen_ai.retrieval.query.text': question,
        'gen_ai.retrieval.documents': JSON.stringify(documents),
      });
      history.push({ role: 'user', parts: documents.map(({ content }) => textPart(content)) });
    }
    for (let left = random.int(2, 5); left > 0; left--) {
      const call = { id: `call_${random.base62(24)}`, name: random.pick(TOOLS), arguments: { query: text(20) } };
      chat([{ type: 'tool_call', ...call }], 'tool_call');
      const result = { id: random.int(1, 1e7), status: 'ok', text: text(210) };
      history.push({ role: 'tool', parts: [{ type: 'tool_call_response', id: call.id, response: result }] });
      const tool = step(`execute_tool ${call.name}`, 'internal', 180, {
        'gen_ai.operation.name': 'execute_tool',
        'gen_ai.tool.name': call.name,
        'gen_ai.tool.call.id': call.id,
        'gen_ai.tool.call.arguments': JSON.stringify(call.arguments),
        'gen_ai.tool.call.result': JSON.stringify(result),
      });
      if (random.chance(0.01)) {
        tool.error = 'the tool timed out';
        const attributes = { 'exception.type': 'TimeoutError', 'exception.message': tool.error };
        tool.events = [{ name: 'exception', timeMs: now, attributes }];
      }
    }
    const output = chat([textPart(text(420))], 'stop');

    const user = random.int(1, 20_000);
    spans.push({
      ...trace,
      spanId: rootId,
      name: `invoke_agent ${agent.name}`,
      kind: 'internal',
      startMs,
      endMs: now + random.float(0.2, 3),
      attributes: {
        'gen_ai.operation.name': 'invoke_agent',
        'gen_ai.agent.name': agent.name,
        'gen_ai.conversation.id': `conv-${user}-${Math.floor(startMs / 3_600_000)}`,
        'user.id': `user-${user}`,
        'gen_ai.input.messages': input,
        'gen_ai.output.messages': output,
      },
    });
    return spans;
  };
}
