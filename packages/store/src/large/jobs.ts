import type { ClickHouseConnection } from '@spanhouse/model';
import { Database } from '../database.ts';
import { ProjectReader, type ReadOptions } from '../query/project-reader.ts';
import { sql } from '../query/sql.ts';
import { readTraceView, type TraceView } from '../query/trace/views.ts';
import { locatedRows, type TraceLocation } from '../read/locate.ts';
import { type Expectation, type Outcome, readBack } from '../settle/read-back.ts';
import { TotalsTables } from '../settle/totals-tables.ts';
import { type ThreadFailure, toThreadFailure } from '../thread-errors.ts';

/** A trace with more keeps the totals that it has, and is set aside. */
const MAX_SETTLED_SPANS = 1_000_000;
const MAX_STATEMENT_SECONDS = 300;

async function settle(db: Database, trace: Expectation): Promise<Outcome> {
  if (trace.location.spanRows > MAX_SETTLED_SPANS) {
    const query = sql`SELECT uniqExact(span_id) AS spans FROM spanhouse_admin.span_rows WHERE ${locatedRows([trace.location])}`;
    const [{ spans = 0 } = {}] = await db.rows<{ spans: number }>(...query.render());
    if (spans > MAX_SETTLED_SPANS) throw new RangeError(`the trace has more than ${MAX_SETTLED_SPANS} spans`);
  }
  const tables = new TotalsTables(db.connection, MAX_STATEMENT_SECONDS);
  const [outcome] = await readBack(tables, [trace]).finally(() => tables.close());
  return outcome as Outcome;
}

interface ViewInput {
  project: string;
  limits: ReadOptions['limits'];
  view: TraceView;
  locations: TraceLocation[];
}

/** As JSON, since copying the objects to another thread would take that thread as long as making them. */
async function view(db: Database, { project, limits, view, locations }: ViewInput): Promise<Uint8Array> {
  const reader = new ProjectReader(project, { db, limits, settle: async () => {} });
  return new TextEncoder().encode(JSON.stringify(await readTraceView(reader, view, locations)));
}

const JOBS = { settle, view };

export type JobName = keyof typeof JOBS;
export type JobInput<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[1];
export type JobResult<Name extends JobName> = Awaited<ReturnType<(typeof JOBS)[Name]>>;

export interface Job {
  connection: ClickHouseConnection;
  name: JobName;
  input: JobInput<JobName>;
}

export type JobReply = { result: JobResult<JobName> } | ThreadFailure;

export async function runJob({ connection, name, input }: Job): Promise<JobReply> {
  const db = new Database(connection);
  try {
    return { result: await JOBS[name](db, input as never) };
  } catch (error) {
    return toThreadFailure(error);
  } finally {
    await db.close();
  }
}
