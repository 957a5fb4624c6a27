import { type Json, RequestError } from '@spanhouse/model';
import { ChatMessage } from '@spanhouse/model/api';
import { mapText, VARIABLE, variablesOf } from '@spanhouse/model/template';
import { z } from 'zod';
import { compileSchema, InvalidSchema, type SchemaCheck } from '../core/json-schema.ts';
import type { PromptContent } from './contract.ts';

export { asMessages, variablesOf } from '@spanhouse/model/template';

export type Variables = Record<string, Json>;

/** A long value used many times could otherwise fill the memory. */
const MAX_RENDERED_CHARACTERS = 16 * 1024 * 1024;

export async function compileVariablesSchema(schema: Variables): Promise<SchemaCheck> {
  try {
    return await compileSchema(schema, { useDefaults: true });
  } catch (error) {
    if (!(error instanceof InvalidSchema)) throw error;
    throw new RequestError('bad_request', `variables_schema is not a valid JSON Schema: ${error.message}`);
  }
}

function messagesFor(name: string, value: Json | undefined): ChatMessage[] {
  const { data, error } = z.array(ChatMessage).safeParse(value);
  if (data) return data;
  const [issue] = error.issues;
  const where = [name, ...(issue?.path ?? [])].join('.');
  throw new RequestError(
    'bad_request',
    `the variable ${name} must be a list of {role, content}; ${where}: ${issue?.message}`,
  );
}

export interface Template {
  content: PromptContent;
  variables_schema?: Variables | null;
}

/** Values go in as they are, other than text as JSON. They are neither escaped nor searched for variables. */
export async function render(
  { content, variables_schema: schema }: Template,
  given: Variables,
): Promise<string | ChatMessage[]> {
  const values = schema ? structuredClone(given) : given;
  const problem = schema && (await compileVariablesSchema(schema))(values);
  if (problem) throw new RequestError('bad_request', `the variables do not fit the prompt's schema: ${problem}`);
  const missing = variablesOf(content).filter((name) => !Object.hasOwn(values, name) || values[name] === null);
  if (missing.length > 0) {
    throw new RequestError('bad_request', `missing variable${missing.length > 1 ? 's' : ''}: ${missing.join(', ')}`);
  }
  let size = 0;
  const textOf = (name: string): string => {
    const text = typeof values[name] === 'string' ? values[name] : JSON.stringify(values[name]);
    size += text.length;
    if (size <= MAX_RENDERED_CHARACTERS) return text;
    throw new RequestError('too_large', `the rendered prompt is longer than ${MAX_RENDERED_CHARACTERS} characters`);
  };
  const fill = (text: string): string => text.replace(VARIABLE, (_, name: string) => textOf(name));
  if (typeof content === 'string') return fill(content);
  return content.flatMap((entry) => {
    if (!('placeholder' in entry)) return mapText(entry, fill);
    // Only to count its size.
    textOf(entry.placeholder);
    return messagesFor(entry.placeholder, values[entry.placeholder]);
  });
}
