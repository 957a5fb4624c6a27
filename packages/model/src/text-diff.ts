import { diffLines, diffWordsWithSpace } from 'diff';

export type TextDiff = { change: 'same' | 'removed' | 'added'; text: string }[];

const MAX_EDITS = 400;

/** By words where they differ in few places, else by lines, else as one replacement. */
export function diffTexts(a: string, b: string): TextDiff {
  const options = { maxEditLength: MAX_EDITS };
  const runs = diffWordsWithSpace(a, b, options) ?? diffLines(a, b, options);
  const pieces: TextDiff = runs?.map(({ added, removed, value }) => ({
    change: added ? 'added' : removed ? 'removed' : 'same',
    text: value,
  })) ?? [
    { change: 'removed', text: a },
    { change: 'added', text: b },
  ];
  return pieces.filter((piece) => piece.text !== '');
}
