import { type AttributeMappings, createMapper } from '@spanhouse/genai';
import type { TraceLocation } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import type { TraceDetail, TraceDiff, TraceGraph } from '../contract.ts';
import { compareTraces } from '../diff/compare.ts';
import { readTraceDetail } from './detail.ts';
import { readTraceGraph } from './graph.ts';
import { noSuchTrace } from './load.ts';

/** A reply that is worked out from every span of its traces. It is plain data, so another thread can be asked for it. */
export type TraceView =
  | { kind: 'detail' | 'graph'; traceIds: [string] }
  | { kind: 'diff'; traceIds: [string, string]; mappings: AttributeMappings };

export function readTraceView(
  reader: ProjectReader,
  view: TraceView,
  locations: readonly TraceLocation[],
): Promise<TraceDetail | TraceGraph | TraceDiff> {
  const [a, b] = view.traceIds.map((id) => {
    const location = locations.find(({ traceId }) => traceId === id);
    if (!location) throw noSuchTrace(id);
    return location;
  }) as [TraceLocation, TraceLocation];
  if (view.kind === 'diff') return compareTraces(reader, createMapper(view.mappings), a, b);
  return view.kind === 'detail' ? readTraceDetail(reader, a) : readTraceGraph(reader, a);
}
