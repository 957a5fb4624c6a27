import type { Json, MessagePart } from '@spanhouse/model';

const LONGEST_PARSED = 4_000_000;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The object or list that a text holds. Undefined for prose, for cut-off JSON, and where parsing would round an id. */
export function parseStructure(text: string): Json | undefined {
  if (text.length > LONGEST_PARSED || !/^\s*[[{]/.test(text)) return undefined;
  try {
    const parsed = JSON.parse(text) as Json;
    const tokens = /\d{16}/.test(text) ? (text.match(STRING_OR_NUMBER) ?? []) : [];
    return tokens.some((token) => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token))) ? undefined : parsed;
  } catch {
    return undefined;
  }
}

export const asText = (value: Json | undefined): string =>
  typeof value === 'string' ? value : JSON.stringify(value ?? null, null, 2);

/** Raster formats, by how their base64 begins. SVG is left out, since opened by itself it can run scripts. */
const SIGNATURES = { iVBORw0KGgo: 'png', '/9j/': 'jpeg', R0lGOD: 'gif', UklGR: 'webp' };

/** A `data:` URL for a part that holds a picture, judged by its bytes rather than by its stated type. */
export function inlineImageUrl(part: MessagePart): string | null {
  const source = part.uri ?? part.content;
  if (typeof source !== 'string') return null;
  const base64 = source.replace(/^data:[^,]{0,200};base64,/, '');
  const format = Object.entries(SIGNATURES).find(([start]) => base64.startsWith(start))?.[1];
  return format && !/[^A-Za-z\d+/=\s]/.test(base64) ? `data:image/${format};base64,${base64}` : null;
}

const MARKUP = /\*\*|`|~~|\]\(|https?:\/\/|\|[ :]*-{2}|(?:^|\s)[*_][^\s*_][^\n*_]*[*_]|^ *(?:#{1,6}|[-*+>]|\d+[.)]) /m;
/** The parser's time grows with the square of the marks that it must pair, and of the depth of nesting. */
const MARKDOWN_LIMITS = { chars: 50_000, marks: 2000 };

/** Whether a text has Markdown in it, and little enough to be drawn without freezing the tab. */
export const isRenderable = (text: string): boolean =>
  text.length <= MARKDOWN_LIMITS.chars &&
  MARKUP.test(text) &&
  text.replace(/[^*_[\]~>]+/g, '').length <= MARKDOWN_LIMITS.marks &&
  !/^[-+*>\d.) \t]{200}/m.test(text);
