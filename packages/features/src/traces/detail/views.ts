import { type AttributeMappings, createMapper } from '@spanhouse/genai';
import type { TraceLocation } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import type { TraceChanges, TraceDetail, TraceDiff, TraceGraph } from '../contract.ts';
import { compareTraces } from '../diff/compare.ts';
import { readTraceDetail } from './detail.ts';
import { readTraceGraph } from './graph.ts';
import { noSuchTrace } from './load.ts';
import { changesOf, type OutlineQuery, outlineOf, type Slice } from './outline.ts';

/** A reply that is worked out from every span of its traces. It is plain data, so another thread can be asked for it. */
export type TraceView =
  | { kind: 'detail' | 'graph'; traceIds: [string] }
  | { kind: 'outline'; traceIds: [string]; query: OutlineQuery }
  | { kind: 'diff'; traceIds: [string, string]; mappings: AttributeMappings; changes?: Slice };

export async function readTraceView(
  reader: ProjectReader,
  view: TraceView,
  locations: readonly TraceLocation[],
): Promise<TraceDetail | TraceGraph | TraceDiff | TraceChanges> {
  const [a, b] = view.traceIds.map((id) => {
    const location = locations.find(({ traceId }) => traceId === id);
    if (!location) throw noSuchTrace(id);
    return location;
  }) as [TraceLocation, TraceLocation];
  if (view.kind === 'diff') {
    const diff = await compareTraces(reader, createMapper(view.mappings), a, b);
    return view.changes ? changesOf(diff, view.changes) : diff;
  }
  if (view.kind === 'outline') return outlineOf(await readTraceDetail(reader, a), view.query);
  return view.kind === 'detail' ? readTraceDetail(reader, a) : readTraceGraph(reader, a);
}
