/** What two spellings of a column's name have in common. */
export const fold = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]+/g, '');

export const ID_NAMES = ['id', 'itemid'];
/** In order of preference. */
export const EXPECTED_NAMES = [
  'expected',
  'expectedoutput',
  'expectedanswer',
  'groundtruth',
  'ideal',
  'reference',
  'answer',
  'outputs',
  'output',
  'target',
];
export const INPUT_NAMES = ['input', 'inputs'];

const USUAL = new Set([
  ...ID_NAMES,
  ...EXPECTED_NAMES,
  ...INPUT_NAMES,
  'metadata',
  'question',
  'prompt',
  'query',
  'context',
]);

export const isUsualName = (name: string): boolean => USUAL.has(fold(name).split(/[.(]/, 1).join());

/** After a column's name, says that its cells are JSON. */
export const JSON_MARK = ' (json)';

/** `Question` and `QUESTION` are `question`, so that they bind the same variable. `userName` is meant as it stands. */
export function tidyName(cell: string): string {
  const name = cell.replace(/\s+/g, ' ').trim().normalize();
  const isMeant = /\p{Ll}\p{Lu}|^\p{Ll}.*\p{Lu}/u.test(name);
  return isMeant ? name : name.toLowerCase();
}

/** An exported cell that a spreadsheet would run has an apostrophe in front, and so does one that looks like that. */
export const GUARDED_CELL = /^'+(?:[\t\r\n]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u;
