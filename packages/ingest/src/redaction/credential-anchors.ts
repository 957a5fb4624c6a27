import type { Anchor } from './anchors.ts';
import {
  BEFORE_KEY,
  CERTAIN_NAME,
  HEADER_WORDS,
  LIKELY_NAME,
  MIN_LIKELY_SECRET,
  NAME_STEMS,
} from './credential-names.ts';
import { AWS_PREFIXES, KEY_PREFIXES, MAX_USER_INFO, MIN_BEARER_TOKEN, MIN_KEY_TAIL } from './credentials.ts';

type Confirm = Anchor['confirm'];

const BACKSLASH = 0x5c;
const SPACE = 0x20;

const byteSet = (pattern: RegExp): Uint8Array =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));

const BASE64URL = byteSet(/[\w-]/);
// A slash may be escaped, any number of times over.
const TOKEN = byteSet(/[\w.~+/=\\-]/);
const AFTER_NAME = byteSet(/["'\\ \t\r\n.\d]/);
const ENDS_USER_INFO = byteSet(/[ \t\r\n/"<>]/);
const SLASHES = byteSet(/[/\\]/);

function runEnd(set: Uint8Array, bytes: Uint8Array, from: number, end: number): number {
  let at = from;
  while (at < end && set[bytes[at] as number]) at++;
  return at;
}

const followedBy =
  (set: Uint8Array, count: number): Confirm =>
  (bytes, from, end) =>
    from + count <= end && runEnd(set, bytes, from, from + count) === from + count;

/** A backslash may begin an escape that hides anything, unless it is the line break that ends so many sentences. */
const isAssigned: Confirm = (bytes, from, end) => {
  const at = runEnd(AFTER_NAME, bytes, from, end);
  if (at === end) return false;
  if (bytes[at] === 0x3a || bytes[at] === 0x3d) return true;
  return bytes[at - 1] === BACKSLASH && (bytes[at] !== 0x6e || bytes[from] === BACKSLASH);
};

/** Longer than any name's ending, and than any option. */
const LOOK_BACK = 48;
const BEFORE_VALUE = byteSet(/["'\\ \t\r\n:=[]/);
const IN_VALUE = byteSet(/[!#-&(-~]/);
const latin1 = new TextDecoder('latin1');

/** A stem such as `token` or `key` is common, so the rest of the name counts too, and often the value's length. */
const namesSecret: Confirm = (bytes, from, end) => {
  const assigned = isAssigned(bytes, from, end);
  if (!assigned && bytes[from] !== SPACE) return false;
  const value = runEnd(BEFORE_VALUE, bytes, from, end);
  // An escape, a list or Python's b'…' may come before the value.
  const isHidden =
    bytes[value - 1] === BACKSLASH || bytes[value] === 0x62 || bytes.subarray(from, value).includes(0x5b);
  const isLong = followedBy(IN_VALUE, MIN_LIKELY_SECRET)(bytes, value, end);
  if (!assigned && !isLong) return false;
  const name = latin1.decode(bytes.subarray(Math.max(0, from - LOOK_BACK), from));
  if (!assigned) return /--[\w-]*$/.test(name);
  return CERTAIN_NAME.test(name) || ((isLong || isHidden) && LIKELY_NAME.test(name));
};

const hasUserInfo: Confirm = (bytes, from, end) => {
  const start = runEnd(SLASHES, bytes, from, end);
  // A character takes up to three bytes, or six and more as an escape.
  const stop = Math.min(end, start + 16 * MAX_USER_INFO);
  for (let at = start; at < stop; at++) {
    if (bytes[at] === 0x40) return true;
    if (ENDS_USER_INFO[bytes[at] as number]) return false;
  }
  return stop < end;
};

const USUALLY_ESCAPED = new Set(['22', '26', '27', '3c', '3e']);

/** JSON may spell any character of a secret as `\u00XX`. */
export const ESCAPE_ANCHOR: Anchor = {
  text: '\\u00',
  confirm(bytes, from) {
    const high = bytes[from] as number;
    if (high < 0x32 || high > 0x37) return false;
    return !USUALLY_ESCAPED.has(String.fromCharCode(high, (bytes[from + 1] as number) | 0x20));
  },
};

export const CREDENTIAL_ANCHORS: readonly Anchor[] = [
  ...[...KEY_PREFIXES, ...AWS_PREFIXES].map((text) => ({
    text,
    startsWord: true,
    confirm: followedBy(BASE64URL, MIN_KEY_TAIL),
  })),
  ...HEADER_WORDS.map((text) => ({ text, ignoresCase: true, confirm: isAssigned })),
  ...NAME_STEMS.map((text) => ({
    text,
    ignoresCase: true,
    confirm: namesSecret,
    between: text === 'key' ? ([BEFORE_KEY, '"\'\\ \t\r\n.0123456789:='] as const) : undefined,
  })),
  { text: 'eyJ', startsWord: true, confirm: followedBy(BASE64URL, 8) },
  { text: 'bearer ', ignoresCase: true, confirm: followedBy(TOKEN, MIN_BEARER_TOKEN) },
  { text: 'PRIVATE KEY', confirm: () => true },
  ...['://', ':\\/', ':\\\\', ':/\\'].map((text) => ({ text, confirm: hasUserInfo })),
];
