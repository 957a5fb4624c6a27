/** What happens to an attribute, or to a member of a structured value, because of its key. `check` masks a secret-looking one. */
export type KeyAction = 'keep' | 'check' | 'mask' | 'drop';

export interface JsonScrubber {
  /** For the decoded text of a string, and for a number. */
  scrub(text: string): string;
  keyAction(key: string): KeyAction;
  looksSecret(text: string): boolean;
  withhold(action: 'mask' | 'drop'): string;
}

const STARTS_LIKE_JSON = /^[ \t\r\n]*[[{"]/;
const SCALAR = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity/y;
const COLON = /[ \t\r\n]*:/y;
const STRUCTURE = ' \t\r\n,:[]{}';

/** The position after the string that opens at `start`, or -1 when it never closes. */
function stringEnd(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let before = quote - 1;
    while (text[before] === '\\') before--;
    if ((quote - before) % 2 === 1) return quote + 1;
  }
  return -1;
}

function matchEnd(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

function tokenEnd(text: string, start: number): number {
  if (STRUCTURE.includes(text[start] as string)) return start + 1;
  return text[start] === '"' ? stringEnd(text, start) : matchEnd(SCALAR, text, start);
}

/** Whether the text is made of JSON's tokens. It may be cut off inside a string, as SDKs do to long values. */
export function isJsonText(text: string): boolean {
  if (!STARTS_LIKE_JSON.test(text)) return false;
  for (let at = 0; at < text.length;) {
    const end = tokenEnd(text, at);
    if (end < 0) return text[at] === '"';
    at = end;
  }
  return true;
}

function valueEnd(text: string, start: number): number {
  let depth = 0;
  let at = start;
  do {
    if (text[at] === '[' || text[at] === '{') depth++;
    else if (text[at] === ']' || text[at] === '}') depth--;
    at = tokenEnd(text, at);
  } while (depth > 0 && at >= 0 && at < text.length);
  return at < 0 ? text.length : at;
}

const ESCAPE = /\\(?:u[\da-fA-F]{4}|["\\/bfnrt])/g;

function decode(body: string): string {
  if (!body.includes('\\')) return body;
  try {
    return JSON.parse(`"${body}"`) as string;
  } catch {
    return body.replace(ESCAPE, (sequence) => JSON.parse(`"${sequence}"`) as string);
  }
}

/**
 * Scrubs each string and number of a text for which `isJsonText` holds. A token is decoded first and encoded again if
 * it changed, so no rule can break the syntax or be fooled by an escape. All else stays as it is, byte for byte.
 */
export function scrubJsonText(text: string, scrubber: JsonScrubber): string {
  let result = '';
  let copied = 0;
  /** The action of the member whose value is being read. A mask reaches the strings of a list, as headers come in. */
  let action: KeyAction = 'keep';
  let isInList = false;
  for (let at = 0, end = 0; at < text.length; at = end) {
    const first = text[at] as string;
    const opens = first === '[' || first === '{';
    let replacement: string | undefined;
    if (action === 'drop' && (opens || !STRUCTURE.includes(first))) {
      end = valueEnd(text, at);
      replacement = JSON.stringify(scrubber.withhold(action));
      action = 'keep';
    } else if (STRUCTURE.includes(first)) {
      end = at + 1;
      if (first === '[') isInList = true;
      else if ('{}]'.includes(first) || (first === ',' && !isInList)) action = 'keep';
    } else {
      const closedAt = tokenEnd(text, at);
      end = closedAt < 0 ? text.length : closedAt;
      const value = first === '"' ? decode(text.slice(at + 1, closedAt < 0 ? end : end - 1)) : text.slice(at, end);
      const isKey = first === '"' && matchEnd(COLON, text, end) >= 0;
      const isMasked =
        !isKey &&
        (action === 'check'
          ? first === '"' && scrubber.looksSecret(value)
          : action === 'mask' && (first === '"' ? value !== '' : /^\d{4}/.test(value)));
      const scrubbed = isMasked ? scrubber.withhold('mask') : scrubber.scrub(value);
      if (scrubbed !== value) replacement = JSON.stringify(scrubbed).slice(0, closedAt < 0 ? -1 : undefined);
      if (isKey) {
        action = scrubber.keyAction(value);
        isInList = false;
      }
    }
    if (replacement === undefined) continue;
    result += text.slice(copied, at) + replacement;
    copied = end;
  }
  return result + text.slice(copied);
}
