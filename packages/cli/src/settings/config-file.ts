import { readFileSync } from 'node:fs';
import { errorMessage, SetupError } from '@spanhouse/model';
import { parseDocument } from 'yaml';

function decode(bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 2);
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8', { fatal: true }).decode(
    bytes,
  );
}

export function readConfigFile(path: string, example = 'port: 4318'): Record<string, unknown> {
  let text: string;
  try {
    text = decode(readFileSync(path));
  } catch (error) {
    throw new SetupError(`Cannot read the configuration file ${path} as UTF-8 text: ${errorMessage(error)}`);
  }
  const document = parseDocument(text.replace(/\r\n?/g, '\n'));
  // The parser's own message quotes the line, which may hold a password.
  const [fault] = document.errors;
  if (fault) throw new SetupError(`${path} is not valid YAML: ${fault.message.split('\n')[0]?.replace(/:$/, '')}`);
  const content: unknown = document.toJS() ?? {};
  if (typeof content !== 'object' || Array.isArray(content)) {
    throw new SetupError(`${path} must hold settings by name, such as "${example}".`);
  }
  return content as Record<string, unknown>;
}
