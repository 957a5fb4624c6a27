import { type Json, RequestError } from '@spanhouse/model';
import { BYTE_ORDER_MARK, CsvRows, SPREADSHEET_CELL_CHARACTERS } from '@spanhouse/transfer';
import { isObject } from '../../core/json-values.ts';
import type { DatasetItem, FileFormat } from '../contract.ts';
import { GUARDED_CELL, JSON_MARK } from './names.ts';

const MAX_KEY_COLUMNS = 50;
const PARTS = ['input', 'expected', 'metadata'] as const;
type Part = (typeof PARTS)[number];

/** Gives the items in pages, from the start each time it is called. */
export type ItemPages = () => AsyncIterable<DatasetItem[]> | Iterable<DatasetItem[]>;

interface Column {
  name: string;
  cell(item: DatasetItem): string | null;
}

const isText = (value: Json | undefined): value is string => typeof value === 'string' && value.isWellFormed();

/** What one part has in common over all items, which decides the columns that give it back exactly. */
class Shape {
  private isAbsent = true;
  private isText = true;
  /** The keys that every value has, in their order, or null once the values differ. */
  private keys: string[] | null | undefined;
  private readonly typedKeys = new Set<string>();

  constructor(private readonly part: Part) {}

  see(item: DatasetItem): void {
    const value = item[this.part];
    // Empty cells stand for a missing part, though not for a missing input.
    if (value === null && this.part !== 'input') return;
    this.isAbsent = false;
    this.isText &&= this.part === 'expected' && isText(value) && value !== '';
    const entries = isObject(value) ? Object.entries(value) : [];
    const keys = entries.map(([key]) => key);
    const fits =
      keys.length <= MAX_KEY_COLUMNS &&
      keys.every((key) => /^\w+$/.test(key)) &&
      entries.some(([, inner]) => inner !== '');
    this.keys = fits && this.keys !== null && (this.keys ?? keys).join() === keys.join() ? keys : null;
    if (this.keys) for (const [key, inner] of entries) if (!isText(inner)) this.typedKeys.add(key);
  }

  /** `hasGaps`: some item lacks the part, which a column of JSON for one key could not say. */
  columns(hasGaps: boolean): Column[] {
    const { part, keys, typedKeys } = this;
    if (this.isAbsent) return part === 'input' ? [{ name: part, cell: () => null }] : [];
    if (this.isText) return [{ name: part, cell: (item) => item[part] as string | null }];
    if (!keys || (hasGaps && typedKeys.size > 0)) {
      return [{ name: part + JSON_MARK, cell: (item) => (item[part] === null ? null : JSON.stringify(item[part])) }];
    }
    return keys.map((key) => ({
      name: `${part}.${key}${typedKeys.has(key) ? JSON_MARK : ''}`,
      cell(item) {
        const value = item[part];
        if (!isObject(value)) return null;
        return typedKeys.has(key) ? JSON.stringify(value[key]) : (value[key] as string);
      },
    }));
  }
}

async function csvColumns(pages: ItemPages): Promise<Column[]> {
  const shapes = PARTS.map((part) => ({ part, shape: new Shape(part), hasGaps: false }));
  for await (const items of pages()) {
    for (const item of items) {
      for (const one of shapes) {
        one.shape.see(item);
        one.hasGaps ||= item[one.part] === null;
        if (JSON.stringify(item[one.part]).length <= SPREADSHEET_CELL_CHARACTERS) continue;
        throw new RequestError(
          'bad_request',
          `the ${one.part} of the item ${JSON.stringify(item.id)} is longer than the ${SPREADSHEET_CELL_CHARACTERS} characters of a spreadsheet's cell; export JSON Lines instead`,
        );
      }
    }
  }
  return [
    { name: 'id', cell: (item) => item.id },
    ...shapes.flatMap(({ shape, hasGaps }) => shape.columns(hasGaps)),
    { name: 'archived', cell: (item) => (item.archived ? 'true' : null) },
    { name: 'source_trace_id', cell: (item) => item.source_trace_id },
    { name: 'source_span_id', cell: (item) => item.source_span_id },
  ];
}

async function* writeCsv(pages: ItemPages, columns: Column[]): AsyncGenerator<string> {
  const rows = new CsvRows(Number.POSITIVE_INFINITY);
  const guarded = (cell: string | null): string | null => (cell && GUARDED_CELL.test(cell) ? `'${cell}` : cell);
  yield BYTE_ORDER_MARK + rows.row(columns.map(({ name }) => name));
  for await (const items of pages()) {
    yield items.map((item) => rows.row(columns.map(({ cell }) => guarded(cell(item))))).join('');
  }
}

function recordOf({ id, input, expected, metadata, archived, source_trace_id, source_span_id }: DatasetItem): string {
  const source = source_trace_id && { source_trace_id, source_span_id };
  return JSON.stringify({ id, input, expected, metadata, ...(archived && { archived }), ...source });
}

async function* writeJson(pages: ItemPages, isList: boolean): AsyncGenerator<string> {
  let count = 0;
  const lineOf = (item: DatasetItem): string =>
    isList ? `${count++ === 0 ? '' : ','}\n${recordOf(item)}` : `${recordOf(item)}\n`;
  if (isList) yield '[';
  for await (const items of pages()) yield items.map(lineOf).join('');
  if (isList) yield '\n]\n';
}

/** A file that reads back as the same items. Whatever stands in its way is thrown before the first chunk. */
export async function writeItemFile(pages: ItemPages, format: FileFormat): Promise<AsyncGenerator<string>> {
  return format === 'csv' ? writeCsv(pages, await csvColumns(pages)) : writeJson(pages, format === 'json');
}
