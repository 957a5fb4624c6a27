const pairsToMap = (pairs: string): string => `CAST(${pairs}, 'Map(String, String)')`;
const PAIRS = 'Array(Tuple(String, String))';
const detail = (name: string): string => `JSONExtractString(details, '${name}')`;
const shortValueAt = (item: number, otherwise: string): string =>
  `if(JSONExtractUInt(shape, ${item}) > 0, short_values[JSONExtractUInt(shape, ${item})], ${otherwise})`;

/**
 * SQL for the values inside the JSON columns that `@spanhouse/model/rows` describes. They are not ALIAS columns,
 * because ClickHouse analyses all of a table's aliases for each query.
 */
export const UNPACKED = {
  resource: pairsToMap(`JSONExtract(origin, 'resource', '${PAIRS}')`),
  scope_version: "CAST(JSONExtractString(origin, 'scope_version'), 'String')",
  short_keys: "JSONExtract(shape, 1, 'Array(String)')",
  content_keys: "JSONExtract(shape, 2, 'Array(String)')",
  response_id: shortValueAt(4, 'other_response_id'),
  // Logfire names a span by a template, and fills that in here.
  display_name: "short_values[indexOf(JSONExtract(shape, 1, 'Array(String)'), 'logfire.msg')]",
  tool_call_id: shortValueAt(5, detail('tool_call_id')),
  status_message: detail('status_message'),
  error_message: detail('error_message'),
  trace_state: detail('trace_state'),
  agent_id: detail('agent_id'),
  dropped_counts: "JSONExtract(details, 'dropped_counts', 'Array(UInt32)')",
  links: `JSONExtract(details, 'links', 'Array(Tuple(String, String, String, UInt32, ${PAIRS}))')`,
} as const;
