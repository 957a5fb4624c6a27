// Other tools' JSON as OTLP. Nothing in this folder does I/O.
import { type Json, parseJsonExact } from '@spanhouse/model';
import { type Converted, type Converter, causeOf } from './converted.ts';
import { fromJaeger } from './jaeger.ts';
import { fromLangfuse } from './langfuse.ts';
import { fromPythonConsole } from './python-console.ts';
import { fromTempo } from './tempo.ts';
import { isObject } from './values.ts';
import { fromWrapped } from './wrapped.ts';

/** Any of the others may hold an OTLP request as a tool's input or output, so `fromWrapped` is last. */
const CONVERTERS: readonly Converter[] = [fromPythonConsole, fromTempo, fromJaeger, fromLangfuse, fromWrapped];

export const FORMS =
  "OTLP as JSON, JSON Lines or protobuf; Grafana Tempo's JSON; Jaeger's JSON; the output of Python's ConsoleSpanExporter; Langfuse's traces as JSON";

const STRING_OR_NON_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity/g;

/** Keeps the digits of long integers, and takes Python's bare `NaN` and `Infinity` as text. Throws on invalid JSON. */
export function parseDocument(text: string): Json {
  try {
    return parseJsonExact(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    return parseJsonExact(text.replace(STRING_OR_NON_FINITE, (token) => (token[0] === '"' ? token : `"${token}"`)));
  }
}

/** Gives null for JSON in no known form. */
export function convertDocument(document: Json): Converted | null {
  if (!isObject(document)) return null;
  try {
    for (const convert of CONVERTERS) {
      const converted = convert(document);
      if (converted) return converted;
    }
  } catch (error) {
    return { requests: [], faults: [causeOf(error)] };
  }
  // The Collector writes an empty batch as {}, and a search may find nothing.
  if (Object.keys(document).length === 0) return { requests: [], faults: [] };
  const isEmpty = [document.data, document.batches].some((list) => Array.isArray(list) && list.length === 0);
  return isEmpty ? { requests: [], faults: [] } : null;
}
