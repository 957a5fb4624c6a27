import type { ConnectionInfo } from '@spanhouse/features/connections/contract';
import type { Prompt } from '@spanhouse/features/prompts/contract';
import type { createRun } from '@spanhouse/features/runs/contract';
import type { Json } from '@spanhouse/model';
import type { Sent } from '@spanhouse/model/api';
import { variablesOf } from '@spanhouse/model/template';
import { contentOf, type Draft, newKey } from '../prompts/draft.ts';

/** One column of the playground. */
export interface Variant {
  key: number;
  draft: Draft;
  connection: string;
  /** The stored version that it began as. */
  source?: Prompt;
}

export interface Variable {
  name: string;
  /** A list of messages, or a value that its schema does not allow to be text. */
  isJson: boolean;
  /** What it holds until something is typed. */
  initial: string;
}

const MODELS_OF = { anthropic: /^claude/, google: /^gemini/, openai: /^(gpt|o\d)/, 'openai-compatible': /./ };

/** On the connection that most likely has its model. */
export function newVariant(draft: Draft, connections: readonly ConnectionInfo[], source?: Prompt): Variant {
  const { model = '' } = draft.config;
  const usable = connections.filter(({ problem }) => !problem);
  const chosen =
    usable.find(({ models }) => models.includes(model)) ??
    Object.entries(MODELS_OF).flatMap(([kind, names]) =>
      usable.filter((one) => one.kind === kind && names.test(model)),
    )[0] ??
    usable[0] ??
    connections[0];
  const offered = !model && chosen?.models[0];
  const config = offered ? { ...draft.config, model: offered } : draft.config;
  return { key: newKey(), draft: { ...draft, config }, connection: chosen?.name ?? '', source };
}

/** Whether a run of the stored version, with the variant's settings on top, is the same as a run of the variant. */
export const isStored = ({ draft, source }: Variant): boolean =>
  source !== undefined &&
  JSON.stringify(contentOf(draft)) === JSON.stringify(source.content) &&
  Object.keys(source.config).every((name) => name in draft.config);

export function variablesIn({ draft, source }: Variant): Variable[] {
  const content = contentOf(draft);
  const schemas = (source?.variables_schema?.properties ?? {}) as Record<string, { type?: Json; default?: Json }>;
  return variablesOf(content).map((name) => {
    const isList =
      Array.isArray(content) && content.some((entry) => 'placeholder' in entry && entry.placeholder === name);
    const { type = 'string', default: given = isList ? [] : undefined } = schemas[name] ?? {};
    const isJson = isList || ![type].flat().includes('string');
    return { name, isJson, initial: typeof given === 'string' ? given : (JSON.stringify(given) ?? '') };
  });
}

export function runBodyOf(variant: Variant, typed: ReadonlyMap<string, string>): Sent<typeof createRun, 'body'> {
  const { draft, connection, source } = variant;
  const values = variablesIn(variant).map(({ name, isJson, initial }) => {
    const text = typed.get(name) ?? initial;
    try {
      return [name, isJson ? JSON.parse(text) : text];
    } catch {
      throw new Error(`The variable ${name} must be JSON.`);
    }
  });
  const what =
    source && isStored(variant)
      ? { prompt: { name: source.name, version: source.version } }
      : { content: contentOf(draft) };
  return { ...what, connection, config: draft.config, variables: Object.fromEntries(values), stream: true };
}
