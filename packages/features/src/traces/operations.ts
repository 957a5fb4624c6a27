import { starredIds } from '../bookmarks/index.ts';
import { defineOperation, type Operation } from '../core/operation.ts';

import { readContextOf, readerOf, settledContextOf, settledReaderOf } from '../core/reading.ts';
import { readCalls } from './calls.ts';

import {
  diffTraces,
  getSpan,
  getTrace,
  getTraceGraph,
  getTraceOutline,
  listCalls,
  listSpans,
  listTraceChanges,
  listTraces,
  searchSpans,
  tail,
} from './contract.ts';

import { readEncodedView } from './detail/encoded.ts';
import { readSpanDetail } from './detail/span-detail.ts';
import { readSearchHits, readSpans, readTraces } from './lists.ts';
import { streamTail } from './tail-stream.ts';

export const operations: Operation[] = [
  defineOperation(listTraces, async (call, services) => {
    const { starred, trace_id: named } = call.query;
    const stars = starred && (await starredIds(services, call.project));
    const trace_id = stars ? stars.filter((id) => named?.includes(id) ?? true) : named;
    return readTraces(await settledContextOf(call, services), { ...call.query, trace_id });
  }),
  defineOperation(getTrace, (call, services) =>
    readEncodedView(services, readerOf(call, services), { kind: 'detail', traceIds: [call.params.trace_id] }),
  ),
  defineOperation(getTraceOutline, (call, services) => {
    const { params, query } = call;
    return readEncodedView(services, readerOf(call, services), { kind: 'outline', traceIds: [params.trace_id], query });
  }),
  defineOperation(getTraceGraph, (call, services) =>
    readEncodedView(services, readerOf(call, services), { kind: 'graph', traceIds: [call.params.trace_id] }),
  ),
  defineOperation(getSpan, async (call, services) => {
    const { reader, mapper } = await readContextOf(call, services);
    return readSpanDetail(reader, mapper, call.params.trace_id, call.params.span_id);
  }),
  defineOperation(diffTraces, async (call, services) => {
    const { mappings } = await services.policies.of(call.project);
    const { a, b } = call.query;
    return readEncodedView(services, readerOf(call, services), { kind: 'diff', traceIds: [a, b], mappings });
  }),
  defineOperation(listTraceChanges, async (call, services) => {
    const { mappings } = await services.policies.of(call.project);
    const { a, b, ...changes } = call.query;
    return readEncodedView(services, readerOf(call, services), { kind: 'diff', traceIds: [a, b], mappings, changes });
  }),
  defineOperation(listSpans, async (call, services) => readSpans(await settledContextOf(call, services), call.query)),
  defineOperation(listCalls, async (call, services) => readCalls(await settledReaderOf(call, services), call.query)),
  defineOperation(searchSpans, async (call, services) =>
    readSearchHits(await settledContextOf(call, services), call.query),
  ),
  defineOperation(tail, streamTail, { isLong: true }),
];
