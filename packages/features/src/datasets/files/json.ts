import { errorMessage, type Json, parseJsonExact } from '@spanhouse/model';
import { isDeeperThan } from '../../core/json-limits.ts';
import { isObject } from '../../core/json-values.ts';
import type { FileReport } from '../contract.ts';
import { BadFile, type FileRecord, MAX_RECORD_CHARACTERS, peek, quote } from './source.ts';

const MAX_DEPTH = 100;
const WRAPPERS = ['data', 'items', 'examples', 'rows', 'records'];

interface Value {
  line: number;
  value: Json;
}

export function parseValue(text: string, where: string): Json {
  let value: Json;
  try {
    value = parseJsonExact(text);
  } catch (error) {
    throw new BadFile(`${where} is not JSON: ${errorMessage(error)}`);
  }
  if (isDeeperThan(value, MAX_DEPTH)) throw new BadFile(`${where} nests more than ${MAX_DEPTH} levels deep`);
  return value;
}

/** Cuts a list, or values that follow each other, into its values. It finds only where each ends; `JSON.parse` does the rest. */
async function* splitValues(text: AsyncIterable<string>, isList: boolean): AsyncGenerator<Value> {
  let list: 'before' | 'open' | 'closed' | 'none' = isList ? 'before' : 'none';
  let line = 1;
  let previous = '';
  /** Where the open value began, or 0 between values. */
  let startLine = 0;
  let held = '';
  let depth = 0;
  let inString = false;
  let isEscaped = false;
  const where = (): string => `the record on line ${startLine}`;

  for await (const chunk of text) {
    let from = 0;
    for (let at = 0; at < chunk.length; at++) {
      const char = chunk.charAt(at);
      const isLineEnd = char === '\n' || char === '\r';
      if (isLineEnd && !(char === '\n' && previous === '\r')) line++;
      previous = char;
      if (startLine === 0) {
        if (char === ',' || char.trim() === '') continue;
        if (list === 'closed') {
          throw new BadFile(
            `line ${line} goes on after the end of the list; if each line is an item, name the format jsonl`,
          );
        }
        if ((list === 'before' && char === '[') || (list === 'open' && char === ']')) {
          list = list === 'open' ? 'closed' : 'open';
          continue;
        }
        if (!'{["'.includes(char)) {
          throw new BadFile(
            `line ${line}: expected a JSON object, and found ${quote(
              chunk
                .slice(at)
                .split(/[\r\n]/, 1)
                .join(),
            )}`,
          );
        }
        [startLine, from] = [line, at];
      }
      if (inString) {
        if (isLineEnd)
          throw new BadFile(`${where()} is not JSON: a string is still open at the end of line ${line - 1}`);
        if (char === '"' && !isEscaped) inString = false;
        isEscaped = char === '\\' && !isEscaped;
      } else if (char === '"') inString = true;
      else if (char === '{' || char === '[') depth++;
      else if (char === '}' || char === ']') depth--;
      if (depth > 0 || inString) continue;
      yield { line: startLine, value: parseValue(held + chunk.slice(from, at + 1), where()) };
      [startLine, held] = [0, ''];
    }
    if (startLine > 0) held += chunk.slice(from);
    if (held.length > MAX_RECORD_CHARACTERS) {
      throw new BadFile(
        `${where()} is longer than ${MAX_RECORD_CHARACTERS} characters; it lacks a closing bracket, or it wraps a list that should stand alone`,
      );
    }
  }
  if (startLine > 0) throw new BadFile(`${where()} does not end: it lacks a closing bracket, or the file is cut short`);
  if (list === 'open') throw new BadFile('the list does not end: the file is cut short');
}

/** A file that is one object around a list, such as a page of an API, stands for that list. */
function unwrap({ line, value }: Value, warnings: string[]): Value[] | undefined {
  if (!isObject(value) || 'input' in value) return undefined;
  for (const key of WRAPPERS) {
    const list = value[key];
    if (!Array.isArray(list) || !list.every(isObject)) continue;
    warnings.push(`the items were read from the list "${key}"`);
    return list.map((item) => ({ line, value: item }));
  }
  return undefined;
}

/** A value that is no object is an input. */
export async function* readJson(
  text: AsyncIterable<string>,
  report: Pick<FileReport, 'format' | 'warnings'>,
): AsyncGenerator<FileRecord> {
  const { head, isWhole, all } = await peek(splitValues(text, report.format === 'json'), 2, () => 1);
  const unwrapped = isWhole && head[0] ? unwrap(head[0], report.warnings) : undefined;
  for await (const { line, value } of unwrapped ?? all) {
    yield { line, fields: new Map(isObject(value) ? Object.entries(value) : [['input', value]]) };
  }
}
