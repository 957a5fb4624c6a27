// A traced call's settings, as each provider and library spells them, in the one shape that a run takes.
import type { Json, ToolDefinition } from '@spanhouse/model';
import { ModelConfig } from '@spanhouse/model/api';

type Fields = Record<string, Json>;

const WRAPPERS = [
  'config',
  'generation_config',
  'inference_config',
  'model_kwargs',
  'extra_body',
  'additional_model_request_fields',
];
const NUMBERS: Record<string, string[]> = {
  temperature: [],
  top_p: [],
  top_k: [],
  seed: [],
  frequency_penalty: [],
  presence_penalty: [],
  max_tokens: ['max_completion_tokens', 'max_output_tokens'],
  thinking_budget: ['thinking.budget_tokens', 'thinking_config.thinking_budget', 'reasoning.max_tokens'],
};
const EFFORTS = [
  'reasoning_effort',
  'reasoning.effort',
  'reasoning.level',
  'output_config.effort',
  'thinking_config.thinking_level',
];
const CHOICES: Record<string, string> = { auto: 'auto', none: 'none', required: 'required', any: 'required' };
/** Names inside these are the user's own, so they are not respelled. */
const OPAQUE = /(^|\.)(schema|response_schema|response_json_schema|output_schema)$/;

const isFields = (value: Json | undefined): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function parsed(value: Json): Json {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value;
  try {
    return JSON.parse(value) as Json;
  } catch {
    return value;
  }
}

/** Every value by its dotted path in snake case, whether it was nested, flattened or written as JSON text. */
function flatten(fields: Fields, prefix = '', paths = new Map<string, Json>()): Map<string, Json> {
  for (const [key, raw] of Object.entries(fields)) {
    let path = prefix + key.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const [first = '', ...rest] = path.split('.');
    if (WRAPPERS.includes(first)) path = rest.join('.');
    const value = parsed(raw);
    if (value !== null && !paths.has(path)) paths.set(path, value);
    if (isFields(value) && !OPAQUE.test(path)) flatten(value, path && `${path}.`, paths);
  }
  return paths;
}

/** Gemini writes types in capitals, which JSON Schema does not allow. */
const asJsonSchema = (schema: Json): Json =>
  JSON.parse(JSON.stringify(schema), (key, value) =>
    key === 'type' && typeof value === 'string' && /^[A-Z]+$/.test(value) ? value.toLowerCase() : value,
  ) as Json;

function responseFormat(paths: Map<string, Json>): unknown {
  for (const at of [
    'response_format.json_schema',
    'response_format',
    'text.format',
    'output_config.format',
    'output_format',
  ]) {
    const schema = paths.get(`${at}.schema`);
    if (!isFields(schema)) continue;
    const [name, strict] = [paths.get(`${at}.name`), paths.get(`${at}.strict`)];
    return {
      type: 'json_schema',
      json_schema: { ...(name && { name }), schema, ...(typeof strict === 'boolean' && { strict }) },
    };
  }
  const schema = ['response_json_schema', 'response_schema', 'structured_output_schema', 'output_schema']
    .map((path) => paths.get(path))
    .find(isFields);
  if (schema) return { type: 'json_schema', json_schema: { schema: asJsonSchema(schema) } };
  const types = ['response_format.type', 'response_format', 'text.format.type', 'response_mime_type'].map((path) =>
    paths.get(path),
  );
  return types.includes('json_object') || types.includes('application/json') ? { type: 'json_object' } : undefined;
}

function toolChoice(paths: Map<string, Json>): unknown {
  const name =
    paths.get('tool_choice.function.name') ?? paths.get('tool_choice.name') ?? paths.get('tool_choice.tool_name');
  if (name) return { type: 'function', function: { name } };
  const mode =
    paths.get('tool_choice.type') ?? paths.get('tool_choice') ?? paths.get('tool_config.function_calling_config.mode');
  return CHOICES[String(mode).toLowerCase()];
}

/** Holds only what the call set. */
export function configOf(model: string | null, parameters: Fields, tools: readonly ToolDefinition[]): ModelConfig {
  const paths = flatten(parameters);
  const first = (names: string[]): Json | undefined =>
    names.map((name) => paths.get(name)).find((value) => value !== undefined && String(value) !== '');
  const found: Record<string, unknown> = {
    model,
    stop: first(['stop', 'stop_sequences']),
    reasoning_effort: first(EFFORTS)?.toString().toLowerCase(),
    response_format: responseFormat(paths),
  };
  for (const [name, spellings] of Object.entries(NUMBERS)) {
    const value = first([name, ...spellings]);
    found[name] = typeof value === 'string' ? Number(value) : value;
  }
  if (tools.length > 0) {
    found.tool_choice = toolChoice(paths);
    found.tools = tools.map(({ name, description, parameters: schema }) => ({
      type: 'function',
      function: {
        name,
        ...(description && { description }),
        ...(isFields(schema) && { parameters: asJsonSchema(schema) }),
      },
    }));
  }
  // Each by itself, so that one odd value does not cost the rest.
  const valid = Object.entries(found).filter(
    ([name, value]) => value !== undefined && ModelConfig.safeParse({ [name]: value }).success,
  );
  return Object.fromEntries(valid) as ModelConfig;
}
