import { type Json, RequestError } from '@spanhouse/model';
import { compileSchema, InvalidSchema } from '../../core/json-schema.ts';
import { jsonOf, parsedOrText } from '../../core/json-values.ts';
import { required } from '../test-case.ts';
import { mismatchOf, quote } from '../values.ts';
import type { Kind, Verdict } from './kind.ts';

const verdictOf = (output: Json, problem: string | null, otherwise: string): Verdict => ({
  value: problem ? 0 : 1,
  reason: problem ?? otherwise,
  evidence: quote(output),
});
const NOT_JSON = 'the output is not JSON';

export const jsonMatch: Kind<'json_match'> = {
  score({ value }, testCase) {
    // A cell of a CSV file holds its JSON as text.
    const expected = parsedOrText(required(value ?? testCase.expected, 'expected value'));
    const output = required(testCase.output, 'output');
    const json = jsonOf(output);
    return verdictOf(
      output,
      json === undefined ? NOT_JSON : mismatchOf(expected, json),
      'the output holds the expected value',
    );
  },
};

export const jsonSchema: Kind<'json_schema'> = {
  check: ({ schema }) =>
    compileSchema(schema).catch((error: unknown) => {
      if (!(error instanceof InvalidSchema)) throw error;
      throw new RequestError('bad_request', `config.schema is not a valid JSON Schema: ${error.message}`);
    }),
  async score({ schema }, testCase) {
    const output = required(testCase.output, 'output');
    // A long integer has to stay a number here, even if it is rounded.
    const json = jsonOf(output, JSON.parse);
    const problem = json === undefined ? NOT_JSON : (await compileSchema(schema))(json);
    if (problem?.startsWith('the schema cannot be applied')) throw new Error(problem);
    return verdictOf(output, problem, 'the schema accepts the output');
  },
};
