import { createHash } from 'node:crypto';
import { type Json, RequestError } from '@spanhouse/model';
import { compileSchema, InvalidSchema, type SchemaCheck } from '../core/json-schema.ts';
import { canonicalJson } from '../core/json-values.ts';
import type { Dataset } from './contract.ts';

/** An item on its way into a dataset. */
export interface ItemDraft {
  id: string;
  input: Json;
  expected: Json;
  metadata: Json;
  archived: boolean;
  traceId: string | null;
  spanId: string | null;
  /** How a refusal names it, such as `line 7`. */
  where: string;
  /** If the dataset has this id, what it has stays. */
  keepsExisting?: boolean;
}

export const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 32);

/** Experiments pair the items for which this is the same. */
export const contentHashOf = (input: Json, expected: Json): string => hashOf(canonicalJson([input, expected]));

export type Schemas = Pick<Dataset, 'input_schema' | 'expected_schema'>;
/** Says how an item breaks the dataset's schemas, or null. */
export type ItemCheck = (item: Pick<ItemDraft, 'input' | 'expected'>) => string | null;

async function compile(schemas: Schemas, field: keyof Schemas): Promise<SchemaCheck> {
  const schema = schemas[field];
  if (!schema) return () => null;
  const check = await compileSchema(schema).catch((error: unknown) => {
    throw error instanceof InvalidSchema ? new RequestError('bad_request', `${field}: ${error.message}`) : error;
  });
  return (value) => {
    const fault = check(value);
    return fault && `it does not satisfy ${field}: ${fault}`;
  };
}

export async function compileItemCheck(schemas: Schemas): Promise<ItemCheck> {
  const checkInput = await compile(schemas, 'input_schema');
  const checkExpected = await compile(schemas, 'expected_schema');
  return ({ input, expected }) => checkInput(input) ?? (expected === null ? null : checkExpected(expected));
}
