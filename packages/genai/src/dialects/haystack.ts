import type { SpanType } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import type { Facts } from '../fields/facts.ts';
import { takeNativeUsage } from '../fields/native-usage.ts';
import { firstText, text } from '../fields/values.ts';
import { asList, asString, decode, dig, scanObject } from '../json.ts';

const TYPE_BY_NAME = new Map<string, SpanType>([
  ['haystack.pipeline.run', 'chain'],
  ['haystack.async_pipeline.run', 'chain'],
  ['haystack.agent.run', 'agent'],
  ['haystack.agent.step', 'chain'],
  ['haystack.agent.step.llm', 'generation'],
  ['haystack.agent.step.tool', 'tool'],
]);
/** A component says what it is only by the name of its class. */
const TYPE_BY_CLASS: readonly (readonly [RegExp, SpanType])[] = [
  [/Generator$|^LLM$/, 'generation'],
  [/Embedder$/, 'embedding'],
  [/Retriever$|WebSearch$/, 'retrieval'],
  [/Ranker$/, 'rerank'],
  [/^ToolInvoker$/, 'tool'],
  [/Evaluator$/, 'evaluator'],
];
const PROVIDER_CLASS = /^(AzureOpenAI|AmazonBedrock|Ollama|OpenRouter|VertexAI|AnthropicVertex)/;
const PROVIDERS: Record<string, string> = {
  AzureOpenAI: 'azure.ai.openai',
  AmazonBedrock: 'aws.bedrock',
  Ollama: 'ollama',
  OpenRouter: 'openrouter',
  VertexAI: 'gcp.vertex_ai',
  AnthropicVertex: 'gcp.vertex_ai',
};

const keys = (side: string): string[] => [
  ...['component', 'agent', 'agent.step.llm', 'agent.step.tool'].map((part) => `haystack.${part}.${side}`),
  `haystack.pipeline.${side}_data`,
];

/** Only a call's output has its model and usage: in each reply, or beside the replies or the vectors. */
function readMeta(facts: Facts, output: unknown): void {
  if (typeof output !== 'string') return;
  const result = facts.type === 'generation' ? decode(output) : null;
  const [reply] = asList(dig(result, 'replies'));
  const meta =
    dig(reply, 'meta') ?? dig(reply, '_meta') ?? asList(dig(result, 'meta'))[0] ?? scanObject(output, 'meta');
  facts.responseModel ??= asString(dig(meta, 'model'));
  facts.finishReason ??= firstText(asString(dig(meta, 'finish_reason')));
  takeNativeUsage(facts, dig(meta, 'usage'));
}

export const haystack: Dialect = {
  markers: ['haystack.*'],
  rare: true,
  fields: { toolName: ['haystack.tool.name'] },
  refine(facts, { name, attributes }) {
    const className = text(attributes.get('haystack.component.type')) ?? '';
    facts.type ??= TYPE_BY_NAME.get(name) ?? TYPE_BY_CLASS.find(([ending]) => ending.test(className))?.[1] ?? 'chain';
    const component = text(attributes.get('haystack.component.name'));
    if (facts.type === 'tool') facts.toolName ??= component;
    if (facts.type === 'agent') facts.agentName ??= component ?? 'agent';
    if (facts.type !== 'generation' && facts.type !== 'embedding') return;
    // Its OpenAI classes also serve every compatible server, so they name no provider.
    facts.provider ??= PROVIDERS[PROVIDER_CLASS.exec(className)?.[1] ?? ''] ?? null;
    readMeta(facts, attributes.get(facts.output[0]?.key ?? ''));
  },
  input: keys('input'),
  output: keys('output'),
  tools: ['haystack.agent.tools'],
};
