// What a provider answered is surer than what a library made of it, whichever library that is.
import { type Attributes, type AttributeValue, type Json, type SpanView, valueToJson } from '@spanhouse/model';
import { asList, asString, decodeCounts, dig, isObject, type JsonObject, stringScanner } from '../json.ts';
import { countSearchQueries, countToolCalls } from './built-in-tools.ts';
import { noteDetail } from './count-names.ts';
import type { Facts } from './facts.ts';
import { readUsageDetails, takeNativeUsage } from './native-usage.ts';
import { hasUsage } from './usage.ts';
import { serviceTier } from './values.ts';

const MESSAGES = 'gen_ai.output.messages';
const OWN_TOOL_WORDS = ['ver_tool_call', 'builtin'].map((word) => new TextEncoder().encode(word));
const MAX_WRAPPERS = 3;
const OPENAI_OBJECTS: unknown[] = ['chat.completion', 'chat.completion.chunk', 'response', 'realtime.response'];
const COUNT_KEY = /token|billed|seconds|pages/i;
// An OpenAI response holds `msg_` ids too, for its items.
const RESPONSE_IDS = [/"id": ?"((?:chatcmpl-|resp_)[\w-]{1,128})"/, /"id": ?"(msg_[\w-]{1,128})"/];
const scanLangChainModel = stringScanner('model_name');
const utf8 = new TextDecoder();

function usageOf(response: JsonObject): Json | undefined {
  const { usageMetadata, usage_metadata, usage, usage_info, prompt_eval_count, eval_count = null } = response;
  if (prompt_eval_count !== undefined) return { prompt_tokens: prompt_eval_count, completion_tokens: eval_count };
  return usageMetadata ?? usage_metadata ?? usage ?? usage_info ?? dig(response.x_groq, 'usage');
}

/** A model's own answer can be JSON with a `usage` or `choices` in it, so a response must have more than one sign. */
function isResponse(value: JsonObject): boolean {
  if (OPENAI_OBJECTS.includes(value.object)) return true;
  const usage = usageOf(value);
  if (!isObject(usage) || !Object.keys(usage).some((key) => COUNT_KEY.test(key))) return false;
  return (
    usage !== value.usage ||
    Array.isArray(value.choices) ||
    value.type === 'message' ||
    (value.stopReason ?? value.stop_reason ?? value.finish_reason ?? value.finishReason) !== undefined ||
    // OpenAI's embeddings, images and transcriptions.
    Array.isArray(value.data) ||
    (typeof value.text === 'string' && usage.type !== undefined)
  );
}

/** LangChain's message, which keeps the provider's usage beside its own. */
function readLangChainMessage(facts: Facts, message: JsonObject, metadata: JsonObject): void {
  const own = message.usage_metadata;
  const native = metadata.token_usage ?? metadata.usage;
  // Its own is summed over a stream, where the provider's may be one chunk's.
  if (takeNativeUsage(facts, own)) readUsageDetails(facts, native);
  else takeNativeUsage(facts, native);
  // Older releases pass Anthropic's input count through.
  if (dig(native, 'cache_read_input_tokens') !== undefined && dig(native, 'input_tokens') === facts.inputTokens) {
    facts.inputExcludesCache = true;
  }
  // This is how it marks an answer from its cache.
  if (dig(own, 'total_cost') === 0) facts.isCacheHit = true;
  facts.responseModel ??= asString(metadata.model_name ?? metadata.model);
  facts.serviceTier ??= serviceTier(metadata.service_tier);
  countToolCalls(facts, message.content);
  countSearchQueries(facts, metadata);
}

function readUsage(facts: Facts, response: JsonObject): void {
  const usage = usageOf(response);
  const { outputTokens } = facts;
  // Some gateways fill a stream's usage with zeros.
  const isBlank = hasUsage(facts) && (dig(usage, 'total_tokens') === 0 || dig(usage, 'input_tokens') === null);
  if (isBlank || !takeNativeUsage(facts, usage)) readUsageDetails(facts, usage);
  // The message that opens Anthropic's stream has only a placeholder for its output.
  if (response.stop_reason === null && outputTokens !== null) facts.outputTokens = outputTokens;
  if (response.document_annotation) noteDetail(facts, 'annotated_pages', facts.usageDetails?.pages ?? 0);
}

