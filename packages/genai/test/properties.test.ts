import { MAX_TOKENS } from '@spanhouse/model';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { DIALECTS } from '../src/dialects/index.ts';
import { createPricer, previewOf } from '../src/index.ts';
import { captureNames, readCapture } from './payloads.ts';
import { attributes, contentOf, event, fieldsOf, log, mapper, span, traitsOf } from './spans.ts';

const captured = captureNames().flatMap((name) => readCapture(name).spans);
const declared = DIALECTS.flatMap(({ markers, fields = {}, input = [], output = [], documents = [], tools = [] }) =>
  [markers, ...Object.values(fields), input, output, documents, tools].flat(),
).flatMap((source) => (typeof source === 'function' ? [] : (source.key ?? source).replace(/[#*]$/, '0.content')));
const key = fc.constantFrom(...declared, 'evaluations.0.evaluation.name', 'gen_ai.event.content', 'content', 'message');

const WORDS =
  'role content parts type text user tool tool_calls function message messages choices usage input_tokens kwargs lc id image source document __proto__ constructor toString system';
const word = fc.constantFrom(...WORDS.split(' '));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 4 },
    word,
    fc.constantFrom(null, true, -1, 5, ''),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(word, tie('json'), { maxKeys: 4 }),
  ),
}));
const value = fc.oneof(
  json,
  json.map((item) => JSON.stringify(item)),
  fc.bigInt(),
  fc.double(),
  fc.string(),
  fc.uint8Array(),
);
const values = fc.dictionary(key, value, { maxKeys: 8 });
const eventName = fc.constantFrom('gen_ai.choice', 'gen_ai.tool.message', 'gen_ai.evaluation.result', 'exception');

it('gives sane fields and serialisable content for any attributes', async () => {
  const pricer = createPricer([]);
  await fc.assert(
    fc.property(
      fc.constantFrom(...captured),
      values,
      value,
      eventName,
      fc.nat(),
      (base, extra, odd, name, position) => {
        const merged = new Map([...(base.attributes as Map<string, any>), ...attributes(extra)]);
        merged.set([...merged.keys()][position % merged.size] ?? '', odd);
        const view = { ...base, attributes: merged, events: [...base.events, event(name, extra)] };
        const fields = fieldsOf(view);
        for (const count of [
          fields.inputTokens,
          fields.outputTokens,
          fields.cacheReadTokens,
          fields.cacheWriteTokens,
          fields.reasoningTokens,
        ]) {
          expect(count === null || (Number.isInteger(count) && count >= 0 && count <= MAX_TOKENS)).toBe(true);
        }
        expect(pricer.cost(fields, 0)?.usd ?? 0).toBeGreaterThanOrEqual(0);
        expect([...fields.input, ...fields.output].filter((ref) => !mapper.isContentKey(ref.key))).toEqual([]);
        const record = log(name, odd, extra);
        expect(() => JSON.stringify(contentOf(view, [record]))).not.toThrow();
        expect(() => [mapper.spanScores(view, traitsOf(view)), mapper.logScores(record)]).not.toThrow();
      },
    ),
    { seed: 1, numRuns: runs(1500) },
  );
});

it('gives the same fields whatever the order of the attributes', () => {
  for (const view of captured) {
    const reversed = new Map([...(view.attributes as Map<string, any>)].reverse());
    const [forward, backward] = [view, { ...view, attributes: reversed }].map((each) => ({
      ...fieldsOf(each),
      input: [],
      output: [],
    }));
    expect(backward).toEqual(forward);
  }
});

it('makes a well-formed message of any JSON', async () => {
  await fc.assert(
    fc.property(json, (item) => {
      const content = contentOf(
        span({ 'gen_ai.operation.name': 'chat', 'gen_ai.input.messages': item, 'gen_ai.output.messages': item }),
      );
      const messages = [...content.input_messages, ...content.output_messages];
      expect(messages.every(({ role, parts }) => role && parts.every((part) => typeof part.type === 'string'))).toBe(
        true,
      );
    }),
    { seed: 1, numRuns: runs(2000) },
  );
});

it('previews any bytes, cut anywhere, as a short well-formed line', async () => {
  const text = fc.oneof(
    json.map((item) => JSON.stringify(item)),
    fc.string({ unit: 'binary', maxLength: 400 }),
    fc.constant('"\\ud83d"'),
  );
  await fc.assert(
    fc.property(text, fc.nat(2000), fc.constantFrom('input', 'output'), (content, length, side) => {
      const preview = previewOf(Buffer.from(content).subarray(0, length), side).text;
      expect(preview.length <= 120 && preview.isWellFormed() && !preview.includes('\n')).toBe(true);
    }),
    { seed: 1, numRuns: runs(2000) },
  );
});
