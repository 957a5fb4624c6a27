// Documents, tool definitions, model parameters and errors, from whatever shape a dialect gives them in.
import type { Json, RetrievedDocument, SpanError, SpanView, ToolDefinition } from '@spanhouse/model';
import { text } from '../fields/values.ts';
import { asList, asString, dig, isObject, type JsonObject, parseIfJson, stringify } from '../json.ts';

const NOT_PARAMETERS = new Set(
  'model model_name messages contents input prompt system instructions system_instruction systemInstruction tools functions context'.split(
    ' ',
  ),
);

export function toDocuments(value: Json): RetrievedDocument[] {
  const list = dig(value, 'documents') ?? dig(value, 'output') ?? dig(value, 'results') ?? value;
  return asList(list).map((raw) => {
    const item = parseIfJson(raw);
    if (!isObject(item)) return { id: null, content: stringify(item), score: null, metadata: null };
    const inner = [item.document, item.node, item.kwargs].find(isObject);
    const document = { ...item, document: null, ...inner } as JsonObject;
    const content =
      document.content ??
      document.page_content ??
      document.pageContent ??
      document.text ??
      (inner ? null : item.document);
    const metadata = parseIfJson(document.metadata ?? null);
    const score = document.score ?? document.relevance_score ?? dig(metadata, 'score');
    return {
      id: text(document.id ?? document.id_),
      content: content === null || content === undefined ? null : stringify(content),
      score: typeof score === 'number' ? score : null,
      metadata,
    };
  });
}

export function toToolDefinitions(value: Json | undefined): ToolDefinition[] {
  return asList(value).flatMap((raw): ToolDefinition[] => {
    const item = parseIfJson(raw);
    if (typeof item === 'string')
      return /^[\w.-]+$/.test(item) ? [{ name: item, description: null, parameters: null }] : [];
    if (!isObject(item)) return [];
    if (isObject(item.data) && item.data.name) return toToolDefinitions({ ...item.data, function: null });
    const inner =
      dig(item.tool, 'json_schema') ??
      item.function ??
      item.toolSpec ??
      item.functionDeclarations ??
      item.function_declarations;
    if (inner) return toToolDefinitions(inner);
    const name = asString(item.name ?? item.type);
    const schema =
      item.parameters ??
      item.input_schema ??
      item.inputSchema ??
      item.parameters_json_schema ??
      item.parametersJsonSchema ??
      null;
    return name
      ? [{ name, description: asString(item.description), parameters: parseIfJson(dig(schema, 'json') ?? schema) }]
      : [];
  });
}

/** Merges the objects; the first to have a parameter wins. */
export function toParameters(values: readonly Json[]): Record<string, Json> {
  const entries = values.filter(isObject).flatMap((value) => Object.entries(value));
  return Object.fromEntries(
    entries.filter(([name, value]) => value !== null && value !== '' && !NOT_PARAMETERS.has(name)).reverse(),
  );
}

export function toErrors(span: SpanView, failed: boolean, errorMessage: string | null): SpanError[] {
  const exceptions = span.events
    .filter((event) => event.name === 'exception')
    .map(({ attributes }) => ({
      type: text(attributes.get('exception.type')),
      message: text(attributes.get('exception.message')),
      stacktrace: text(attributes.get('exception.stacktrace')),
    }));
  if (exceptions.length > 0 || !(failed || span.status === 'error')) return exceptions;
  return [
    { type: text(span.attributes.get('error.type')), message: span.statusMessage || errorMessage, stacktrace: null },
  ];
}
