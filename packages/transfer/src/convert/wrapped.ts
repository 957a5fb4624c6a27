import type { Json } from '@spanhouse/model';
import type { Converter } from './converted.ts';

const REQUEST_KEY = /^resource(Spans|Logs|Metrics|_spans|_logs|_metrics)$/;
const MAX_DEPTH = 4;

function requestsIn(value: Json, depth: number): object[] {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return [];
  if (!Array.isArray(value) && Object.keys(value).some((key) => REQUEST_KEY.test(key))) return [value];
  return Object.values(value).flatMap((item) => requestsIn(item, depth + 1));
}

/** OTLP requests under any key: `trace` in Tempo's v2 API, `result` in Jaeger's v3 API, `data` in a log of requests. */
export const fromWrapped: Converter = (document) => {
  const requests = requestsIn(document, 0);
  return requests.length > 0 ? { requests, faults: [] } : null;
};
