import { createMapper, type Mapper } from '@spanhouse/genai';
import { type FilterContext, ProjectReader, type ReadOptions, sql } from '@spanhouse/store/query';
import type { Services } from './services.ts';

/** A call, or the same from a job: `{ project, caller: { signal } }`. */
export interface Reading {
  project: string;
  caller: { signal: AbortSignal };
}

/** Queries stop when the caller goes away. */
export const readOptionsOf = ({ caller }: Reading, { db, queryLimits, settle }: Services): ReadOptions => ({
  db,
  limits: queryLimits,
  settle,
  signal: caller.signal,
});

/** Operations reach stored telemetry only through a reader of the caller's project. */
export const readerOf = (call: Reading, services: Services): ProjectReader =>
  new ProjectReader(call.project, readOptionsOf(call, services));

const mappers = new Map<string, Mapper>();

/** Reads spans with the project's own attribute mappings, which come from the configuration file and so are few. */
export async function mapperOf({ policies }: Services, project: string): Promise<Mapper> {
  const { mappings } = await policies.of(project);
  const key = JSON.stringify(mappings);
  const mapper = mappers.get(key) ?? createMapper(mappings);
  mappers.set(key, mapper);
  return mapper;
}

export async function readContextOf(call: Reading, services: Services): Promise<FilterContext> {
  const mapper = await mapperOf(services, call.project);
  return { reader: readerOf(call, services), mapper };
}

/** For what the writer works out a moment after it has stored the spans. */
export async function settledContextOf(call: Reading, services: Services): Promise<FilterContext> {
  const context = await readContextOf(call, services);
  await context.reader.settle();
  return context;
}

export const settledReaderOf = async (call: Reading, services: Services): Promise<ProjectReader> =>
  (await settledContextOf(call, services)).reader;

/** The clock that stamps `settled_at`, in milliseconds. */
export async function clickHouseNow(reader: ProjectReader): Promise<number> {
  const [row] = await reader.rows<{ ms: number }>(sql`SELECT toFloat64(toUnixTimestamp64Milli(now64(3))) AS ms`);
  return row?.ms as number;
}
