import type { Mapper } from '@spanhouse/genai';
import { allOf, joined, raw, type Sql, sql, string, uint32 } from '../sql.ts';

/*
 * Content is stored as it was sent, which is often as JSON, or JSON within JSON. So each character that an encoder
 * may escape is also looked for in its escaped forms.
 */

const PLAIN = /^[\w ,.:;!?@#$%^*()[\]{}|~-]+$/;
const PLAIN_RUNS = /[a-z0-9 ]{3,}/gi;
const BACKSLASHES = String.raw`\\{1,8}`;
const SHORT_ESCAPES: Record<string, string> = {
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '"': '"',
  "'": "'",
  '/': '/',
  '\\': '',
};
/** Lower-case forms that `toLowerCase` does not give. */
const OTHER_CASES: Record<string, string> = { σ: 'ς', ς: 'σ', 'i\u0307': 'i' };
const CONTEXT_BYTES = 160;

const literal = (form: string): string =>
  Array.from(form, (char) => `\\x{${char.codePointAt(0)?.toString(16)}}`).join('');

const escapedUnit = (unit: string): string =>
  PLAIN.test(unit) ? literal(unit) : `${BACKSLASHES}u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

function patternOf(char: string): string {
  if (PLAIN.test(char)) return literal(char);
  const lower = char.toLowerCase();
  const cases = [char, lower, char.toUpperCase(), OTHER_CASES[lower] ?? char];
  const forms = new Set(cases.flatMap((form) => [form, form.normalize('NFD')]));
  const spellings = [...forms].flatMap((form) => [literal(form), form.split('').map(escapedUnit).join('')]);
  if (char in SHORT_ESCAPES) spellings.push(BACKSLASHES + SHORT_ESCAPES[char]);
  return `(?:${[...new Set(spellings)].join('|')})`;
}

/** An RE2 pattern whose one group is the match. */
const regexOf = (needle: string): Sql =>
  string(`(?i)(${Array.from(needle.toWellFormed().normalize('NFC'), patternOf).join('')})`);

/** System instructions that came apart from the messages: as an attribute, among a call's parameters or in an event. */
const systemText = ({ systemKeys }: Mapper): Sql => sql`if(type = 'span', '', concat(
  ${joined(systemKeys.map((key) => sql`attributes[${string(key)}]`))},
  JSONExtractRaw(attributes['llm.invocation_parameters'], 'system'),
  arrayStringConcat(arrayMap(event -> event.attributes['gen_ai.system_instructions'], events))))`;

/** Whether a span's input, output or system instructions hold `needle`. */
export function contentMatches(mapper: Mapper, needle: string): Sql {
  const isPlain = PLAIN.test(needle);
  // A substring search is several times as fast as the pattern, and rules most rows out.
  const longestRun = isPlain
    ? needle
    : needle
        .normalize('NFC')
        .match(PLAIN_RUNS)
        ?.sort((a, b) => b.length - a.length)[0];
  const required = longestRun !== undefined && string(longestRun);
  const regex = !isPlain && regexOf(needle);
  const holds = (column: Sql): Sql =>
    allOf(
      required && sql`positionCaseInsensitive(${column}, ${required}) > 0`,
      regex && sql`match(${column}, ${regex})`,
    );
  return sql`(${holds(sql`ifNull(input, '')`)}) OR (${holds(sql`ifNull(output, '')`)})
    OR (${holds(systemText(mapper))})`;
}

export interface Snippet {
  field: 'input' | 'output' | 'system';
  before: string;
  match: string;
  after: string;
}

/** Selects a span's first match, and what surrounds it, as `snippet`. */
export function snippetColumn(mapper: Mapper, needle: string): Sql {
  const regex = regexOf(needle);
  const context = uint32(CONTEXT_BYTES);
  const type = raw("'Tuple(field String, before String, match String, after String)'");
  return sql`CAST((
    multiIf(match(ifNull(input, ''), ${regex}) AS is_in_input, 'input',
      match(ifNull(output, ''), ${regex}) AS is_in_output, 'output', 'system'),
    toValidUTF8(right(left(
      ifNull(multiIf(is_in_input, input, is_in_output, output, ${systemText(mapper)}), '') AS searched,
      greatest(position(searched, extract(searched, ${regex}) AS matched), 1) - 1 AS matched_at), ${context})),
    matched,
    toValidUTF8(substring(searched, matched_at + length(matched) + 1, ${context}))), ${type}) AS snippet`;
}

const readable = (stored: string): string =>
  stored
    .replace(/\\{1,8}u([0-9a-f]{4})/gi, (_, unit: string) => String.fromCharCode(Number.parseInt(unit, 16)))
    .replace(/\\{1,8}[nrt]/g, ' ')
    .replace(/\\{1,8}(?=["/])/g, '')
    .toWellFormed();

/** Undoes JSON's escapes, and drops characters that were cut in half. */
export const tidySnippet = ({ field, before, match, after }: Snippet, needle: string): Snippet => ({
  field,
  before: readable(before).replace(/^\ufffd+/, ''),
  match: match.toLowerCase() === needle.toLowerCase() ? match : readable(match),
  after: readable(after).replace(/\ufffd+$/, ''),
});
