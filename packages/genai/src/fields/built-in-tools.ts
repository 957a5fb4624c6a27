// Tools that the provider runs itself and charges for by the call, where its usage object does not count them.
import type { DetailUnit, Json, UsageDetails } from '@spanhouse/model';
import { asList, dig } from '../json.ts';
import { noteDetail } from './count-names.ts';
import type { Facts } from './facts.ts';

const UNIT_BY_TOOL = new Map<unknown, DetailUnit>([
  ['web_search_call', 'web_searches'],
  ['web_search', 'web_searches'],
  ['file_search_call', 'file_searches'],
  ['file_search', 'file_searches'],
  ['code_interpreter_call', 'other_tool_calls'],
  ['code_interpreter', 'other_tool_calls'],
  ['image_generation_call', 'other_tool_calls'],
  ['image_generation', 'other_tool_calls'],
]);
/** Steps of a search that cost nothing. */
const FREE_ACTIONS: unknown[] = ['open_page', 'find', 'find_in_page'];

function toolOf(item: Json): Json | undefined {
  const type = dig(item, 'type');
  if (type === 'server_tool_call' || (type === 'tool_call' && dig(item, 'builtin') === true)) return dig(item, 'name');
  return typeof type === 'string' && type.endsWith('_call') ? type : undefined;
}

/** Counts them among the items of an OpenAI response, or the parts of an OpenTelemetry or LangChain message. */
export function countToolCalls(facts: Facts, items: Json | undefined): void {
  if (!Array.isArray(items)) return;
  const calls: UsageDetails = {};
  for (const item of items) {
    const unit = UNIT_BY_TOOL.get(toolOf(item));
    if (unit === undefined || dig(item, 'status') === 'failed') continue;
    const action = dig(item, 'action') ?? dig(item, 'server_tool_call', 'action') ?? dig(item, 'arguments');
    if (!FREE_ACTIONS.includes(dig(action, 'type'))) calls[unit] = (calls[unit] ?? 0) + 1;
  }
  for (const [unit, made] of Object.entries(calls) as [DetailUnit, number][]) {
    // The provider's own count leaves out searches that failed.
    if (facts.usageDetails?.[unit] === undefined) noteDetail(facts, unit, made);
  }
}

/** Counts the searches that grounded one of Gemini's candidates. */
export function countSearchQueries(facts: Facts, candidate: Json | undefined): void {
  const grounding = dig(candidate, 'groundingMetadata') ?? dig(candidate, 'grounding_metadata');
  if (!grounding) return;
  const queries = asList(dig(grounding, 'webSearchQueries') ?? dig(grounding, 'web_search_queries'));
  noteDetail(facts, 'web_searches', new Set(queries.filter(Boolean)).size);
}
