import { createContext, type ReactNode, useContext } from 'react';

const MAX_MARKS = 200;

/** The text that was searched for. Content below marks it, and unfolds to show it. */
export const SearchedText = createContext<string | null>(null);

/** Its one group is the match. */
export function useSearchPattern(): RegExp | null {
  const text = useContext(SearchedText);
  return text ? new RegExp(`(${text.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&')})`, 'iu') : null;
}

export function holdsMatch(value: unknown, pattern: RegExp | null): boolean {
  if (!pattern || value === null) return false;
  return typeof value === 'object'
    ? Object.values(value).some((item) => holdsMatch(item, pattern))
    : pattern.test(String(value));
}

export function Marked({ text }: { text: string }): ReactNode {
  const pattern = useSearchPattern();
  if (!pattern) return text;
  const pieces = text.split(pattern, 2 * MAX_MARKS);
  const shown = [...pieces.entries()].map(([at, piece]) => (at % 2 === 1 ? <mark key={at}>{piece}</mark> : piece));
  return [...shown, text.slice(pieces.join('').length)];
}
