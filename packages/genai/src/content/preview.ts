// A trace list's one line of text. This runs on the write path, so it walks a little of the JSON and parses none.
import type { Side } from './messages.ts';
import { isRepr, speechInRepr } from './repr-preview.ts';

const MAX_LENGTH = 120;
/** Enough bytes for that many characters, even when each is escaped. */
const WINDOW = 900;
/** How many strings one walk may pass, and how many messages may turn out to have no text. */
const MAX_STRINGS = 300;
const MAX_MESSAGES = 24;
const [QUOTE, BACKSLASH, OPEN, CLOSE, COLON, SPACE, LIST, TAG] = Buffer.from('"\\{}: [<');

const needles = (...texts: string[]): Buffer[] => texts.map((text) => Buffer.from(text));
const SPEAKERS: Record<Side, Buffer[]> = {
  input: needles('"user"', '"HumanMessage"', '"human"'),
  output: needles('"assistant"', '"AIMessage"', '"AIMessageChunk"', '"ai"', '"model"'),
};
const MESSAGE_TEXT = new Set(['content', 'text', 'parts']);
const LOOSE_TEXT: Record<Side, Set<string>> = {
  input: new Set([
    ...MESSAGE_TEXT,
    'prompt',
    'input',
    'query',
    'question',
    'message',
    'contents',
    'task',
    'args',
    'user_msg',
  ]),
  output: new Set([
    ...MESSAGE_TEXT,
    'output',
    'answer',
    'result',
    'response',
    'message',
    'completion',
    'raw',
    'final_output',
  ]),
};
const NOT_SPEECH = /^(tool|function_|reasoning|thinking|blob|image)/;
const NESTED_NOT_SPEECH =
  /^(tool(Result|Use|Request|Response)|function_?[rR]esponse|function_?[cC]all|reasoningContent|arguments|tools)$/;
const TOOL_CALL = /"(?:tool_?[cC]all(?:s|Id)?|tool_?[uU]se|function_?[cC]all)".*?"(?:name|toolName)": ?"([\w.-]+)"/;
/** All that some emitters record of a message. */
const NO_WORDS =
  /^(?:|user|assistant|system|developer|tool|model|null|None|N\/A|<REDACTED>|\[REDACTED\]|<not specified>|\[\])$/;
const ROLE_PREFIX = /^assistant: /;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|u.{0,3}$|(.)|$)/g;
const DATA_URI = /data:[\w.+/-]*(?:;[\w=.-]+)*;base64,[\w+/=-]*/g;

function isEscaped(json: Buffer, quote: number): boolean {
  let before = quote - 1;
  while (json[before] === BACKSLASH) before--;
  return (quote - before) % 2 === 0;
}

/** The closing quote of the string that opens at `open`, or the end of cut-off JSON. */
function stringEnd(json: Buffer, open: number): number {
  // Keys are short, and a loop beats a native call for those.
  for (let at = open + 1; at < open + 32 && at < json.length; at++) {
    if (json[at] === BACKSLASH) at++;
    else if (json[at] === QUOTE) return at;
  }
  let at = json.indexOf(QUOTE as number, open + 32);
  while (at >= 0 && isEscaped(json, at)) at = json.indexOf(QUOTE as number, at + 1);
  return at < 0 ? json.length : at;
}

/** The opening brace of the object around position `from`, which is outside any string. */
function objectStart(json: Buffer, from: number): number {
  for (let at = from - 1, depth = 0, strings = 0; at >= 0 && strings < MAX_STRINGS; at--) {
    if (json[at] === CLOSE) depth++;
    else if (json[at] === OPEN && depth-- === 0) return at;
    else if (json[at] === QUOTE) {
      strings++;
      do at = at > 0 ? json.lastIndexOf(QUOTE as number, at - 1) : -1;
      while (at > 0 && isEscaped(json, at));
    }
  }
  return -1;
}

function stringAt(json: Buffer, open: number): string {
  const head = json.subarray(0, open + WINDOW);
  return head.toString('utf8', open + 1, stringEnd(head, open)).replace(ESCAPE, (_, code?: string, letter?: string) => {
    if (code) return String.fromCharCode(Number.parseInt(code, 16));
    return letter && 'nrtbf'.includes(letter) ? ' ' : (letter ?? '');
  });
}

