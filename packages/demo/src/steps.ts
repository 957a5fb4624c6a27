import type { DraftAttributes, DraftSpan, Scope } from './draft.ts';
import { GENAI_SCOPE } from './instrumentations.ts';
import { type Part, text } from './model-call.ts';
import { tokensIn } from './models.ts';
import type { Trace } from './trace.ts';

const DATABASE_SCOPE: Scope = { name: 'opentelemetry.instrumentation.psycopg', version: '0.60b0' };
const HTTP_SCOPE: Scope = { name: 'opentelemetry.instrumentation.httpx', version: '0.60b0' };

export interface Document {
  id: string;
  content: string;
}

export interface AgentRun {
  name: string;
  input: Part[];
  attributes?: DraftAttributes;
}

/** An agent's span around `body`, which returns the agent's answer. */
export function invokeAgent(trace: Trace, run: AgentRun, body: (span: DraftSpan) => string): string {
  const attributes = {
    'gen_ai.operation.name': 'invoke_agent',
    'gen_ai.agent.name': run.name,
    'gen_ai.input.messages': JSON.stringify([{ role: 'user', parts: run.input }]),
    ...run.attributes,
  };
  return trace.span({ name: `invoke_agent ${run.name}`, attributes }, (span) => {
    const answer = body(span);
    const output = [{ role: 'assistant', parts: [text(answer)], finish_reason: 'stop' }];
    span.attributes['gen_ai.output.messages'] = JSON.stringify(output);
    return answer;
  });
}

/** Gives documents falling scores, in the order given. */
export function scored(trace: Trace, documents: readonly Document[]): (Document & { score: number })[] {
  let score = trace.random.float(0.84, 0.97);
  return documents.map((document) => {
    score -= trace.random.float(0.02, 0.14);
    return { ...document, score: Number(score.toFixed(3)) };
  });
}

/** Embeds a query and looks it up in an index. */
export function retrieve(trace: Trace, index: string, query: string, documents: readonly Document[]): void {
  const model = 'text-embedding-3-small';
  const embedding = {
    'gen_ai.operation.name': 'embeddings',
    'gen_ai.provider.name': 'openai',
    'gen_ai.request.model': model,
    'gen_ai.embeddings.dimension.count': 1536,
    'gen_ai.usage.input_tokens': tokensIn(query),
  };
  trace.step({ name: `embeddings ${model}`, kind: 'client', scope: GENAI_SCOPE, attributes: embedding }, 130);
  const retrieval = {
    'gen_ai.operation.name': 'retrieval',
    'gen_ai.data_source.id': index,
    'gen_ai.retrieval.query.text': query,
    'gen_ai.retrieval.documents': JSON.stringify(scored(trace, documents)),
  };
  trace.step({ name: `retrieval ${index}`, kind: 'client', attributes: retrieval }, 55);
}

/** Scores the span that is open. */
export function evaluate(trace: Trace, name: string, score: number | boolean | string, explanation?: string): void {
  trace.event('gen_ai.evaluation.result', {
    'gen_ai.evaluation.name': name,
    [typeof score === 'string' ? 'gen_ai.evaluation.score.label' : 'gen_ai.evaluation.score.value']: score,
    'gen_ai.evaluation.explanation': explanation,
  });
}

export function queryDatabase(trace: Trace, summary: string, statement: string): void {
  const attributes = { 'db.system.name': 'postgresql', 'db.namespace': 'shop', 'db.query.text': statement };
  trace.step({ name: summary, kind: 'client', scope: DATABASE_SCOPE, attributes }, 9);
}

/** An outgoing request. `body` stands for the wait, and may throw. */
export function callService(trace: Trace, method: string, url: string, body: () => void): void {
  const attributes = { 'http.request.method': method, 'url.full': url, 'server.address': new URL(url).hostname };
  trace.span({ name: method, kind: 'client', scope: HTTP_SCOPE, attributes }, (span) => {
    body();
    span.attributes['http.response.status_code'] = 200;
  });
}
