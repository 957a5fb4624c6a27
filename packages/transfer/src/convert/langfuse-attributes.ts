// The fields of Langfuse's records, as the attributes that its SDKs send.
import { type Json, parseJsonExact } from '@spanhouse/model';
import { isObject, type JsonObject, objectOf, textOf } from './values.ts';

export type Attributes = Record<string, Json | undefined>;

const MAX_METADATA_DEPTH = 4;

/** Some exports hold objects as JSON text. */
export function decoded(value: Json | undefined): Json | undefined {
  if (typeof value !== 'string' || !value.startsWith('{')) return value;
  try {
    return parseJsonExact(value);
  } catch {
    return value;
  }
}

function jsonText(value: Json | undefined): string | undefined {
  if (value === undefined || value === null || value === '') return undefined;
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** Each value gets a key of its own, because redaction and filters go by key. */
function flattened(key: string, value: Json | undefined, depth = MAX_METADATA_DEPTH): [string, Json | undefined][] {
  if (!isObject(value) || depth === 0) return [[key, typeof value === 'object' ? jsonText(value) : value]];
  return Object.entries(value).flatMap(([name, item]) => flattened(`${key}.${name}`, item, depth - 1));
}

function metadataOf(record: JsonObject, key: string): Attributes {
  const metadata = decoded(record.metadata);
  if (!isObject(metadata)) return { [key]: jsonText(metadata) };
  // Langfuse keeps a span's resource and scope here.
  const { resourceAttributes, scope, ...rest } = metadata;
  const own = isObject(resourceAttributes) ? rest : metadata;
  return Object.fromEntries(flattened(key, own));
}

/** The first set of amounts that is not all zero. Langfuse gives zeros for what it was not told. */
function firstKnown(...candidates: (Json | Attributes | undefined)[]): string | undefined {
  const known = candidates
    .map((candidate) => objectOf(decoded(candidate as Json)))
    .find((amounts) => Object.values(amounts).some((amount) => Number(amount) > 0));
  return known && JSON.stringify(known);
}

function usageOf(observation: JsonObject): string | undefined {
  const { input, output, total, unit = observation.unit } = objectOf(observation.usage);
  // Characters, seconds and images are not tokens.
  if (unit && unit !== 'TOKENS') return undefined;
  const { usageDetails, providedUsageDetails, promptTokens, completionTokens, totalTokens } = observation;
  const oldest = { input: promptTokens, output: completionTokens, total: totalTokens };
  return firstKnown(usageDetails, providedUsageDetails, { input, output, total }, oldest);
}

function parametersOf(observation: JsonObject): string | undefined {
  const entries = Object.entries(objectOf(decoded(observation.modelParameters))).filter(([, value]) => value !== null);
  return entries.length > 0 ? JSON.stringify(Object.fromEntries(entries)) : undefined;
}

export function observationAttributes(observation: JsonObject): Attributes {
  const { costDetails, providedCostDetails, calculatedTotalCost, totalCost } = observation;
  const usage = usageOf(observation);
  const fields: Attributes = {
    type: textOf(observation.type)?.toLowerCase(),
    level: textOf(observation.level),
    status_message: textOf(observation.statusMessage),
    input: jsonText(observation.input),
    output: jsonText(observation.output),
    'model.name': textOf(observation.model) ?? textOf(observation.providedModelName),
    'model.parameters': parametersOf(observation),
    usage_details: usage,
    other_usage: usage ? undefined : firstKnown(observation.usage),
    cost_details: firstKnown(costDetails, providedCostDetails, { total: calculatedTotalCost ?? totalCost }),
    completion_start_time: textOf(observation.completionStartTime),
    'prompt.name': textOf(observation.promptName),
    'prompt.version': observation.promptVersion || undefined,
  };
  return {
    ...Object.fromEntries(Object.entries(fields).map(([name, value]) => [`langfuse.observation.${name}`, value])),
    ...metadataOf(observation, 'langfuse.observation.metadata'),
  };
}

/** What every span of a trace has. Newer observations carry these themselves. */
export function sharedAttributes(observation: JsonObject, trace: JsonObject): Attributes {
  const text = (key: string): string | undefined => textOf(observation[key]) ?? textOf(trace[key]);
  return {
    'langfuse.trace.name': textOf(observation.traceName) ?? textOf(trace.name),
    'langfuse.session.id': text('sessionId'),
    'langfuse.user.id': text('userId'),
    'langfuse.environment': text('environment'),
    'langfuse.release': text('release'),
    'langfuse.version': text('version'),
    'langfuse.trace.tags': [observation.tags, trace.tags].find((tags) => Array.isArray(tags) && tags.length > 0),
  };
}

/** What only the root span has. */
export function traceAttributes(trace: JsonObject): Attributes {
  return {
    'langfuse.trace.input': jsonText(trace.input),
    'langfuse.trace.output': jsonText(trace.output),
    ...metadataOf(trace, 'langfuse.trace.metadata'),
  };
}

function resultOf({ dataType, value, stringValue, comment }: JsonObject): Attributes {
  const text = textOf(stringValue) ?? (typeof value === 'string' ? value : undefined);
  const explanation = textOf(comment);
  if (dataType === 'BOOLEAN') return { score: Number(value) === 1, explanation };
  if (dataType === 'CATEGORICAL') return { label: text, explanation };
  // Free text is content, so it must not become a label.
  if (dataType === 'TEXT' || dataType === 'CORRECTION') {
    return { label: dataType.toLowerCase(), explanation: [text, explanation].filter(Boolean).join('\n\n') };
  }
  return { score: value ?? undefined, explanation };
}

/** Langfuse's SDKs send no scores in spans, so these are OpenInference's attributes. */
export function scoreAttributes(scores: JsonObject[], prefix: '' | 'trace.'): Attributes {
  const order = (score: JsonObject): string => `${textOf(score.timestamp)} ${textOf(score.id)}`;
  const seen = new Map<string, number>();
  const entries = scores
    .toSorted((a, b) => (order(a) < order(b) ? -1 : 1))
    .flatMap((score, index) => {
      // One score is kept per name and evaluator, and Langfuse allows many.
      const evaluator = textOf(score.authorUserId) ?? textOf(score.source) ?? 'API';
      const key = JSON.stringify([score.name, evaluator]);
      const count = (seen.get(key) ?? 0) + 1;
      seen.set(key, count);
      const fields: Attributes = {
        name: textOf(score.name),
        identifier: count > 1 ? `${evaluator} ${count}` : evaluator,
        metadata: jsonText(score.metadata),
        ...resultOf(score),
      };
      return Object.entries(fields).map(([name, value]) => [`${prefix}evaluations.${index}.evaluation.${name}`, value]);
    });
  return Object.fromEntries(entries);
}
