import type { Filters } from '@spanhouse/model/api';
import { locatedRows } from '@spanhouse/store';
import type { FilterContext, ProjectReader, RowKey } from '@spanhouse/store/query';
import { allOf, columnsOf, type Sql, sql, tracesWhere, uint32 } from '@spanhouse/store/query';
import { Span, type TailEvents, Trace } from './contract.ts';
import { readRows, SPAN_LIST, TRACE_LIST } from './lists.ts';

export type TailEvent = { [Name in keyof TailEvents]: [name: Name, data: TailEvents[Name]] }[keyof TailEvents];

interface Arrival extends Pick<RowKey, 'bucket' | 'position_id'> {
  /** Changes when the row does. */
  fingerprint: string;
}

/** A row is stamped when its insert begins and can be seen when that ends, so each poll looks back this far. */
const OVERLAP_SECONDS = 20;
const MAX_WATCHED_TRACES = 5000;
const MAX_TRACES_PER_POLL = 500;
const MAX_WATCHED_SPANS = 20_000;
const ROWS_PER_READ = 1000;

/** Tells the rows that one poll found from those that the poll before had. */
class Watched {
  private seen = new Set<string>();

  fresh(arrivals: Arrival[]): Arrival[] {
    const fresh = arrivals.filter(({ fingerprint }) => !this.seen.has(fingerprint));
    this.seen = new Set(arrivals.map(({ fingerprint }) => fingerprint));
    return fresh;
  }
}

/** Finds what is new by asking ClickHouse, so it sees every writer's work. */
export class Tail {
  private readonly traces = new Watched();
  private readonly spans = new Watched();
  /** On ClickHouse's clock, which stamps the rows. */
  private polledAt: number | undefined;

  constructor(private readonly filters: Filters) {}

  /** What has arrived since the call before. The first gives `ready`, and then only what a followed trace has. */
  async poll(context: FilterContext): Promise<TailEvent[]> {
    const { reader } = context;
    const followed = this.filters.trace_id;
    const [clock] = await reader.rows<{ now: number }>(sql`SELECT toUnixTimestamp(now()) AS now`);
    const isFirst = this.polledAt === undefined;
    const since = uint32(isFirst && followed ? 0 : (this.polledAt ?? clock?.now ?? 0) - OVERLAP_SECONDS);
    this.polledAt = clock?.now;

    const where = await tracesWhere(context, this.filters, sql`settled_at >= toDateTime(${since})`);
    const traces = where ? await arrivals(reader, TRACE_LIST, where, sql`settled_at`, MAX_WATCHED_TRACES) : [];
    const freshTraces = this.traces.fresh(traces);
    const ready: TailEvent[] = isFirst ? [['ready', {}]] : [];
    if (isFirst && !followed) return ready;

    const spans = followed ? await this.pollSpans(reader, followed, since) : [];
    const shown = freshTraces.slice(0, MAX_TRACES_PER_POLL).reverse();
    const rows = await readRows<Trace>(reader, TRACE_LIST, shown, columnsOf(Trace));
    return ready.concat(
      spans,
      gapIf(freshTraces.length > shown.length),
      rows.map((trace): TailEvent => ['trace', trace]),
    );
  }

  private async pollSpans(reader: ProjectReader, traceIds: string[], since: Sql): Promise<TailEvent[]> {
    const locations = await reader.locate(traceIds);
    if (locations.length === 0) return [];
    const where = allOf(locatedRows(locations), sql`ingested_at >= toDateTime(${since})`);
    const found = await arrivals(reader, SPAN_LIST, where, sql`ingested_at`, MAX_WATCHED_SPANS);
    const fresh = this.spans.fresh(found).reverse();
    const events = gapIf(found.length === MAX_WATCHED_SPANS && fresh.length > 0);
    for (let from = 0; from < fresh.length; from += ROWS_PER_READ) {
      const rows = await readRows<Span>(reader, SPAN_LIST, fresh.slice(from, from + ROWS_PER_READ), columnsOf(Span));
      for (const span of rows) events.push(['span', span]);
    }
    return events;
  }
}

const gapIf = (isMissingRows: boolean): TailEvent[] => (isMissingRows ? [['gap', {}]] : []);

/** The latest first. */
function arrivals(
  reader: ProjectReader,
  list: typeof TRACE_LIST | typeof SPAN_LIST,
  where: Sql,
  stamp: Sql,
  limit: number,
): Promise<Arrival[]> {
  const content = columnsOf(list.view === 'traces' ? Trace : Span);
  return reader.rows(sql`
    SELECT ${list.id} AS position_id, toUnixTimestamp(${list.bucket}) AS bucket,
      toString(sipHash64(toString(tuple(${content})))) AS fingerprint
    FROM ${reader.from(list.view, where)}
    ORDER BY ${stamp} DESC, start_time DESC, position_id LIMIT ${uint32(limit)}`);
}
