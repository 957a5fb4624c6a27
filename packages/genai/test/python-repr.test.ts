import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { parseIfRepr } from '../src/python-repr.ts';

it.each([
  [`{'a': None, 'b': [True, -1.5e-07, ()], 3: "it's"}`, { a: null, b: [true, -1.5e-7, []], 3: "it's" }],
  [String.raw`{'t': 'a\n\'\\\xe9\u20ac\U0001f600'}`, { t: "a\n'\\é€😀" }],
  [
    `Msg(\n  _role=<Role.USER: 'user'>, at=datetime.date(2026, 1), fn=<function f.<locals>.g at 0x7f>,\n)`,
    {
      __class__: 'Msg',
      role: 'user',
      at: { __class__: 'datetime.date', 0: 2026, 1: 1 },
      fn: '<function f.<locals>.g at 0x7f>',
    },
  ],
])('reads %s', (text, value) => {
  expect(parseIfRepr(text)).toEqual(value);
});

it.each(['Hello (world)', "Msg(text='cut", 'Point(x=1) is a point', "{'a' 1}", `{'a': ${'['.repeat(1e5)}`])(
  'leaves other text as it is (%#)',
  (text) => expect(parseIfRepr(text)).toBe(text),
);

it('gives a value or the text for any input', async () => {
  const pieces = fc.array(fc.constantFrom(...`{}[]()<>'",:=\\ 1`, 'A(', 'a=', 'None', '\\U', "'__proto__'"));
  await fc.assert(
    fc.property(pieces, fc.constantFrom("{'", 'A(a='), (list, start) => {
      const parsed = parseIfRepr(start + list.join(''));
      expect(typeof parsed === 'object' || parsed === start + list.join('')).toBe(true);
    }),
    { seed: 1, numRuns: runs(5000) },
  );
});