/** The first or last text under one of `keys` in the object at `start`, leaving out tool traffic and reasoning. */
function textIn(json: Buffer, start: number, keys: Set<string>, last: boolean): { text: string; depth: number } {
  let [found, foundDepth, earlier, depth, mutedDepth] = [-1, 0, -1, 0, Number.POSITIVE_INFINITY];
  let textDepth = 0;
  // Coding agents put context in tags before the user's own words.
  const looksFurther = (): boolean => last || found < 0 || json[found + 1] === TAG;
  let key = '';
  for (let at = start, strings = 0; at < json.length && strings < MAX_STRINGS; at++) {
    if (json[at] === OPEN) {
      depth++;
      if (NESTED_NOT_SPEECH.test(key)) mutedDepth = Math.min(mutedDepth, depth);
    } else if (json[at] === CLOSE) {
      if (depth === mutedDepth) mutedDepth = Number.POSITIVE_INFINITY;
      if (depth === foundDepth) foundDepth = 0;
      if (--depth === 0 || (foundDepth === 0 && !looksFurther())) break;
    } else if (json[at] === QUOTE) {
      const end = stringEnd(json, at);
      const isKey = json[end + 1] === COLON || (json[end + 1] === SPACE && json[end + 2] === COLON);
      if (isKey) key = json.toString('latin1', at + 1, Math.min(end, at + 32));
      else if (key === 'type' && NOT_SPEECH.test(json.toString('latin1', at + 1, Math.min(end, at + 32)))) {
        mutedDepth = Math.min(mutedDepth, depth);
        // The type may follow the text that it describes.
        if (foundDepth === depth) [found, foundDepth] = [earlier, 0];
      } else if (depth < mutedDepth && end > at + 1 && keys.has(key) && looksFurther()) {
        [earlier, found, foundDepth, textDepth] = [found, at, depth, depth];
      }
      at = end;
      strings++;
    }
  }
  return { text: found < 0 ? '' : stringAt(json, found), depth: textDepth };
}

/** LangChain also takes a message as `["user", "text"]`. */
function textOfPair(json: Buffer, role: number, roleLength: number): string {
  if (json[role - 1] !== LIST) return '';
  const gap = /^, ?"/.exec(json.toString('latin1', role + roleLength, role + roleLength + 3))?.[0];
  return gap ? stringAt(json, role + roleLength + gap.length - 1) : '';
}

function lastSpeech(json: Buffer, side: Side): string {
  for (const speaker of SPEAKERS[side]) {
    let at = json.lastIndexOf(speaker);
    for (let tries = 0; at > 0 && tries < MAX_MESSAGES; tries++, at = json.lastIndexOf(speaker, at - 1)) {
      const pairText = textOfPair(json, at, speaker.length);
      if (pairText) return pairText;
      const start = json[at + speaker.length] === COLON ? -1 : objectStart(json, at);
      // Gemini's SDK gives the system instruction the role `user`.
      if (json.toString('latin1', Math.max(0, start - 14), start).includes('nstruction"')) continue;
      const text = start < 0 ? '' : textIn(json, start, MESSAGE_TEXT, side === 'output').text;
      if (text) return text;
    }
  }
  return '';
}

/** What a preview shows: someone's words, words that may be the wrong ones, or no words at all. */
export const Grade = { speech: 2, guess: 1, raw: 0 } as const;

export interface Preview {
  text: string;
  grade: (typeof Grade)[keyof typeof Grade];
}

/** Plain text, or a string out of JSON. */
function fromText(text: string, whole: Buffer, side: Side, grade: Preview['grade'] = Grade.speech): Preview {
  if (NO_WORDS.test(text)) return { text: '', grade: Grade.raw };
  if (!isRepr(text)) return { text: side === 'output' ? text.replace(ROLE_PREFIX, '') : text, grade };
  const spoken = speechInRepr(whole, side);
  return spoken ? { text: spoken, grade: Grade.guess } : { text, grade: Grade.raw };
}

function fromJson(json: Buffer, side: Side): Preview {
  const spoken = lastSpeech(json, side);
  if (spoken) return { text: spoken, grade: Grade.speech };
  const { text: loose, depth } = textIn(json, 0, LOOSE_TEXT[side], false);
  // Below the top, a framework's result holds earlier steps and the question too.
  const isSure = side === 'input' || depth === 1;
  if (loose) return fromText(loose, json, side, isSure ? Grade.speech : Grade.guess);
  const inRepr = speechInRepr(json, side);
  if (inRepr) return { text: inRepr, grade: Grade.guess };
  // A run that stopped half-way ends with a request for a tool.
  const tool = side === 'output' && TOOL_CALL.exec(json.toString('latin1', 0, WINDOW))?.[1];
  return tool
    ? { text: `${tool}(…)`, grade: Grade.guess }
    : { text: json.toString('utf8', 0, WINDOW), grade: Grade.raw };
}

function read(content: Buffer, side: Side): Preview {
  const head = content.toString('latin1', 0, 16);
  if (/^\s*(\[\s*)*\{(?!')|^\["\w+\(/.test(head)) return fromJson(content, side);
  const isString = head.startsWith('"') && stringEnd(content, 0) >= content.length - 1;
  return fromText(isString ? stringAt(content, 0) : content.toString('utf8', 0, WINDOW), content, side);
}

function oneLine(text: string): string {
  const line = (text.includes(';base64,') ? text.replace(DATA_URI, '[data]') : text)
    .slice(0, 2 * MAX_LENGTH)
    .replace(/[\s\p{Cc}]{2,}|\p{Cc}/gu, ' ')
    .trim();
  if (line.length <= MAX_LENGTH) return line.toWellFormed();
  return `${line
    .slice(0, MAX_LENGTH - 1)
    .replace(/[\ud800-\udbff]$/, '')
    .toWellFormed()}…`;
}

/** The last thing the user said, or the final answer, or else the start of the text. */
export function previewOf(content: Buffer, side: Side): Preview {
  const { text, grade } = read(content, side);
  return { text: oneLine(text), grade };
}
