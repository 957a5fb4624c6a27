import { isUtf8 } from 'node:buffer';
import type { Json } from '@spanhouse/model';
import { causeOf } from '../convert/converted.ts';
import { convertDocument, parseDocument } from '../convert/index.ts';
import { CONTENTS, type Fault, type Found, NOT_JSON, NOT_UTF8, type Place, UNKNOWN_JSON } from './entry.ts';

/** Parsed JSON takes several times the memory of its text. */
const MAX_PARSED_BYTES = 256 << 20;
const TOO_LARGE_TO_PARSE = 'it is one JSON object of more than 256 MiB; export fewer spans at a time';

const PRINTED_RECORD = /^\{\s*"name":|"(trace|span)_id":\s*"0x/;
const PRINTED_CONTEXT = /^\{\s*"trace_id": "0x\w+",\s*"span_id": "0x\w+",\s*"trace_state"/;
const LOST_OPENING = 'invalid JSON: it is part of a printed span whose start is damaged';
const SEARCHED_BYTES = 1 << 20;

/** The fault of broken JSON. It is stray text unless it looks like the remains of a printed span. */
export function brokenJson(text: Buffer, place: Place, fault: string): Fault {
  return { place, fault, isStray: !PRINTED_RECORD.test(text.toString('latin1', 0, SEARCHED_BYTES)) };
}

const PRINTED_OPENING = /^\{\s*\n {4}"name": ".*",\s*\n {4}"context"$/;

/** Whether a printed span starts at `open`, judged by the text up to `end`. A nested object would be indented. */
export function opensPrintedSpan(bytes: Buffer, open: number, end: number): boolean {
  if (end - open > SEARCHED_BYTES || !PRINTED_OPENING.test(bytes.toString('latin1', open, end))) return false;
  return !/^ {2,4}(".*": )?$/.test(bytes.toString('latin1', bytes.lastIndexOf('\n', open) + 1, open));
}

function toFound(request: object, place: Place, isPrinted?: boolean): Found {
  const content = Object.keys(request).flatMap((key) => CONTENTS.get(key) ?? [])[0] ?? 'traces';
  try {
    return { place, content, encoding: 'json', body: Buffer.from(JSON.stringify(request)), isPrinted };
  } catch (error) {
    return { place, fault: causeOf(error) };
  }
}

/** Reads a JSON object that is not an OTLP request. `isInWreck` says that the damage before it has been named. */
export function readOtherJson(body: Buffer, place: Place, isInWreck: boolean): Found[] {
  if (body.length > MAX_PARSED_BYTES) return [{ place, fault: TOO_LARGE_TO_PARSE }];
  let document: Json;
  try {
    document = parseDocument(body.toString());
  } catch (error) {
    if (!(error instanceof SyntaxError)) return [{ place, fault: causeOf(error) }];
    // The parser's own message may quote content.
    const position = /at position (\d+)/.exec(error.message)?.[1];
    const fault = position ? `invalid JSON after ${position} characters` : 'invalid JSON';
    return [brokenJson(body, place, isUtf8(body) && /^\{\s*"/.test(body.toString('latin1', 0, 80)) ? fault : NOT_JSON)];
  }
  const converted = convertDocument(document);
  if (!converted && !isInWreck && PRINTED_CONTEXT.test(body.toString('latin1', 0, 200)))
    return [{ place, fault: LOST_OPENING }];
  if (!converted) return [{ place, fault: UNKNOWN_JSON, isStray: true }];
  if (!isUtf8(body)) return [{ place, fault: NOT_UTF8 }];
  const { requests, faults, isPrinted } = converted;
  return [
    ...faults.map((fault) => ({ place, fault, isPrinted })),
    ...requests.map((request) => toFound(request, place, isPrinted)),
  ];
}
