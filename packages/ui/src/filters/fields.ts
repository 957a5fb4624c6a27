import type { Facet } from '@spanhouse/features/analytics/contract';
import { useUrlParams } from '../lib/url-state.ts';

export interface FilterField {
  label: string;
  /** Where its suggestions come from. A field without one takes a number. */
  facet?: Facet;
  /** For a field that takes conditions: an example of one. */
  example?: string;
}

/** By the name that a filter has both in the page's URL and in the API. */
export const FIELDS = {
  status: { label: 'Status', facet: 'status' },
  name: { label: 'Name', facet: 'name' },
  model_family: { label: 'Model', facet: 'model_family' },
  model: { label: 'Exact model', facet: 'model' },
  provider: { label: 'Provider', facet: 'provider' },
  tool_name: { label: 'Tool', facet: 'tool_name' },
  agent_name: { label: 'Agent', facet: 'agent_name' },
  type: { label: 'Span type', facet: 'type' },
  service: { label: 'Service', facet: 'service' },
  environment: { label: 'Environment', facet: 'environment' },
  user_id: { label: 'User', facet: 'user_id' },
  session_id: { label: 'Session', facet: 'session_id' },
  prompt_name: { label: 'Prompt', facet: 'prompt_name' },
  prompt_version: { label: 'Prompt version', facet: 'prompt_version' },
  tags: { label: 'Tag', facet: 'tags' },
  score: { label: 'Score', facet: 'score', example: 'accuracy<0.5' },
  attribute: { label: 'Attribute', facet: 'attribute', example: 'http.status_code>=500' },
  min_duration_ms: { label: 'Min. duration (ms)' },
  max_duration_ms: { label: 'Max. duration (ms)' },
  min_cost_usd: { label: 'Min. cost ($)' },
  max_cost_usd: { label: 'Max. cost ($)' },
  min_tokens: { label: 'Min. tokens' },
  max_tokens: { label: 'Max. tokens' },
  min_span_count: { label: 'Min. spans' },
  max_span_count: { label: 'Max. spans' },
  min_llm_calls: { label: 'Min. model calls' },
  max_llm_calls: { label: 'Max. model calls' },
  min_tool_calls: { label: 'Min. tool calls' },
  max_tool_calls: { label: 'Max. tool calls' },
  min_error_count: { label: 'Min. errors' },
  max_error_count: { label: 'Max. errors' },
} satisfies Record<string, FilterField>;

export type FieldName = keyof typeof FIELDS;
export type Filters = Partial<Record<FieldName, string[]>>;

export const TRACE_FIELDS = Object.keys(FIELDS) as FieldName[];

export const GROUP_FIELDS: FieldName[] = [
  'status',
  'user_id',
  'session_id',
  'model_family',
  'model',
  'service',
  'environment',
  'tags',
  'min_cost_usd',
  'min_tokens',
];

export function useFilters(fields: readonly FieldName[]): Filters {
  const params = useUrlParams();
  return Object.fromEntries(fields.filter((name) => params.has(name)).map((name) => [name, params.getAll(name)]));
}

/** A score's name or an attribute's key, as the left side of a condition. */
export const conditionKey = (name: string): string => name.replace(/[\\=!<>]/g, '\\$&');

/** A filter as the API's bodies take it: an object of the trace list's parameters. */
export type Filter = Record<string, string | number | string[]>;

export const fieldOf = (name: string): FilterField =>
  Object.hasOwn(FIELDS, name) ? FIELDS[name as FieldName] : { label: name };

/** A bound takes one number, and every other field a list. */
export const toFilter = (filters: Record<string, string[]>): Filter =>
  Object.fromEntries(
    Object.entries(filters).map(([name, values]) => [name, isBound(name) ? Number(values.at(-1)) : values]),
  );

export const isBound = (name: string): boolean => /^(min|max)_/.test(name);

/** Values of one field are alternatives, but every condition must hold. */
export const describeValues = (name: string, values: unknown): string =>
  [values].flat().join(fieldOf(name).example ? ' and ' : ' or ');
