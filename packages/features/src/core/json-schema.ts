import { errorMessage, type Json } from '@spanhouse/model';
import type { Ajv, ErrorObject, Options } from 'ajv';
import { LRUCache } from 'lru-cache';

/** Says what is wrong with a value, or null. It fills in the schema's defaults, if it was compiled to. */
export type SchemaCheck = (value: Json) => string | null;

/** The schema itself is at fault. */
export class InvalidSchema extends Error {}

const compiled = new LRUCache<string, SchemaCheck>({
  max: 2000,
  maxSize: 16 * 1024 * 1024,
  sizeCalculation: (_, key) => key.length,
});

function describe({ instancePath, message, keyword, params }: ErrorObject): string {
  const extra = keyword === 'additionalProperties' ? `: ${params.additionalProperty}` : '';
  const allowed = keyword === 'enum' ? `: ${JSON.stringify(params.allowedValues)}` : '';
  return `${instancePath.slice(1).replaceAll('/', '.')} ${message}${extra}${allowed}`.trim();
}

/** One for each schema, so that an `$id` in one project's schema means nothing in another's. */
async function compilerFor(draft: unknown, useDefaults: boolean): Promise<Pick<Ajv, 'compile'>> {
  const { RE2JS } = await import('re2js');
  // Users write the patterns, so they run in linear time.
  const regExp = (pattern: string) => {
    const expression = RE2JS.compile(RE2JS.translateRegExp(pattern));
    return { test: (text: string) => expression.matcher(text).find(), toString: () => pattern };
  };
  const options: Options = {
    strict: false,
    logger: false,
    validateFormats: false,
    ownProperties: true,
    useDefaults,
    code: { regExp: Object.assign(regExp, { code: 're2' }) },
  };
  if (/draft-0\d/.test(String(draft))) return new (await import('ajv')).Ajv(options);
  return new (await import('ajv/dist/2020.js')).Ajv2020(options);
}

/** Reads JSON Schema 2020-12, or draft 7 where `$schema` names an older one. Nothing is fetched. */
export async function compileSchema(schema: Record<string, Json>, { useDefaults = false } = {}): Promise<SchemaCheck> {
  const key = `${useDefaults}${JSON.stringify(schema)}`;
  const known = compiled.get(key);
  if (known) return known;
  const { $schema: draft, $async: _, ...rest } = schema;
  const compiler = await compilerFor(draft, useDefaults);
  try {
    const validate = compiler.compile(rest);
    const check: SchemaCheck = (value) => {
      try {
        return validate(value) ? null : (validate.errors ?? []).slice(0, 3).map(describe).join('; ');
      } catch (error) {
        // A schema that refers to itself without end.
        return `the schema cannot be applied: ${errorMessage(error)}`;
      }
    };
    compiled.set(key, check);
    return check;
  } catch (error) {
    throw new InvalidSchema(errorMessage(error));
  }
}
