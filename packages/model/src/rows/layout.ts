import { SCORE_DATA_TYPES } from '../score.ts';
import type { RowKind } from '../sink.ts';
import { COST_SOURCES, SPAN_KINDS, SPAN_STATUSES, SPAN_TYPES } from '../span.ts';

/**
 * Rows are ClickHouse RowBinary from the receiver onward, so no later stage decodes them. Each starts with a frame,
 * which the tables take as an ephemeral column and drop: the row's length as a little-endian UInt32, then, for a
 * span, the offsets in `SpanFrame`. The trace id follows as 32 hex digits.
 *
 * Kafka records carry this version. A change to any list below needs a new one, and a step in `upgradeRows`.
 */
export const ROW_FORMAT_VERSION = 2;

export type Column = readonly [name: string, type: string];

/**
 * Positions of the UInt32s in a span's frame. The offsets that they hold count from the start of the row, and each of
 * the last three is where a String starts, or 0. `factsEnd` stops short of the last fact, which `responseId` points
 * at wherever it is.
 */
export const SpanFrame = { factsEnd: 4, responseId: 8, input: 12, output: 16 } as const;

export const FRAME_BYTES: Record<RowKind, number> = {
  spans: 20,
  logs: 4,
  scores: 4,
  updates: 4,
  attachments: 4,
  files: 4,
};
export const TRACE_ID_LENGTH = 32;
export const SPAN_ID_LENGTH = 16;

export const enumType = (values: readonly string[]): string =>
  `Enum8(${values.map((value, index) => `'${value}' = ${index}`).join(', ')})`;

export const TIME = "DateTime64(9, 'UTC')";
export const TEXT = 'Nullable(String)';
/** ClickHouse is slow to parse each value of this type, so it is kept for a few long or much-used values per row. */
export const REPEATED = 'LowCardinality(String)';

export const columnsOfType = (type: string, names: string): Column[] => names.split(' ').map((name) => [name, type]);

export const USAGE_COLUMNS: readonly Column[] = [
  ['input_tokens', 'Nullable(UInt32)'],
  ['output_tokens', 'Nullable(UInt32)'],
  ['cache_read_tokens', 'Nullable(UInt32)'],
  ['cache_write_tokens', 'Nullable(UInt32)'],
  ['reasoning_tokens', 'Nullable(UInt32)'],
  ['cost_usd', 'Nullable(Decimal(18, 12))'],
  ['cost_source', `Nullable(${enumType(COST_SOURCES)})`],
];

/** The start of a span's row: all that a trace's totals depend on. An empty string stands for null. */
export const SPAN_FACT_COLUMNS: readonly Column[] = [
  ['trace_id', 'FixedString(32)'],
  ['writer', 'UInt32'],
  ['span_id', 'FixedString(16)'],
  ['version', 'UInt64'],
  ['start_time', TIME],
  ['duration_ns', 'UInt64'],
  ['type', enumType(SPAN_TYPES)],
  ['status', enumType(SPAN_STATUSES)],
  ['superseded', 'Bool'],
  ['has_input', 'Bool'],
  ['has_output', 'Bool'],
  ...columnsOfType('String', 'project parent_span_id name scope_name service environment provider model request_model'),
  ['ttft_ms', 'Nullable(Float64)'],
  ...USAGE_COLUMNS,
  ...columnsOfType('String', 'tool_name agent_name session_id user_id prompt_name prompt_version'),
  ['tags', 'Array(String)'],
  ['usage_flags', 'UInt8'],
  // Empty when a short attribute holds the id.
  ['other_response_id', 'String'],
];

/** Where the fixed-width facts are, counted from the trace id. The writer fills in `writer`, in log rows too. */
export const FactOffset = {
  writer: 32,
  spanId: 36,
  version: 52,
  startTime: 60,
  duration: 68,
  type: 76,
  superseded: 78,
  hasInput: 79,
  hasOutput: 80,
  project: 81,
} as const;
export const LogOffset = { isGenAi: 36, project: 37 } as const;

/** Longer values go with the content, so that filtering on attributes never reads a payload. */
export const MAX_SHORT_BYTES = 256;

