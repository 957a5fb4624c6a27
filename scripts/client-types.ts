// Writes the contracts out as plain types, so that the client needs neither zod nor any of the server's code.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import type { Route } from '@spanhouse/model/api';
import { z } from 'zod';

type Schema = z.core.JSONSchema._JSONSchema;

const FEATURES = new URL('../packages/features/src/', import.meta.url);
const TARGET = new URL('../packages/client/src/routes.ts', import.meta.url);

const comment = (text: string | undefined, indent: string): string =>
  text ? `${indent}/** ${text.replaceAll('*/', '* /')} */\n` : '';

function objectType(schema: z.core.JSONSchema.JSONSchema, indent: string): string {
  const { properties = {}, required = [], additionalProperties: others } = schema;
  const inner = `${indent}  `;
  const fields = Object.entries(properties).map(([name, field]) => {
    const note = comment(typeof field === 'object' ? field.description : '', inner);
    return `${note}${inner}${JSON.stringify(name)}${required.includes(name) ? '' : '?'}: ${typeOf(field, inner)};\n`;
  });
  if (others) fields.push(`${inner}[key: string]: ${fields.length > 0 ? 'unknown' : typeOf(others, inner)};\n`);
  return fields.length > 0 ? `{\n${fields.join('')}${indent}}` : 'Record<string, never>';
}

function typeOf(schema: Schema, indent: string): string {
  if (typeof schema === 'boolean') return schema ? 'unknown' : 'never';
  const of = (inner: Schema): string => typeOf(inner, indent);
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return values.map((value) => JSON.stringify(value)).join(' | ');
  const choices =
    schema.anyOf ?? schema.oneOf ?? (Array.isArray(schema.type) && schema.type.map((type) => ({ ...schema, type })));
  if (choices) return [...new Set(choices.map(of))].join(' | ');
  if (schema.prefixItems) return `[${schema.prefixItems.map(of).join(', ')}]`;
  if (schema.type === 'array') return `Array<${of((schema.items as Schema | undefined) ?? true)}>`;
  if (schema.type === 'object') return objectType(schema, indent);
  return schema.type === 'integer' ? 'number' : String(schema.type ?? 'unknown');
}

function partType(part: z.ZodType, io: 'input' | 'output'): string {
  const schema = z.toJSONSchema(part, {
    io,
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      // A parameter that may be repeated is a list in JSON Schema, and may also be sent as one value.
      if (io === 'output' || !(zodSchema instanceof z.ZodPipe) || jsonSchema.type !== 'array') return;
      jsonSchema.anyOf = [jsonSchema.items, { ...jsonSchema }] as z.core.JSONSchema.JSONSchema[];
    },
  });
  return typeOf(schema, '    ');
}

function entryOf(route: Route): string {
  const sent = (['params', 'query', 'body'] as const).flatMap((name) => {
    const part = route[name];
    const isOptional = part?.safeParse(name === 'query' ? {} : undefined).success;
    return part ? `    ${name}${isOptional ? '?' : ''}: ${partType(part, 'input')};\n` : [];
  });
  const reply = `    reply: ${partType(route.response, 'output')};\n`;
  return `${comment(route.summary, '  ')}  '${route.method} ${route.path}': {\n${sent.join('')}${reply}  };\n`;
}

const isJsonRoute = (value: object): value is Route =>
  'method' in value && 'response' in value && !('contentType' in value) && !('takesFile' in value);

const routes = new Set<Route>();
for (const feature of readdirSync(FEATURES)) {
  const contract = new URL(`${feature}/contract.ts`, FEATURES);
  if (!existsSync(contract)) continue;
  for (const value of Object.values(await import(contract.href)).map(Object)) if (isJsonRoute(value)) routes.add(value);
}
writeFileSync(
  TARGET,
  `// Written from the contracts by scripts/client-types.ts.\nexport interface Routes {\n${[...routes].map(entryOf).join('')}}\n`,
);
