import { readFileSync } from 'node:fs';
import { transcodeJson } from '@spanhouse/otlp';
import { plainSpans } from '../../otlp/test/plain.ts';
import { describePlace, type FoundRequest } from '../src/read/entry.ts';
import { readEntries } from '../src/read/index.ts';

/** Reads a file named f as the import does. */
export async function read(file: Buffer | string, { chunk = 1 << 16, limit = 64 << 20 } = {}) {
  const bytes = Buffer.from(file);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunk) yield bytes.subarray(at, at + chunk);
  }
  const requests: FoundRequest[] = [];
  const faults: string[] = [];
  const notes: string[] = [];
  for await (const entry of readEntries(chunks(), limit)) {
    if ('fault' in entry) faults.push(`${describePlace('f', entry.place)}: ${entry.fault}`);
    else if ('note' in entry) notes.push(entry.note);
    else requests.push(entry);
  }
  return { requests, faults, notes };
}

/** The spans of a file as the pipeline decodes them. */
export async function readSpans(file: Buffer | string | object, options = {}) {
  const isText = typeof file === 'string' || Buffer.isBuffer(file);
  const found = await read(isText ? file : JSON.stringify(file), options);
  const spans = found.requests
    .filter(({ content }) => content === 'traces')
    .flatMap(({ body }) => plainSpans(transcodeJson(body, 'traces', 32, Buffer.allocUnsafe)));
  return { ...found, spans };
}

export const download = (name: string) =>
  readFileSync(new URL(`../../../test/fixtures/downloads/${name}`, import.meta.url), 'utf8');