/** What an entry of `content_roles` says of the value at its position. */
export const ContentRole = { other: 0, input: 1, output: 2 } as const;

const SPAN_DETAIL_COLUMNS: readonly Column[] = [
  ['kind', enumType(SPAN_KINDS)],
  ['sent_status', enumType(SPAN_STATUSES)],
  ['flags', 'UInt32'],
  ...columnsOfType('String', 'release operation finish_reason details'),
  ['origin', REPEATED],
  ['shape', REPEATED],
  ['short_values', 'Array(String)'],
  ['content_values', 'Array(String)'],
  ['event_times', `Array(${TIME})`],
  ['event_names', 'Array(String)'],
  ['event_attributes', 'Array(Map(String, String))'],
  ['content_roles', 'Array(UInt8)'],
  ['pricing', 'String'],
];

const LOG_COLUMNS: readonly Column[] = [
  ['trace_id', 'FixedString(32)'],
  ['writer', 'UInt32'],
  ['is_genai', 'Bool'],
  ['project', REPEATED],
  ['span_id', 'FixedString(16)'],
  ['time', TIME],
  ['event_name', 'String'],
  ['severity_number', 'UInt8'],
  ['severity_text', 'String'],
  ['body', 'String'],
  ['body_type', 'String'],
  ['attributes', 'Map(String, String)'],
  ['attribute_types', 'String'],
  ['dropped_attributes_count', 'UInt32'],
  ['scope_name', 'String'],
  ['origin', REPEATED],
  ['record_id', 'UInt64'],
  ['position', 'UInt32'],
];

const SCORE_COLUMNS: readonly Column[] = [
  // The trace id, or a digest of the session id for a score on a session.
  ['target_id', 'FixedString(32)'],
  ['project', REPEATED],
  ['score_id', 'String'],
  ['version', 'UInt64'],
  ['deleted', 'Bool'],
  ['trace_id', TEXT],
  ['span_id', TEXT],
  ['session_id', TEXT],
  ['name', 'String'],
  ['data_type', enumType(SCORE_DATA_TYPES)],
  ['value', 'Nullable(Float64)'],
  ['label', TEXT],
  ['source', 'String'],
  ['evaluator', TEXT],
  ['evaluator_version', TEXT],
  ['comment', TEXT],
  ['evidence', TEXT],
  ['metadata', TEXT],
  ['created_at', TIME],
];

const OF_TRACE: readonly Column[] = [
  ['trace_id', 'FixedString(32)'],
  ['project', REPEATED],
];

const UPDATE_COLUMNS: readonly Column[] = [
  ...OF_TRACE,
  ...columnsOfType('FixedString(16)', 'span_id update_id'),
  ['sequence', 'UInt64'],
  ['received_at', TIME],
  ['bytes', 'UInt32'],
  ['change', 'String'],
];

const ATTACHMENT_COLUMNS: readonly Column[] = [
  ...OF_TRACE,
  ...columnsOfType('String', 'span_id attachment_id'),
  ['digest', 'FixedString(32)'],
  ...columnsOfType('String', 'content_type name'),
  ['bytes', 'UInt32'],
  ['created_at', TIME],
];

const FILE_COLUMNS: readonly Column[] = [
  ...OF_TRACE,
  ['digest', 'FixedString(32)'],
  ['position', 'UInt32'],
  ['data', 'String'],
  ['created_at', TIME],
];

const framed = (kind: RowKind, columns: readonly Column[]): readonly Column[] => [
  ['frame', `FixedString(${FRAME_BYTES[kind]})`],
  ...columns,
];

export const ROW_COLUMNS: Record<RowKind, readonly Column[]> = {
  spans: framed('spans', [...SPAN_FACT_COLUMNS, ...SPAN_DETAIL_COLUMNS]),
  logs: framed('logs', LOG_COLUMNS),
  scores: framed('scores', SCORE_COLUMNS),
  updates: framed('updates', UPDATE_COLUMNS),
  attachments: framed('attachments', ATTACHMENT_COLUMNS),
  files: framed('files', FILE_COLUMNS),
};
