// Works out from the start of a CSV file what separates its cells and which row names its columns.
import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import type { FileOptions } from '../contract.ts';
import { fold, isUsualName } from './names.ts';
import { BadFile, countLines, quote } from './source.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** For a file of one column, whose lines may hold any of the others. */
export const NO_DELIMITER = '\x1f';
const SAMPLE_ROWS = 100;
const MAX_ROWS_ABOVE = 20;
const MAX_NAME_LENGTH = 100;

export interface Row {
  line: number;
  cells: string[];
}

export interface Layout {
  delimiter: string;
  /** Quotes appear inside cells that are not quoted, as no spreadsheet writes them but people do. */
  hasBareQuotes: boolean;
  header: Row;
  /** The rows with text above the header. */
  above: Row[];
}

export const parserOptions = ({ delimiter, hasBareQuotes }: Pick<Layout, 'delimiter' | 'hasBareQuotes'>): Options => ({
  delimiter,
  record_delimiter: ['\r\n', '\n', '\r'],
  relax_column_count: true,
  relax_quotes: hasBareQuotes,
  trim: true,
});

export const linesIn = (cells: string[]): number => cells.reduce((sum, cell) => sum + countLines(cell), 1);
const filled = ({ cells }: Row): number => cells.filter((cell) => cell.trim()).length;

/** The rows with text, up to the first fault. The sample may end inside a row. */
function sampleRows(text: string, delimiter: string, to: number, hasBareQuotes = false): [Row[], boolean] {
  const rows: Row[] = [];
  let line = 1;
  const keep = (cells: string[]): null => {
    rows.push({ line, cells });
    line += linesIn(cells);
    return null;
  };
  try {
    parse(text, { ...parserOptions({ delimiter, hasBareQuotes }), to_line: to, on_record: keep });
  } catch (error) {
    if ((error as { code?: string }).code === 'INVALID_OPENING_QUOTE') return sampleRows(text, delimiter, to, true);
  }
  return [rows.filter(filled), hasBareQuotes];
}

/** The first row that is as full as most, unless a later one plainly names the columns. */
function findHeader(rows: Row[], namesIn: (row: Row) => number): number {
  const typical = rows.map(filled).sort((a, b) => a - b)[rows.length >> 1] ?? 0;
  const candidates = rows.slice(0, MAX_ROWS_ABOVE + 1);
  const first = candidates.findIndex((row) => filled(row) >= (namesIn(row) > 0 ? Math.min(typical - 1, 2) : typical));
  const [row, next] = [rows[first], rows[first + 1]];
  if (!row) return 0;
  const namesGroups = next && filled(next) > filled(row) && namesIn(next) > 0;
  if (namesIn(row) > 0) return namesGroups ? first + 1 : first;
  const followsGap = ({ line }: Row, at: number): boolean => line > (rows[at - 1]?.line ?? line) + 1;
  const named = candidates.findIndex((later, at) => at > first && namesIn(later) > (followsGap(later, at) ? 0 : 1));
  return named < 0 ? first : named;
}

function delimiterOf(given: string): string {
  if (given === 'tab' || given === '\\t') return '\t';
  if (given.length === 1 && !/["\r\n]/.test(given)) return given;
  throw new BadFile('delimiter: expected one character other than a quote, or "tab"');
}

export function findLayout(text: string, options: FileOptions): Layout {
  const { header_line: headerLine, id, input = [], expected = [], metadata = [] } = options;
  const chosen = new Set([id ?? '', ...input, ...expected, ...metadata].filter(Boolean).map(fold));
  const namesIn = (row: Row): number => row.cells.filter((cell) => isUsualName(cell) || chosen.has(fold(cell))).length;
  const declared = /^"?sep=(.)"?[,;\t]*[\r\n]/i.exec(text)?.[1];
  const given = options.delimiter ?? declared;

  const layouts = (given ? [delimiterOf(given)] : [NO_DELIMITER, ...DELIMITERS]).flatMap((delimiter) => {
    const [all, hasBareQuotes] = sampleRows(text, delimiter, (headerLine ?? 0) + SAMPLE_ROWS);
    const rows = all.filter((row) => !declared || row.line > 1);
    const at = headerLine ? rows.findIndex((row) => row.line === headerLine) : findHeader(rows, namesIn);
    const header = rows[at];
    if (!header) return [];
    const width = header.cells.length;
    const table = rows.slice(at);
    const evenness = width > 1 ? table.filter((row) => row.cells.length === width).length / table.length : 0;
    // A table that starts lower must not win over a first line that is a name by itself.
    const isWholeName = width === 1 && at === 0 && namesIn(header) > 0 && !/[,;\t|]/.test(header.cells.join());
    const isTable = width > 1 && (at === 0 || evenness > 0.5);
    const score = isTable ? 1 + evenness + 2 * namesIn(header) + (at === 0 ? 0.5 : 0) : isWholeName ? 4.5 : 0;
    return [{ delimiter, hasBareQuotes, header, above: rows.slice(0, at), score }];
  });
  const best = layouts.sort((a, b) => b.score - a.score)[0];
  if (!best) {
    throw new BadFile(
      headerLine ? `line ${headerLine} starts no row with text` : 'the file has no row that can be read',
    );
  }
  if (!headerLine) checkHeader(best, namesIn(best.header) > 0);
  return best;
}

function checkHeader({ header, above }: Layout, hasNames: boolean): void {
  if (hasNames) return;
  const value = header.cells.find((cell) => /^[-+]?[\d.,]+$/.test(cell) || cell.length > MAX_NAME_LENGTH);
  if (value !== undefined) {
    throw new BadFile(
      `line ${header.line} should name the columns, but holds ${quote(value)}; add a header, or name the header line`,
    );
  }
  const last = above.at(-1);
  if (last?.cells.length === 1 && last.line === header.line - 1) {
    throw new BadFile(
      `line ${last.line} may be a title above a table, or the name of the only column; name the header line, ${header.line} or ${last.line}`,
    );
  }
}
