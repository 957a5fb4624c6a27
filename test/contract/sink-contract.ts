import { fileURLToPath } from 'node:url';
import { Random } from '@spanhouse/demo';
import { Converter, DEFAULT_REDACTION, ProjectPipeline } from '@spanhouse/ingest';
import type { Refusal, RowBatch, Sink } from '@spanhouse/model';
import { encodeLogsRequest, encodeTraceRequest, type OtlpSpan, toKeyValues } from '@spanhouse/otlp';
import { Database, migrate, SINGLE_NODE, Writer } from '@spanhouse/store';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { addTotals, ledgerTrace, storedTotals } from '../faults/ledger.ts';
import { runSql, silentLogger, startTestEngine, type TestEngine } from '../services/engine.ts';
import { DEFAULT_LIMITS } from '../services/pipeline.ts';
import { BASE_MS, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

interface SinkUnderTest {
  sink: Sink;
  /** Resolves once all that was written has reached the store. */
  delivered(): Promise<void>;
  /** The causes given for the rows that the store refused, wherever this sink reports them. */
  causes(refusals: Refusal[]): Promise<string[]>;
  close(): Promise<void>;
}

/** The rules that every sink keeps, against a real ClickHouse. */
export function sinkContract(project: string, open: (store: Writer) => Promise<SinkUnderTest>) {
  let engine: TestEngine;
  let db: Database;
  beforeAll(async () => {
    engine = await startTestEngine({ migrated: true });
    db = new Database(engine.admin);
    const sqlDir = fileURLToPath(new URL('../../clickhouse', import.meta.url));
    await migrate([db], { sqlDir, topology: SINGLE_NODE, logger: silentLogger });
    await db.command("ALTER TABLE spanhouse.span_data ADD CONSTRAINT choosy CHECK name != 'unwelcome'");
  });
  afterAll(async () => {
    await db?.close();
    await engine?.stop();
  });

  const random = new Random(4);
  const pipeline = new ProjectPipeline({
    project,
    retentionDays: 0,
    mappings: {},
    priceOverrides: [],
    redaction: DEFAULT_REDACTION,
    storeContent: true,
    sampleRate: 1,
  });
  const convert = (signal, body): RowBatch[] =>
    new Converter(pipeline, DEFAULT_LIMITS).convert(Buffer.from(body), {
      signal,
      encoding: 'protobuf',
      coding: 'identity',
    }).batches;
  const rowsOf = (spans: OtlpSpan[]) => convert('traces', encodeTraceRequest(traceRequest(spans)));
  const of = (traceIds: string[]) => `project = '${project}' AND trace_id IN ('${traceIds.join("','")}')`;
  const select = (columns: string, view: string, traceId: string) =>
    runSql(engine.admin, `SELECT ${columns} FROM spanhouse.${view} WHERE ${of([traceId])} ORDER BY ALL`);

  let store: Writer;
  let subject: SinkUnderTest;
  beforeAll(async () => {
    store = new Writer(db, silentLogger, new Registry());
    subject = await open(store);
  });
  afterAll(async () => {
    await subject?.close();
    await store?.close();
  });

  async function expectLedger(traces: ReturnType<typeof ledgerTrace>[]) {
    await subject.delivered();
    await store.settle();
    const ledger = traces.map((trace) => trace.totals).reduce(addTotals);
    const where = of(traces.map((trace) => trace.spans[0]!.traceId));
    await expect.poll(() => storedTotals(engine.admin, where)).toEqual([ledger, ledger]);
  }
  const newTraces = (length: number) => Array.from({ length }, () => ledgerTrace(random));

  it('stores spans, logs and scores from one write', async () => {
    const traceId = newTraceId();
    const evaluation = toKeyValues({ 'gen_ai.evaluation.name': 'tone', 'gen_ai.evaluation.score.value': 0.5 });
    const events = [{ name: 'gen_ai.evaluation.result', timeUnixNano: nanos(BASE_MS), attributes: evaluation }];
    const logRecords = [{ traceId, spanId: spanId(1), timeUnixNano: nanos(BASE_MS), body: { stringValue: 'hello' } }];
    const logs = convert('logs', encodeLogsRequest({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] }));
    expect(await subject.sink.write([...rowsOf([span(traceId, { events })]), ...logs])).toEqual([]);
    await subject.delivered();
    expect(await select('name', 'spans', traceId)).toBe('span 1');
    expect(await select('body', 'logs', traceId)).toBe('hello');
    expect(await select('name, value', 'scores', traceId)).toBe('tone\t0.5');
  });

  it('accepts a write with no rows', async () => {
    expect([await subject.sink.write([]), await subject.sink.write(rowsOf([]))]).toEqual([[], []]);
  });

  it('counts once whatever the order, batching and repeats', async () => {
    const traces = newTraces(40);
    const spans = traces.flatMap((trace) => trace.spans);
    await Promise.all(spans.toReversed().map((one) => subject.sink.write(rowsOf([one]))));
    await subject.sink.write(rowsOf([...spans, ...spans]));
    await expectLedger(traces);
  });

  it("keeps no hold on the caller's memory", async () => {
    const traces = newTraces(10);
    for (const one of traces.flatMap((trace) => trace.spans)) {
      const batches = rowsOf([one]);
      await subject.sink.write(batches);
      for (const { rows } of batches) rows.fill(0xff);
    }
    await expectLedger(traces);
  });

  it('gives up only the row that the store refuses, and says why', async () => {
    const traces = newTraces(20);
    const [first, second] = [traces.slice(0, 10), traces.slice(10)].map((half) => half.flatMap((trace) => trace.spans));
    const [mixed, clean] = await Promise.all([
      subject.sink.write(rowsOf(first!.toSpliced(7, 0, span(newTraceId(), { name: 'unwelcome' })))),
      subject.sink.write(rowsOf(second!)),
    ]);
    await expectLedger(traces);
    expect(clean).toEqual([]);
    expect(await subject.causes(mixed)).toEqual([expect.stringContaining('VIOLATED_CONSTRAINT')]);
  });

  it('loses nothing and doubles nothing when writes that failed in a crash are sent again', async () => {
    const traces = newTraces(30);
    const written = (spans: OtlpSpan[]) =>
      subject.sink.write(rowsOf(spans)).then(
        () => true,
        () => false,
      );
    for (const [index, { spans }] of traces.entries()) {
      const attempt = written(spans);
      if (index === 15) process.kill(engine.pid()!, 'SIGKILL');
      if (!(await attempt)) await expect.poll(() => written(spans)).toBe(true);
    }
    await expectLedger(traces);
  });
}
