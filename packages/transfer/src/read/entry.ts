import type { Encoding, Signal } from '@spanhouse/otlp';

export type Content = Signal | 'metrics';

/** What a request holds, by its key in JSON. */
export const CONTENTS = new Map<string, Content>([
  ['resourceSpans', 'traces'],
  ['resource_spans', 'traces'],
  ['resourceLogs', 'logs'],
  ['resource_logs', 'logs'],
  ['resourceMetrics', 'metrics'],
  ['resource_metrics', 'metrics'],
]);

/** Where something is in its file. */
export interface Place {
  unit: 'line' | 'message' | 'byte';
  first: number;
  last?: number;
}

export interface FoundRequest {
  place: Place;
  content: Content;
  encoding: Encoding;
  body: Buffer;
  /** It is in a form that a program prints among its other output. */
  isPrinted?: boolean;
}

export interface Fault {
  /** Null for the whole file, or the rest of it. */
  place: Place | null;
  fault: string;
  /** The text is in no known form, so it may never have been meant as telemetry. */
  isStray?: boolean;
  isPrinted?: boolean;
}

/** Worth saying, but nothing was lost. */
export interface Note {
  place: Place | null;
  note: string;
}

export type Found = FoundRequest | Fault;
export type Entry = Found | Note;

export const NOT_JSON = 'it is not JSON or OTLP protobuf';
export const UNKNOWN_JSON = 'it has no "resourceSpans" or "resourceLogs", and is in no other form that can be imported';
export const NOT_UTF8 = 'it is not valid UTF-8; convert the file, for example with iconv -f windows-1252 -t utf-8';

/** The most that is held to find the end of one resource's records, since its attributes may come after them. */
export const MAX_HELD_BYTES = 1 << 30;
export const TOO_LARGE_TO_HOLD = 'it has more than 1 GiB under one resource; write it as several requests';

export function describePlace(file: string, place: Place | null): string {
  if (!place) return file;
  const { unit, first, last = first } = place;
  return last > first ? `${file}, ${unit}s ${first} to ${last}` : `${file}, ${unit} ${first}`;
}
