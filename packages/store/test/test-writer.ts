import { Converter, DEFAULT_REDACTION, ProjectPipeline } from '@spanhouse/ingest';
import { encodeTraceRequest, type OtlpSpan } from '@spanhouse/otlp';
import { Registry } from 'prom-client';
import { DEFAULT_LIMITS } from '../../../test/services/pipeline.ts';
import { traceRequest } from '../../../test/services/spans.ts';
import { Settler } from '../src/settle/settler.ts';
import { WriterMetrics } from '../src/write/metrics.ts';
import type { FakeStore } from './fake-store.ts';

const POLICY = {
  retentionDays: 0,
  mappings: {},
  priceOverrides: [],
  redaction: DEFAULT_REDACTION,
  storeContent: true,
  sampleRate: 1,
};
const pipelines = new Map<string, ProjectPipeline>();

function rowsOf(project: string, spans: OtlpSpan[]) {
  if (!pipelines.has(project)) pipelines.set(project, new ProjectPipeline({ ...POLICY, project }));
  const body = Buffer.from(encodeTraceRequest(traceRequest(spans)));
  const format = { signal: 'traces', encoding: 'protobuf', coding: 'identity' } as const;
  return new Converter(pipelines.get(project)!, DEFAULT_LIMITS).convert(body, format).batches;
}

/** A settler on a fake store, with its log and its metrics. */
export function startWriter(tables: FakeStore) {
  const { store, insert, kill } = tables.connect();
  const log: any[] = [];
  const record = (fields: object, message: string) => void log.push({ ...fields, message });
  const registry = new Registry();
  const metrics = new WriterMetrics(registry, () => settler);
  const settler: Settler = new Settler(store, { debug: record, info: record, warn: record, error: record }, metrics);
  return {
    settler,
    log,
    kill,
    send(spans: OtlpSpan[], project = 'shop') {
      const batches = rowsOf(project, spans);
      return settler.track(batches, () => insert(batches));
    },
    metric: async (name: string) =>
      (await registry.getSingleMetric(`spanhouse_${name}`)!.get()).values.reduce((sum, { value }) => sum + value, 0),
  };
}
