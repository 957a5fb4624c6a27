// Reads what a trace recorded, in every dialect, as the plain values that evaluators and reviewers look at.
import {
  type Json,
  type Message,
  type MessagePart,
  type SpanContent,
  type SpanFacts,
  type SpanNode,
  type TraceSummary,
  toolCallsOf,
} from '@spanhouse/model';
import { parsedOrText, textOf } from '../core/json-values.ts';
import { type CalledTool, Skip, type Steps } from './test-case.ts';
import { shorten } from './values.ts';

type Side = 'input' | 'output';
export type Content = Pick<SpanContent, 'input_messages' | 'output_messages' | 'documents'> &
  Record<Side, string | null>;
/** Gives the content of each span that is still there, in order, a few at a time. */
export type ReadContents = (spans: readonly SpanFacts[]) => AsyncIterable<[SpanFacts, Content]>;

const MAX_STEP_SPANS = 2000;
const MAX_RESULT_CHARACTERS = 20_000;

function partText(part: MessagePart): string {
  if (part.type === 'text') return textOf(part.content ?? '');
  if (part.type === 'tool_call') return `${part.name}(${textOf(part.arguments ?? '')})`;
  if (part.type === 'tool_call_response') return textOf(part.response ?? '');
  return part.type === 'reasoning' ? '' : `[${part.type}]`;
}

const wordsOf = (parts: MessagePart[]): string => parts.map(partText).filter(Boolean).join('\n');
const isSpoken = (part: MessagePart): boolean => part.type === 'text' && Boolean(part.content);

/** The last thing that `role` said. A framework's output often repeats the whole conversation. */
export function lastSaid(messages: readonly Message[], role: 'user' | 'assistant'): string | undefined {
  const said = messages.findLast(
    (message) => message.role === role && (role === 'assistant' || message.parts.some(isSpoken)),
  );
  if (!said) return undefined;
  return wordsOf(said.parts.some(isSpoken) ? said.parts.filter(isSpoken) : said.parts);
}

/** A side's words: an answer or a lone question as its text, and a longer request as a transcript. */
export function speechOf(content: Content, side: Side): string | undefined {
  const messages = content[`${side}_messages`].filter(({ parts }) => parts.length > 0);
  const [first] = messages;
  if (!first) return undefined;
  if (side === 'output') return lastSaid(messages, 'assistant') ?? wordsOf((messages.at(-1) as Message).parts);
  if (messages.length === 1 && first.role === 'user') return wordsOf(first.parts);
  return messages.map(({ role, parts }) => `${role}: ${wordsOf(parts)}`).join('\n\n');
}

const partsOf = (messages: readonly Message[], type: string): MessagePart[] =>
  messages.flatMap(({ parts }) => parts.filter((part) => part.type === type));

function argumentsOf(call: MessagePart | undefined): Json | undefined {
  return call?.arguments === undefined || call.arguments === null ? undefined : parsedOrText(call.arguments);
}

const resultOf = (part: MessagePart | undefined): string | undefined =>
  part && shorten(partText(part), MAX_RESULT_CHARACTERS);

/** Words if there are any, else the structured value that the span recorded. */
export function sideOf(span: SpanFacts, content: Content, side: Side): Json | undefined {
  if (span.type === 'tool' && side === 'input') return argumentsOf(partsOf(content.input_messages, 'tool_call')[0]);
  const text = content[side];
  return speechOf(content, side) ?? (text === null ? undefined : parsedOrText(text));
}

export function subtreeOf({ tree }: TraceSummary, top: SpanNode): SpanNode[] {
  const end = tree.nodes.findIndex((node) => node.index > top.index && node.depth <= top.depth);
  return tree.nodes.slice(top.index, end < 0 ? undefined : end);
}

/** Where tools have no spans, the calls that the models asked for, with the results that later requests show. */
async function requestedTools(models: SpanFacts[], read: ReadContents): Promise<CalledTool[]> {
  const calls: { id: Json; tool: CalledTool }[] = [];
  const results = new Map<Json, string | undefined>();
  for await (const [, content] of read(models)) {
    for (const part of partsOf(content.input_messages, 'tool_call_response'))
      results.set(part.id ?? '', resultOf(part));
    for (const part of partsOf(content.output_messages, 'tool_call')) {
      calls.push({ id: part.id ?? null, tool: { name: String(part.name), arguments: argumentsOf(part) } });
    }
  }
  return calls.map(({ id, tool }) => ({ ...tool, result: results.get(id) }));
}

const byStart = (a: SpanFacts, b: SpanFacts): number => Number(a.startNs - b.startNs);

/** The steps among `nodes`. A call that two libraries traced counts once. */
export async function readSteps(summary: TraceSummary, nodes: readonly SpanNode[], read: ReadContents): Promise<Steps> {
  const spans = new Set(nodes.map(({ span }) => span));
  const tools = toolCallsOf(summary.tree)
    .flatMap((members) => {
      const own = members.map(({ span }) => span).filter((span) => spans.has(span));
      return own.find((span) => span.hasInput) ?? own[0] ?? [];
    })
    .sort(byStart);
  const retrievals = [...spans].filter(({ type }) => type === 'retrieval');
  const models =
    tools.length > 0
      ? []
      : summary.calls.map(({ node }) => node.span).filter((span) => spans.has(span) && span.type === 'generation');
  if (tools.length + retrievals.length + models.length > MAX_STEP_SPANS) {
    throw new Skip(`the trace has more than ${MAX_STEP_SPANS} steps`);
  }

  const steps: Steps = { toolCalls: await requestedTools(models.sort(byStart), read), documents: [] };
  for await (const [span, content] of read([...tools, ...retrievals])) {
    if (span.type === 'tool') {
      const result = resultOf(partsOf(content.output_messages, 'tool_call_response')[0]);
      steps.toolCalls.push({ name: span.toolName ?? span.name, arguments: sideOf(span, content, 'input'), result });
      continue;
    }
    const texts = content.documents.length > 0 ? content.documents.map((one) => one.content) : [content.output];
    for (const text of texts) if (text) steps.documents.push(shorten(text, MAX_RESULT_CHARACTERS));
  }
  return steps;
}
