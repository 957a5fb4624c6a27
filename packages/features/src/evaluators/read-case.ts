import {
  isUnpriced,
  type Json,
  RequestError,
  type SpanFacts,
  type SpanNode,
  type TraceSummary,
} from '@spanhouse/model';
import { isLarge, type TraceLocation } from '@spanhouse/store';
import { sql, string, uint32 } from '@spanhouse/store/query';
import { textOf } from '../core/json-values.ts';
import { mapperOf, type Reading, readerOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import { loadTrace, locateOrFail, MAX_MESSAGE_LOGS, readStoredSpans } from '../traces/index.ts';
import { FIGURES } from './contract.ts';
import { type Content, lastSaid, type ReadContents, readSteps, sideOf, speechOf, subtreeOf } from './recorded.ts';
import type { Target } from './scores.ts';
import { Skip, type Steps, type TestCase, type TraceFacts } from './test-case.ts';

const SPANS_PER_READ = 50;
export const MAX_SESSION_TRACES = 100;

/** A trace, or one span with those below it. */
interface Part {
  summary: TraceSummary;
  top: SpanNode;
  nodes: SpanNode[];
  read: ReadContents;
}

const contentsOf = (call: Reading, services: Services, location: TraceLocation): ReadContents =>
  async function* (spans) {
    const mapper = await mapperOf(services, call.project);
    for (let at = 0; at < spans.length; at += SPANS_PER_READ) {
      const some = spans.slice(at, at + SPANS_PER_READ);
      const spanIds = [...new Set(some.map(({ spanId }) => spanId))];
      const reader = readerOf(call, services);
      const [stored, logs] = await Promise.all([
        readStoredSpans(reader, location, spanIds),
        location.genAiLogRows > 0 ? reader.logs(location, { spanIds, genAiOnly: true, limit: MAX_MESSAGE_LOGS }) : [],
      ]);
      for (const span of some) {
        const row = stored.find(({ spanId }) => spanId === span.spanId);
        const own = logs.filter(({ spanId }) => spanId === span.spanId);
        if (row) yield [span, { ...row.sides, ...mapper.content(row, { type: span.type, ...row.sides }, own) }];
      }
    }
  };

async function readPart(call: Reading, services: Services, traceId: string, spanId?: string | null): Promise<Part> {
  const reader = readerOf(call, services);
  const location = await locateOrFail(reader, traceId);
  if (isLarge(location)) throw new Skip('the trace has more than 20000 spans');
  const { summary } = await loadTrace(reader, location);
  const { nodes, root } = summary.tree;
  const top = spanId ? nodes.find(({ span }) => span.spanId === spanId) : root;
  if (!top) throw new RequestError('not_found', `the trace has no span ${spanId}`);
  return { summary, top, nodes: spanId ? subtreeOf(summary, top) : nodes, read: contentsOf(call, services, location) };
}

function once<Value>(make: () => Promise<Value>): () => Promise<Value> {
  let made: Promise<Value> | undefined;
  return () => (made ??= make());
}

const sum = (values: (number | null)[]): number | null =>
  values.includes(null) ? null : values.reduce<number>((total, value) => total + (value as number), 0);

function factsOf({ summary, top, nodes, read }: Part): TraceFacts {
  const spans = nodes.map(({ span }) => span);
  const inside = new Set(nodes);
  const calls = summary.calls.filter(({ node }) => inside.has(node));
  // A call that failed used nothing that it did not report. For any other, unknown is not zero.
  const billed = calls.filter(
    (call) => call.node.span.status !== 'error' || call.costPico !== null || isUnpriced(call),
  );
  const [start, end] = [
    Math.min(...spans.map(({ startNs }) => Number(startNs - top.span.startNs))),
    Math.max(...spans.map(({ endNs }) => Number(endNs - top.span.startNs))),
  ];
  const pico = sum(billed.map(({ costPico }) => (costPico === null ? null : Number(costPico))));
  return {
    figures: {
      duration_ms: (end - start) / 1e6,
      tokens: sum(
        billed.map(({ inputTokens: input, outputTokens: output }) =>
          (input ?? output) === null ? null : (input ?? 0) + (output ?? 0),
        ),
      ),
      cost_usd: pico === null ? null : pico / 1e12,
      llm_calls: calls.length,
      errors: spans.filter(({ status }) => status === 'error').length,
      depth: nodes.reduce((most, { depth }) => Math.max(most, depth - top.depth + 1), 1),
    },
    steps: once(() => readSteps(summary, nodes, read)),
  };
}

/** The top span speaks for the part. Where it recorded nothing, the first request and the last answer below it do. */
async function readSides({ top, nodes, read }: Part): Promise<{ input?: Json; output?: Json; question?: string }> {
  const spans = nodes.map(({ span }) => span);
  const pick = (
    has: (span: SpanFacts) => boolean,
    order: (a: SpanFacts, b: SpanFacts) => bigint,
  ): SpanFacts | undefined =>
    has(top.span)
      ? top.span
      : spans
          .filter((span) => has(span) && ['generation', 'agent', 'chain'].includes(span.type))
          .sort((a, b) => Number(order(a, b)))[0];
  const asker =
    pick(
      (span) => span.hasInput,
      (a, b) => a.startNs - b.startNs,
    ) ?? top.span;
  const answerer =
    pick(
      (span) => span.hasOutput,
      (a, b) => b.endNs - a.endNs,
    ) ?? top.span;
  const contents = new Map<SpanFacts, Content>();
  for await (const [span, content] of read([...new Set([asker, answerer])])) contents.set(span, content);
  const [asked, answered] = [contents.get(asker), contents.get(answerer)];
  return {
    input: asked && sideOf(asker, asked, 'input'),
    output: answered && sideOf(answerer, answered, 'output'),
    question: asked && (lastSaid(asked.input_messages, 'user') ?? speechOf(asked, 'input')),
  };
}

async function readSession(call: Reading, services: Services, sessionId: string): Promise<TestCase> {
  const reader = readerOf(call, services);
  const rows = await reader.rows<{ trace_id: string }>(sql`
    SELECT trace_id FROM ${reader.from('traces', sql`session_id = ${string(sessionId)}`)}
    ORDER BY start_time, trace_id LIMIT ${uint32(MAX_SESSION_TRACES + 1)}`);
  if (rows.length === 0) throw new RequestError('not_found', 'there is no such session');
  if (rows.length > MAX_SESSION_TRACES) throw new Skip(`the session has more than ${MAX_SESSION_TRACES} traces`);
  const traceIds = [...new Set(rows.map((row) => row.trace_id))];
  const turns: { question: string; answer: string; facts: TraceFacts }[] = [];
  for (const traceId of traceIds) {
    const part = await readPart(call, services, traceId);
    const { input, output, question } = await readSides(part);
    turns.push({ question: question ?? textOf(input ?? ''), answer: textOf(output ?? ''), facts: factsOf(part) });
  }
  const join = (texts: string[]): string | undefined => texts.filter(Boolean).join('\n\n') || undefined;
  const figures = FIGURES.map((name) => {
    const values = turns.map(({ facts }) => facts.figures[name]);
    return [name, name === 'depth' ? Math.max(...(values as number[])) : sum(values)];
  });
  const steps = once(async (): Promise<Steps> => {
    const all: Steps[] = [];
    for (const { facts } of turns) all.push(await facts.steps());
    return { toolCalls: all.flatMap((one) => one.toolCalls), documents: all.flatMap((one) => one.documents) };
  });
  return {
    input: join(turns.map(({ question }) => question)),
    output: join(turns.map(({ answer }) => answer)),
    conversation: join(
      turns.flatMap(({ question, answer }) => [question && `user: ${question}`, answer && `assistant: ${answer}`]),
    ),
    trace: { figures: Object.fromEntries(figures), steps },
    traceIds,
  };
}

/** Rejects with `not_found` when the target is not stored, and with `Skip` when it is too large to evaluate. */
export async function readTestCase(call: Reading, services: Services, target: Target): Promise<TestCase> {
  if (!target.trace_id) return readSession(call, services, target.session_id ?? '');
  const part = await readPart(call, services, target.trace_id, target.span_id);
  const { input, output } = await readSides(part);
  return { input, output, trace: factsOf(part), traceIds: [target.trace_id] };
}
