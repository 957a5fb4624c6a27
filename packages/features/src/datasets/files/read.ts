import type { FileFormat, FileOptions, FileReport } from '../contract.ts';
import { Columns, type FileItem } from './columns.ts';
import { readCsv } from './csv.ts';
import { decode } from './decode.ts';
import { readJson } from './json.ts';
import { BadFile, type FileRecord, peek, quote } from './source.ts';

const SAMPLE_CHARACTERS = 256 * 1024;
/** The keys of a JSON file are taken from its first records. A large one counts for several. */
const SAMPLE_RECORD_CHARACTERS = 1024;

export interface ItemFile {
  items: AsyncGenerator<FileItem>;
  /** What is known so far. It is complete once the items are read. */
  report(): FileReport;
}

function formatOf(start: string, named: FileFormat | undefined): FileFormat {
  if (start === '') throw new BadFile('the file is empty');
  if (start.startsWith('```')) throw new BadFile('line 1 is a Markdown code fence; remove it, and the one at the end');
  if (/^<(?:!doctype|html|\?xml|table)/i.test(start)) throw new BadFile('the file is HTML or XML; save it as CSV');
  if (named && named !== 'json') return named;
  if (/^(?:\/\/|#).*[\r\n]\s*[[{]/.test(start)) throw new BadFile('line 1 is a comment, which JSON does not allow');
  if (/^\[\s*(?:[[{"\]]|$)/.test(start)) return 'json';
  return start.startsWith('{') || named ? 'jsonl' : 'csv';
}

const sizeOf = ({ fields }: FileRecord): number =>
  Math.max(SAMPLE_RECORD_CHARACTERS, JSON.stringify([...fields.values()]).length / 16);

/** Reads a CSV, JSON or JSON Lines file as it arrives. It holds a sample and one record, whatever the file's size. */
export async function openItemFile(bytes: AsyncIterable<Uint8Array>, options: FileOptions): Promise<ItemFile> {
  const chosen = { id: null, input: [], expected: [], metadata: [] };
  const report: FileReport = { format: 'csv', encoding: 'utf-8', delimiter: null, columns: [], chosen, warnings: [] };
  const text = await peek(decode(bytes, options.encoding, report), SAMPLE_CHARACTERS, (chunk) => chunk.length);
  const sample = text.head.join('');
  report.format = formatOf(sample.trimStart(), options.format);

  const table = report.format === 'csv' ? readCsv(text.all, sample, options, report) : undefined;
  const records = await peek(table?.records ?? readJson(text.all, report), SAMPLE_CHARACTERS, sizeOf);
  if (records.head.length === 0)
    throw new BadFile(table ? 'the file has a header and no rows' : 'the file has no items');
  const names = table?.columns ?? [...new Set(records.head.flatMap(({ fields }) => [...fields.keys()]))];
  const columns = new Columns(names, options, table?.typed);

  const looksLikeJson = (name: string): boolean =>
    !table?.typed.has(name) && records.head.every(({ fields }) => /^\{\s*".*\}$/s.test(String(fields.get(name))));
  for (const name of table?.columns.filter(looksLikeJson) ?? []) {
    report.warnings.push(
      `the cells of ${quote(name)} look like JSON and were kept as text; name it as a JSON column to parse them`,
    );
  }

  async function* items(): AsyncGenerator<FileItem> {
    for await (const record of records.all) yield columns.itemOf(record);
  }
  return {
    items: items(),
    report() {
      const { unused } = columns;
      const left = unused.length > 0 ? [`these columns were left out: ${unused.map(quote).join(', ')}`] : [];
      return { ...report, columns: columns.names, chosen: columns.choice, warnings: [...report.warnings, ...left] };
    },
  };
}
