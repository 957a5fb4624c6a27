import type { Json, LogView, Message, SpanContent, SpanFields, SpanType, SpanView } from '@spanhouse/model';
import { type ContentSlot, type ContentSource, type Dialect, isFlattened } from '../dialect.ts';
import { asList, decode, dig } from '../json.ts';
import { toDocuments, toErrors, toParameters, toToolDefinitions } from './details.ts';
import { messagesFromEvents, messagesFromLogs, withSystem } from './events.ts';
import { unflatten } from './flattened.ts';
import {
  asText,
  findMessages,
  message,
  offeredTool,
  type Side,
  systemMessage,
  withoutRepeatedResults,
} from './messages.ts';
import { toolResultPart } from './parts.ts';

/** What ingestion made of a span. The text serves where it came from attributes that only the user's mapping names. */
export interface StoredColumns {
  type: SpanType;
  input?: string | null;
  output?: string | null;
}

/** What emitters send in place of content that they did not record. */
const PLACEHOLDERS: readonly Json[] = ['', 'N/A', '<not specified>', '<REDACTED>', '<elided>'];

function isAbsent(value: Json): boolean {
  return (
    value === null || PLACEHOLDERS.includes(value) || (typeof value === 'object' && Object.keys(value).length === 0)
  );
}

function read(source: ContentSource, span: SpanView): Json {
  if (typeof source === 'function') return source(span) ?? null;
  return isFlattened(source) ? (unflatten(span.attributes, source) ?? null) : decode(span.attributes.get(source));
}

function toolMessages(value: Json, side: Side, { toolName, toolCallId }: SpanFields): Message[] {
  const found = findMessages(value, side);
  const wanted = side === 'input' ? 'tool_call' : 'tool_call_response';
  if (found?.length === 1 && found[0]?.parts[0]?.type === wanted) return found;
  if (side === 'output') return [message('tool', toolResultPart(toolCallId, value))];
  return [message('assistant', [{ type: 'tool_call', id: toolCallId, name: toolName, arguments: value }])];
}

/** One whole list, never a mix: the first real one, else the first value as text. */
function chooseMessages(values: Json[], fromEvents: Message[][], side: Side, fields: SpanFields): Message[] {
  const [first] = values;
  if (fields.type === 'tool' && first !== undefined) return toolMessages(first, side, fields);
  const listsDocuments = side === 'output' && (fields.type === 'retrieval' || fields.type === 'rerank');
  let blank: Message[] | undefined;
  for (const value of listsDocuments ? [] : values) {
    const found = findMessages(value, side);
    // A list of bare roles yields to one that has the words.
    if (found?.some(({ parts }) => parts.length > 0)) return found;
    if (found?.length) blank ??= found;
  }
  if (blank) return blank;
  const evented = fromEvents.find((messages) => messages.some(({ role }) => role !== 'system'));
  if (evented) return evented;
  // Other spans' structured values are not speech; the span's `input` and `output` show them.
  const isSpeech =
    typeof first === 'string' || fields.type === 'generation' || (fields.type === 'embedding' && side === 'input');
  return first !== undefined && isSpeech ? asText(first, side) : fromEvents.flat();
}

export function buildContent(
  span: SpanView,
  fields: SpanFields,
  stored: StoredColumns,
  logs: readonly LogView[],
  dialects: readonly Dialect[],
): SpanContent {
  const present = (sources: readonly ContentSource[]): Json[] =>
    sources.map((source) => read(source, span)).filter((value) => !isAbsent(value));
  const valuesOf = (slot: ContentSlot): Json[] => present(dialects.flatMap((dialect) => dialect[slot] ?? []));
  const sideValues = (side: Side): Json[] => {
    const [ref, ...more] = fields[side];
    const values = valuesOf(side);
    if (values.length > 0 || more.length > 0) return values;
    if (ref === undefined) return logs.length > 0 ? [] : present([() => decode(stored[side])]);
    if (ref.event === undefined) return present([ref.key]);
    return fields.type === 'tool' ? present([() => decode(span.events[ref.event ?? 0]?.attributes.get(ref.key))]) : [];
  };
  const inputs = sideValues('input');
  const outputs = sideValues('output');
  const parameters = valuesOf('parameters');
  const conversations = [messagesFromEvents(span.events), messagesFromLogs(logs)];
  const messages = (side: Side, values: Json[]): Message[] =>
    chooseMessages(
      values,
      conversations.map((conversation) => conversation[side]),
      side,
      fields,
    );

  const retrieved =
    fields.type === 'retrieval' || fields.type === 'rerank' ? outputs.filter((value) => typeof value === 'object') : [];
  const offered = [
    ...valuesOf('tools'),
    ...[...inputs, ...parameters].map((request) => dig(request, 'tools') ?? dig(request, 'config', 'tools')),
    ...inputs.map((list) => asList(list).map(offeredTool)),
  ];
  return {
    input_messages: withSystem(systemMessage(valuesOf('system')[0]), withoutRepeatedResults(messages('input', inputs))),
    output_messages: messages('output', outputs),
    documents: toDocuments(valuesOf('documents')[0] ?? retrieved[0] ?? null),
    model_parameters: toParameters(parameters),
    tool_definitions: offered.map(toToolDefinitions).find((tools) => tools.length > 0) ?? [],
    errors: fields.isControlFlow ? [] : toErrors(span, fields.failed, fields.errorMessage),
  };
}
