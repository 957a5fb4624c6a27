import type { Random } from '@spanhouse/demo';
import type { ClickHouseConnection } from '@spanhouse/model';
import type { OtlpSpan } from '@spanhouse/otlp';
import { runSql } from '../services/engine.ts';
import { chat, type SpanSketch, span } from '../services/spans.ts';

export interface Totals {
  spans: number;
  traces: number;
  calls: number;
  inputTokens: number;
  outputTokens: number;
  microDollars: number;
}

export const NO_TOTALS: Totals = { spans: 0, traces: 0, calls: 0, inputTokens: 0, outputTokens: 0, microDollars: 0 };

export function addTotals(a: Totals, b: Totals): Totals {
  const names = Object.keys(a) as (keyof Totals)[];
  return Object.fromEntries(names.map((name) => [name, a[name] + b[name]])) as unknown as Totals;
}

/**
 * An agent run, with totals worked out here and not by the product. Its root repeats the sum of its calls' usage, as
 * frameworks do, so a trace that is totalled from only some of its spans comes out wrong.
 */
export function ledgerTrace(random: Random): { spans: OtlpSpan[]; totals: Totals } {
  const [traceId, calls, start] = [random.hex(32), random.int(1, 3), random.int(0, 600_000)];
  const totals = { ...NO_TOTALS, spans: 2 * calls + 1, traces: 1, calls };
  const spans: OtlpSpan[] = [];
  const addChild = (attributes: SpanSketch['attributes']): void => {
    const id = spans.length + 2;
    spans.push(span(traceId, { id, parent: 1, at: start + id * 200, attributes }));
  };
  for (let call = 0; call < calls; call++) {
    const [input, output, microDollars] = [random.int(10, 5000), random.int(1, 800), random.int(1, 90_000)];
    totals.inputTokens += input;
    totals.outputTokens += output;
    totals.microDollars += microDollars;
    addChild(chat(input, output, { 'gen_ai.usage.cost': microDollars / 1e6 }));
    addChild({ 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': 'search' });
  }
  const attributes = chat(totals.inputTokens, totals.outputTokens, { 'gen_ai.operation.name': 'invoke_agent' });
  return { spans: [...spans, span(traceId, { at: start, ms: 2000, attributes })], totals };
}

const USAGE = `sum(input_tokens) AS inputTokens, sum(output_tokens) AS outputTokens,
  toInt64(sum(cost_usd) * 1000000) AS microDollars`;

/** The totals by two routes: from the `traces` view, and from `spans` with `llm_calls`. */
export async function storedTotals(connection: ClickHouseConnection, where = 'true'): Promise<[Totals, Totals]> {
  const read = async (columns: string, view: string): Promise<Partial<Totals>> => {
    const text = await runSql(connection, `SELECT ${columns} FROM spanhouse.${view} WHERE ${where} FORMAT JSONEachRow`);
    return Object.fromEntries(Object.entries(JSON.parse(text)).map(([name, value]) => [name, Number(value)]));
  };
  const [traces, spans, calls] = await Promise.all([
    read(`sum(span_count) AS spans, count() AS traces, sum(llm_calls) AS calls, ${USAGE}`, 'traces'),
    read('count() AS spans, uniqExact(trace_id) AS traces', 'spans'),
    read(`count() AS calls, ${USAGE}`, 'llm_calls'),
  ]);
  return [traces as Totals, { ...spans, ...calls } as Totals];
}
