import { type Filters, nanosOfMs } from '@spanhouse/model/api';
import { allOf, bind, type FilterContext, type Sql, sql, uint32, type Window } from '@spanhouse/store/query';
import { IS_LIVE_TRAFFIC } from '../core/live-traffic.ts';

/** Windows of one length, back to back. An evaluation has one, and a preview has a week of them. */
export interface Windows {
  since: number;
  lengthMs: number;
  count: number;
}

/** What a metric found in one window. */
export interface Point {
  /** The window's position, from 0. */
  position: number;
  value: number | null;
  /** The rows that the value rests on. */
  rows: number;
  names?: string[];
  /** A trace that shows it, where no filter of the trace list can. */
  example?: string;
}

export interface Measure {
  read(context: FilterContext, filters: Filters & { q?: string }, windows: Windows): Promise<Point[]>;
  /** The value of a window that `read` leaves out. */
  whenEmpty: number | null;
}

/** A span is sent when it ends, so it belongs to the window in which it ends. Tables are sorted by starts. */
const LONGEST_SPAN_MS = 3_600_000;

export const endOf = ({ since, lengthMs, count }: Windows): number => since + lengthMs * count;

/** Where the rows that end in the windows may start. */
export const startsFor = (windows: Windows, earlierMs = LONGEST_SPAN_MS): Window => ({
  since: nanosOfMs(windows.since - earlierMs),
  until: nanosOfMs(endOf(windows)),
});

export const ENDED_MS = sql`toInt64(toUnixTimestamp64Milli(start_time) + duration_ms)`;

const int64 = (value: number): Sql => bind(String(value), 'Int64');

export const positionOf = ({ since, lengthMs }: Windows, ms = ENDED_MS): Sql =>
  sql`toInt32(intDiv(${ms} - ${int64(since)}, ${uint32(lengthMs)}))`;

export const isInWindows = (windows: Windows, ms = ENDED_MS): Sql =>
  sql`${ms} >= ${int64(windows.since)} AND ${ms} < ${int64(endOf(windows))}`;

/** Of live traffic, what ended in the windows. */
export const isWatched = (windows: Windows): Sql => allOf(isInWindows(windows), IS_LIVE_TRAFFIC);