function readResponse(facts: Facts, response: JsonObject): void {
  readUsage(facts, response);
  facts.responseId = asString(response.id ?? response.responseId ?? response.response_id) ?? facts.responseId;
  const model = asString(response.model ?? response.modelVersion ?? response.model_version);
  const named = facts.responseModel ?? facts.model;
  // A name that only adds a host or a region to the model's says more about the price.
  if (model !== null && !named?.includes(model)) {
    facts.requestModel ??= named;
    facts.responseModel = model;
  }
  const tier = response.service_tier ?? dig(response.serviceTier, 'type') ?? response.serviceTier;
  facts.serviceTier = serviceTier(tier) ?? facts.serviceTier;
  countToolCalls(facts, response.output);
  countSearchQueries(facts, asList(response.candidates)[0]);
}

/** Finds the one response inside what libraries wrap it in, and reads it. */
function readWrapped(facts: Facts, value: Json | undefined, depth: number): boolean {
  if (depth > MAX_WRAPPERS) return false;
  if (Array.isArray(value)) {
    // Either a list of one, or a stream's chunks, of which the last has the usage.
    const last = value.at(-1);
    const isOne = value.length === 1 || dig(last, 'object') === 'chat.completion.chunk';
    return isOne && readWrapped(facts, last, depth);
  }
  if (!isObject(value)) return false;
  if (isObject(value.response_metadata)) readLangChainMessage(facts, value, value.response_metadata);
  else if (Array.isArray(value.generations)) {
    // Several choices each repeat the request's usage, and several prompts each have their own.
    const [choices, ...others] = value.generations;
    const message = dig(asList(choices)[0], 'message');
    return (
      others.length === 0 && readWrapped(facts, dig(message, 'kwargs') ?? dig(message, 'data') ?? message, depth + 1)
    );
  } else if (isResponse(value)) readResponse(facts, value);
  else {
    const inner =
      value.raw ?? value.custom ?? value.response ?? value.body ?? value.result ?? value.kwargs ?? value.message;
    const found = readWrapped(facts, inner, depth + 1);
    // A line of a batch's results.
    if (found && value.custom_id !== undefined) facts.serviceTier = 'batch';
    return found;
  }
  return true;
}

function parse(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return null;
  }
}

function readText(facts: Facts, value: AttributeValue | undefined): boolean {
  const text = value instanceof Uint8Array ? utf8.decode(value) : value;
  if (typeof text !== 'string') return typeof text === 'object' && readWrapped(facts, valueToJson(text), 0);
  if (!text.startsWith('{') && !text.startsWith('[')) return false;
  // Much quicker than parsing, and true of `usage`, `usageMetadata`, `token_usage` and the like.
  const found = (text.includes('usage') || text.includes('prompt_eval_count')) && readWrapped(facts, parse(text), 0);
  // These are found even in JSON that a limit on attributes has cut off.
  if (text.startsWith('{')) for (const pattern of RESPONSE_IDS) facts.responseId ??= pattern.exec(text)?.[1] ?? null;
  if (text.startsWith('{"generations"')) facts.responseModel ??= scanLangChainModel(text);
  return found;
}

/** The conventions' messages have no usage, but they list the calls of the provider's own tools. */
function readMessages(facts: Facts, attributes: Attributes): void {
  if (attributes.mayHold?.(MESSAGES, OWN_TOOL_WORDS) === false) return;
  const value = attributes.get(MESSAGES);
  const messages = asList(typeof value === 'string' ? parse(value) : valueToJson(value ?? null));
  countToolCalls(
    facts,
    messages.flatMap((message) => asList(dig(message, 'parts'))),
  );
}

/** Takes usage, model, id and tier from the response that a model span carries, if it carries one. */
export function readProviderResponse(facts: Facts, { attributes }: SpanView): void {
  // Its vectors take long to parse, and it has nothing to price but its input.
  if (facts.type === 'embedding' && hasUsage(facts)) return;
  const output = facts.output[0]?.key;
  if (output === MESSAGES) readMessages(facts, attributes);
  else if (output !== undefined && readText(facts, attributes.get(output))) return;
  for (const key of facts.responseKeys) {
    if (key === output) continue;
    const value = attributes.get(key);
    if (key.endsWith('usage.raw') ? takeNativeUsage(facts, decodeCounts(value)) : readText(facts, value)) return;
  }
}
