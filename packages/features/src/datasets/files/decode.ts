import { isAscii } from 'node:buffer';
import { TextDecoder } from 'node:util';
import type { FileReport } from '../contract.ts';
import { BadFile, peek } from './source.ts';

const SAMPLE_BYTES = 64 * 1024;
const SAVE_AS = 'save it as CSV UTF-8, JSON or JSON Lines';
const NAME_IT = 'save it as UTF-8, or name its encoding, such as windows-1251, shift_jis, gbk or macintosh';

/** By their first bytes, read as Latin-1. */
const NOT_TEXT = Object.entries({
  'PK\x03\x04': 'an Excel workbook or another ZIP archive',
  '\xd0\xcf\x11\xe0': 'an Excel 97 workbook',
  '\x1f\x8b': 'compressed with gzip',
  PAR1: 'Parquet',
  '%PDF': 'a PDF',
  '\xff\xfe\0\0': 'UTF-32',
  '\0\0\xfe\xff': 'UTF-32',
});

function decoderFor(label: string): TextDecoder {
  try {
    return new TextDecoder(label.replace(/^cp932$/i, 'shift_jis').replace(/^cp936$/i, 'gbk'), { fatal: true });
  } catch {
    throw new BadFile(`the encoding ${JSON.stringify(label)} is unknown`);
  }
}

/** What the first bytes settle: a byte order mark, or the zero bytes of UTF-16. */
function evidentEncoding(start: string): string | undefined {
  const other = NOT_TEXT.find(([magic]) => start.startsWith(magic));
  if (other) throw new BadFile(`the file is ${other[1]}; ${SAVE_AS}`);
  if (start.startsWith('\xef\xbb\xbf')) return 'utf-8';
  if (start.startsWith('\xff\xfe') || (start[1] === '\0' && start[0] !== '\0')) return 'utf-16le';
  return start.startsWith('\xfe\xff') || (start[0] === '\0' && start[1] !== '\0') ? 'utf-16be' : undefined;
}

function isUtf8Start(sample: Buffer, isWhole: boolean): boolean {
  try {
    decoderFor('utf-8').decode(sample, { stream: !isWhole });
    return true;
  } catch {
    return false;
  }
}

/** Runs of high bytes are another script, and the single bytes are rare in Western text but usual in other encodings. */
const NOT_WESTERN =
  /[\x80-\xff]{4}|[\xc0-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\x81-\x83\x86-\x90\x98\x9a\x9b\x9d-\x9f\xa5\xb3\xb9]/;

/** The text of a file. Bytes that its encoding does not have are refused, since U+FFFD in their place would lose them. */
export async function* decode(
  bytes: AsyncIterable<Uint8Array>,
  named: string | undefined,
  report: Pick<FileReport, 'encoding' | 'warnings'>,
): AsyncGenerator<string> {
  const start = await peek(bytes[Symbol.asyncIterator](), 4, (chunk) => chunk.length);
  const known = evidentEncoding(Buffer.concat(start.head).toString('latin1', 0, 4)) ?? named;
  let decoder = decoderFor(known ?? 'utf-8');
  let chunks = start.all;
  let lines = 1;
  const counted = (text: string): string => {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
    return text;
  };
  const refusal = (chunk: Uint8Array = new Uint8Array()): BadFile => {
    const [before = ''] = new TextDecoder(decoder.encoding)
      .decode(chunk)
      .replace(/^\uFFFD+/, '')
      .split('\uFFFD');
    counted(before);
    return new BadFile(`line ${lines} is not valid ${decoder.encoding.toUpperCase()}; ${NAME_IT}`);
  };

  // ASCII reads the same either way, so the choice waits for the first other byte, however late that comes.
  while (!known) {
    const { done, value } = await chunks.next();
    if (done) return;
    if (isAscii(value)) {
      yield counted(Buffer.from(value).toString('latin1'));
      continue;
    }
    const rest = await peek(chunks, SAMPLE_BYTES, (chunk) => chunk.length);
    const sample = Buffer.concat([value, ...rest.head]);
    if (!isUtf8Start(sample, rest.isWhole)) {
      if (NOT_WESTERN.test(sample.toString('latin1'))) throw refusal(sample);
      decoder = decoderFor('windows-1252');
      report.warnings.push(
        'the file is not UTF-8 and was read as windows-1252; if letters are wrong, name its encoding',
      );
    }
    chunks = (async function* () {
      yield value;
      yield* rest.all;
    })();
    break;
  }

  report.encoding = decoder.encoding;
  const textOf = (chunk?: Uint8Array): string => {
    try {
      return counted(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw refusal(chunk);
    }
  };
  for await (const chunk of chunks) yield textOf(chunk);
  yield textOf();
}
