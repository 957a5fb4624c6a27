import type { Json } from '@spanhouse/model';
import { type CsvError, Parser } from 'csv-parse';
import type { FileOptions, FileReport } from '../contract.ts';
import { parseValue } from './json.ts';
import { findLayout, type Layout, linesIn, NO_DELIMITER, parserOptions, type Row } from './layout.ts';
import { fold, GUARDED_CELL, JSON_MARK, tidyName } from './names.ts';
import { BadFile, type FileRecord, MAX_RECORD_CHARACTERS, quote } from './source.ts';

const MAX_COLUMNS = 1000;
const DOUBLE_IT = 'put the cell in quotes, and write each quote inside it twice';
const FAULTS: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'a quote is never closed, or the file is cut short',
  CSV_MAX_RECORD_SIZE: `the row is longer than ${MAX_RECORD_CHARACTERS} characters, or a quote is never closed`,
  INVALID_OPENING_QUOTE: `a cell holds a quote; ${DOUBLE_IT}`,
  CSV_INVALID_CLOSING_QUOTE: `text follows the quote that ends a cell; ${DOUBLE_IT}`,
  CSV_NON_TRIMABLE_CHAR_AFTER_CLOSING_QUOTE: `text follows the quote that ends a cell; ${DOUBLE_IT}`,
};

export interface Table {
  columns: string[];
  /** Those whose cells were parsed as JSON. */
  typed: Set<string>;
  records: AsyncGenerator<FileRecord>;
}

/** Unlike the parser's own stream, it gives every row that comes before a fault. */
async function* readRows(text: AsyncIterable<string>, layout: Layout): AsyncGenerator<Row> {
  const rows: Row[] = [];
  let line = 1;
  const keep = (cells: string[]): null => {
    rows.push({ line, cells });
    line += linesIn(cells);
    return null;
  };
  const parser = new Parser({ ...parserOptions(layout), max_record_size: MAX_RECORD_CHARACTERS, on_record: keep });
  parser.on('error', () => {}).resume();
  async function* feed(chunk?: string): AsyncGenerator<Row> {
    const error = await new Promise<Error | null | undefined>((done) =>
      chunk === undefined ? parser.end(done) : parser.write(chunk, done),
    );
    yield* rows.splice(0);
    if (error) throw new BadFile(`line ${line}: ${FAULTS[(error as CsvError).code] ?? error.message}`);
  }
  for await (const chunk of text) yield* feed(chunk);
  yield* feed();
}

function namesOf({ line, cells }: Row): string[] {
  const names = cells.slice(0, cells.findLastIndex((cell) => cell.trim()) + 1).map(tidyName);
  if (names.length > MAX_COLUMNS) throw new BadFile(`line ${line}: a file may have ${MAX_COLUMNS} columns at most`);
  const twice = names.find((name, at) => name && names.indexOf(name) < at);
  if (twice) throw new BadFile(`line ${line}: two columns are named ${quote(twice)}`);
  return names;
}

/** `sample` is the start of `text`. Every cell is text, so that `007` and long ids keep their characters. */
export function readCsv(text: AsyncIterable<string>, sample: string, options: FileOptions, report: FileReport): Table {
  const layout = findLayout(sample, options);
  const { header, above, delimiter } = layout;
  report.delimiter = delimiter === NO_DELIMITER ? null : delimiter;
  if (above[0]) {
    const first = quote(above[0].cells.join(' ').trim());
    report.warnings.push(
      `the header is line ${header.line}, and what is above it was left out, starting with ${first}`,
    );
  }
  const marked = namesOf(header);
  const names = marked.map((name) => (name.endsWith(JSON_MARK) ? name.slice(0, -JSON_MARK.length) : name));
  const asJson = options.json?.filter(Boolean) ?? [];
  const missing = asJson.find((wanted) => !names.some((name) => fold(name) === fold(wanted)));
  if (missing) throw new BadFile(`json: the file has no column ${quote(missing)}`);
  const typed = new Set(names.filter((name, at) => name !== marked[at] || asJson.map(fold).includes(fold(name))));
  const isOwnExport = names.includes('source_trace_id');
  const unnamed = new Set<number>();

  function toRecord({ line, cells }: Row): FileRecord {
    if (cells.slice(names.length).some((cell) => cell.trim())) {
      throw new BadFile(
        `line ${line} has more cells than the ${names.length} that line ${header.line} names; name the column, or put quotes around a cell that holds ${quote(delimiter)}`,
      );
    }
    const fields = new Map<string, Json>();
    for (const [at, name] of names.entries()) {
      const written = cells[at] ?? '';
      const cell = isOwnExport && GUARDED_CELL.test(written) ? written.slice(1) : written;
      if (typed.has(name)) fields.set(name, cell ? parseValue(cell, `line ${line}: the cell of ${quote(name)}`) : null);
      else if (name) fields.set(name, cell);
      else if (cell && !unnamed.has(at)) {
        unnamed.add(at);
        report.warnings.push(`column ${at + 1} has no name, and was left out`);
      }
    }
    return { line, fields };
  }

  async function* records(): AsyncGenerator<FileRecord> {
    for await (const row of readRows(text, layout)) {
      if (row.line > header.line && row.cells.some((cell) => cell.trim())) yield toRecord(row);
    }
  }
  return { columns: names.filter(Boolean), typed, records: records() };
}
