import { render } from '@spanhouse/features/prompts';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { Prompt } from '../src/prompt.ts';

const NAMES = ['a', 'né', 'constructor'];
const pieces = [...NAMES.map((name) => `{{${name}}}`), '{{ a }}', '{{a.b}}', '{"a": 1}', '{{', '}}', '$&', ' '];
const text = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(''));
const part = fc.oneof(
  fc.record({ type: fc.constant('text'), text }),
  fc.record({ type: fc.constant('image_url'), image_url: fc.record({ url: text }) }),
);
const message = fc.record({ role: fc.constant('user'), content: fc.oneof(text, fc.array(part), fc.constant(null)) });
const content = fc.oneof(text, fc.array(fc.oneof(message, fc.constant({ placeholder: 'history' })), { minLength: 1 }));
const value = fc.oneof(text, fc.jsonValue({ maxDepth: 1 }));
const variables = fc.record(
  { ...Object.fromEntries(NAMES.map((name) => [name, value])), history: fc.array(message, { maxLength: 2 }) },
  { requiredKeys: [], noNullPrototype: true },
);
const schema = fc.constantFrom(null, {
  properties: { a: { default: 'usual' }, né: { properties: { b: { default: 1 } } } },
});

const outcomeOf = async (work: () => unknown) => {
  try {
    return await work();
  } catch (error) {
    return { error: (error as Error).message };
  }
};

it('renders and refuses as the server does', async () => {
  await fc.assert(
    fc.property(content, schema, variables, async (content, variables_schema, given) => {
      const source: any = { content, variables_schema };
      const prompt = new Prompt('p', source);
      const here = await outcomeOf(() => (typeof content === 'string' ? prompt.text(given) : prompt.messages(given)));
      expect(here).toEqual(await outcomeOf(() => render(source, given as any)));
    }),
    { seed: 1, numRuns: 500 },
  );
});
