import { errorMessage, type Json, RequestError } from '@spanhouse/model';
import type { RE2JS } from 're2js';
import { canonicalJson, parsedOrText, textOf } from '../../core/json-values.ts';
import type { ConfigOf } from '../contract.ts';
import { required, Skip } from '../test-case.ts';
import { quote, shorten } from '../values.ts';
import type { Kind } from './kind.ts';

/** An accent may be written as one character or as two. */
const fold = (text: string, ignoreCase: boolean): string => (ignoreCase ? text.toLowerCase() : text).normalize();

export const exactMatch: Kind<'exact_match'> = {
  score({ value, ignore_case, ignore_whitespace }, testCase) {
    const expected = required(value ?? testCase.expected, 'expected value');
    const output = required(testCase.output, 'output');
    // An object has no one spelling, so it is compared as JSON.
    const asJson = typeof expected === 'object' || typeof output === 'object';
    const tidy = (side: Json): string => {
      const text = fold(asJson ? canonicalJson(parsedOrText(side)) : textOf(side), ignore_case).trim();
      return ignore_whitespace ? text.replace(/\s+/g, ' ') : text;
    };
    if (tidy(output) === tidy(expected))
      return { value: 1, reason: 'the output equals the expected value', evidence: quote(output) };
    return { value: 0, reason: `the output is not ${quote(expected)}`, evidence: quote(output) };
  },
};

function stringsOf(expected: Json | undefined): string[] {
  const items = [required(expected, 'expected value')].flat();
  if (items.some((item) => typeof item === 'object'))
    throw new Skip('the expected value is not a string or a list of strings');
  const strings = items.map(String).filter(Boolean);
  if (strings.length === 0) throw new Skip('the expected value is empty');
  return strings;
}

export const contains: Kind<'contains'> = {
  score({ values = [], mode, absent, ignore_case }, { output, expected }) {
    const wanted = values.length + absent.length > 0 ? values : stringsOf(expected);
    const text = fold(textOf(required(output, 'output')), ignore_case);
    const isFound = (one: string): boolean => text.includes(fold(one, ignore_case));
    const found = wanted.filter(isFound);
    const forbidden = absent.filter(isFound);
    const evidence = JSON.stringify({ found, missing: wanted.filter((one) => !found.includes(one)), forbidden });
    if (forbidden.length > 0)
      return { value: 0, reason: `the output holds ${quote(forbidden[0] as string)}`, evidence };
    if (wanted.length === 0) return { value: 1, reason: 'the output holds none of the forbidden strings', evidence };
    const value = mode === 'any' ? Math.sign(found.length) : found.length / wanted.length;
    return { value, reason: `found ${found.length} of ${wanted.length}`, evidence };
  },
};

async function compile({ pattern, ignore_case }: ConfigOf<'regex'>): Promise<RE2JS> {
  const { RE2JS } = await import('re2js');
  try {
    return RE2JS.compile(RE2JS.translateRegExp(pattern), ignore_case ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    const advice = 'patterns run in linear time, so they have no look-around or back-references';
    throw new RequestError('bad_request', `config.pattern: ${errorMessage(error)}; ${advice}`);
  }
}

export const regex: Kind<'regex'> = {
  check: compile,
  async score(config, { output }) {
    const matcher = (await compile(config)).matcher(textOf(required(output, 'output')));
    const isMatch = matcher.find();
    return {
      value: Number(isMatch === config.must_match),
      reason: isMatch ? 'the pattern matches' : 'the pattern does not match',
      evidence: isMatch ? shorten(matcher.group() ?? '', 1000) : undefined,
    };
  },
};
