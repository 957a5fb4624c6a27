import { attachmentIdOf, sha256Of } from '@spanhouse/ingest';
import type { Json } from '@spanhouse/model';
import type { SpanDetail } from '../traces/contract.ts';
import { MediaType } from './contract.ts';

export interface InlineFile {
  id: string;
  contentType: string;
  data: Buffer;
}

export type Content = Pick<SpanDetail, 'input_messages' | 'output_messages' | 'attributes' | 'events'>;

const DATA_URL = /data:([\w.+-]{1,100}\\?\/[\w.+-]{1,100})(?:;[\w.+=-]{1,100}){0,5};base64,/g;
const NOT_BASE64 = /[^A-Za-z0-9+/_=-]/;
/** Some encoders of JSON escape a slash. */
const END_OF_DATA = /[^A-Za-z0-9+/_=\\-]|\\(?!\/)/g;

/** How files begin, for a part that does not give its type. */
const SIGNATURES: [RegExp, string][] = [
  [/^\x89PNG/, 'image/png'],
  [/^\xff\xd8\xff/, 'image/jpeg'],
  [/^GIF8/, 'image/gif'],
  [/^RIFF....WEBP/s, 'image/webp'],
  [/^RIFF....WAVE/s, 'audio/wav'],
  [/^(?:ID3|\xff[\xf2\xf3\xfb])/, 'audio/mpeg'],
  [/^OggS/, 'audio/ogg'],
  [/^%PDF/, 'application/pdf'],
];

export const sniff = (data: Buffer): string =>
  SIGNATURES.find(([start]) => start.test(data.toString('latin1', 0, 12)))?.[1] ?? 'application/octet-stream';

/** Every text in a value. */
export function* textsOf(value: Json | undefined): Generator<string> {
  if (typeof value === 'string') yield value;
  else if (typeof value === 'object' && value !== null) for (const item of Object.values(value)) yield* textsOf(item);
}

export const valuesOf = ({ input_messages, output_messages, attributes, events }: Content): Json =>
  [input_messages, output_messages, attributes, events] as Json;

function* encodedFiles(content: Content): Generator<[type: Json | undefined, base64: string]> {
  for (const { parts } of [...content.input_messages, ...content.output_messages]) {
    for (const { type, content: data, mime_type } of parts) {
      // Emitters put words such as "redacted" where they leave a file out.
      if (type === 'blob' && typeof data === 'string' && data.length >= 24 && !NOT_BASE64.test(data))
        yield [mime_type, data];
    }
  }
  for (const text of textsOf(valuesOf(content))) {
    for (const { 0: head, 1: type = '', index } of text.matchAll(DATA_URL)) {
      END_OF_DATA.lastIndex = index + head.length;
      const data = text.slice(index + head.length, END_OF_DATA.exec(text)?.index);
      yield [type.replace('\\', ''), data.replaceAll('\\', '')];
    }
  }
}

/** The files in a span's messages, and the data URLs anywhere in it, each once. */
export function inlineFilesOf(content: Content): InlineFile[] {
  const files = new Map<string, InlineFile>();
  for (const [type, base64] of encodedFiles(content)) {
    const data = Buffer.from(base64, 'base64');
    const id = attachmentIdOf(sha256Of(data));
    if (data.length === 0 || files.has(id)) continue;
    files.set(id, { id, contentType: MediaType.safeParse(type).data ?? sniff(data), data });
  }
  return [...files.values()];
}
