import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { compileVariablesSchema, render, variablesOf } from '../src/prompts/template.ts';

const options = { seed: 15, numRuns: runs(1000) };
const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units) });
/** Has braces, but never a name between them. */
const literal = textOf('{', '}', '"', '%', '$&', '\\', '\n', '1.', '😀', '{{"a"}}', '{{ a.b }}', '{% if a %}');
const value = textOf('{{a}}', '{{b}}', '$&', '$1', '<b>', '"', '\\', '\0', 'é');
const names = fc.constantFrom('a', 'b', 'città', '__proto__', 'constructor');

test('values go in as they are, and all else is left alone', async () => {
  await fc.assert(
    fc.property(fc.array(fc.tuple(literal, names, value)), literal, async (pieces, end) => {
      const values = Object.fromEntries(pieces.map(([, name, given]) => [name, given]));
      const content = pieces.map(([text, name]) => `${text}{{${name}}}`).join('') + end;
      expect(variablesOf(content)).toEqual(Object.keys(values));
      expect(await render({ content }, values)).toBe(pieces.map(([text, name]) => text + values[name]).join('') + end);
    }),
    options,
  );
});

test('a value that is not text goes in as JSON', async () => {
  const content = '{{ a }} {{b}} {{c}} {{d}}';
  expect(await render({ content }, { a: 0, b: false, c: { x: ['y'] }, d: '' })).toBe('0 false {"x":["y"]} ');
});

test('every missing variable is named, also one that objects inherit', async () => {
  await expect(render({ content: '{{a}} {{toString}} {{b}} {{c}}' }, { b: 1, c: null })).rejects.toMatchObject({
    code: 'bad_request',
    message: 'missing variables: a, toString, c',
  });
});

test('a placeholder takes messages, whose text is not searched for variables', async () => {
  const content = [{ role: 'system' as const, content: 'Be {{tone}}' }, { placeholder: 'history' }];
  const history = [{ role: 'user', content: '{{tone}}' }];
  expect(await render({ content }, { tone: 'brief', history })).toEqual([
    { role: 'system', content: 'Be brief' },
    ...history,
  ]);
  expect(await render({ content }, { tone: 'brief', history: [] })).toHaveLength(1);
  await expect(render({ content }, { tone: '', history: [{ role: 'bot' }] })).rejects.toThrow('history.0.role');
});

test('a schema fills in defaults, and names the variable that does not fit', async () => {
  const properties = { count: { type: 'integer', maximum: 5 }, tone: { default: 'kind' }, to: { format: 'email' } };
  const template = { content: '{{count}} {{tone}}', variables_schema: { type: 'object', properties } };
  const given = { count: 2 };
  expect(await render(template, given)).toBe('2 kind');
  expect(given).toEqual({ count: 2 });
  await expect(render(template, { count: 9 })).rejects.toThrow('count must be <= 5');
});

test('a pattern that would backtrack for hours is answered', async () => {
  const check = await compileVariablesSchema({ properties: { a: { pattern: '^(a+)+$' }, b: { pattern: '^b$' } } });
  expect(check({ a: `${'a'.repeat(80)}!` })).toContain('a must match');
  expect(check({ a: 'aa', b: 'b' })).toBeNull();
});

test.each([{ type: 'text' }, { $ref: '#/$defs/none' }, { pattern: '(' }])(
  'the schema %j is refused',
  async (schema) => {
    await expect(compileVariablesSchema(schema)).rejects.toThrow('variables_schema is not a valid JSON Schema');
  },
);

test('a long value used many times is refused before it fills the memory', async () => {
  await expect(render({ content: '{{a}}'.repeat(10_000) }, { a: 'x'.repeat(1e6) })).rejects.toMatchObject({
    code: 'too_large',
  });
});
