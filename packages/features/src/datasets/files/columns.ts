// Which column goes where in an item.
import type { Json } from '@spanhouse/model';
import { SpanId, TraceId } from '@spanhouse/model/api';
import type { z } from 'zod';
import { isObject } from '../../core/json-values.ts';
import { type ColumnChoice, type FileOptions, ItemId } from '../contract.ts';
import type { ItemDraft } from '../item.ts';
import { EXPECTED_NAMES, fold, ID_NAMES, INPUT_NAMES } from './names.ts';
import { BadFile, type FileRecord, quote } from './source.ts';

const PARTS = ['input', 'expected', 'metadata'] as const;
type Part = (typeof PARTS)[number];
const OWN = ['archived', 'source_trace_id', 'source_span_id'];
const MAX_COLUMNS = 1000;

/** Without a key, the column's value is the whole part. */
interface Source {
  column: string;
  key?: string;
}

export type FileItem = Omit<ItemDraft, 'id'> & { id: string | null };

const isEmpty = (value: Json | undefined): boolean => value === undefined || value === null || value === '';

export class Columns {
  readonly names: string[] = [];
  private readonly known = new Set<string>();
  private id: string | undefined;
  private readonly parts: Record<Part, Source[]> = { input: [], expected: [], metadata: [] };

  /** `typed` are the columns of a table that hold JSON. A JSON file gives none. */
  constructor(
    names: string[],
    private readonly options: FileOptions,
    private readonly typed?: ReadonlySet<string>,
  ) {
    const find = (wanted: string, option: string): string => {
      const found = names.find((name) => name === wanted) ?? names.find((name) => fold(name) === fold(wanted));
      if (found !== undefined) return found;
      throw new BadFile(
        `${option}: the file has no column ${quote(wanted)}; it has ${names.slice(0, 20).map(quote).join(', ')}`,
      );
    };
    if (options.id) this.id = find(options.id, 'id');
    for (const part of PARTS) {
      const wanted = options[part]?.filter(Boolean) ?? [];
      this.parts[part] = wanted.map((name) => this.sourceOf(part, find(name, part), name, wanted.length === 1));
    }
    this.add(names);
    if (this.parts.input.length === 0) {
      throw new BadFile(`no column is left for the input; choose one of ${names.slice(0, 20).map(quote).join(', ')}`);
    }
  }

  get choice(): ColumnChoice {
    const columnsOf = (part: Part): string[] => this.parts[part].map(({ column }) => column);
    const [input, expected, metadata] = [columnsOf('input'), columnsOf('expected'), columnsOf('metadata')];
    return { id: this.id ?? null, input, expected, metadata };
  }

  get unused(): string[] {
    return this.names.filter((name) => !this.isUsed(name));
  }

  itemOf({ line, fields }: FileRecord): FileItem {
    // The records of a JSON file need not all have the same keys.
    const fresh = [...fields.keys()].filter((name) => !this.known.has(name));
    if (fresh.length > 0) this.add(fresh);
    const where = `line ${line}`;
    const read = <T>(column: string | undefined, schema: z.ZodType<T, string>): T | null => {
      const value = column === undefined ? undefined : fields.get(column);
      if (isEmpty(value)) return null;
      const parsed = schema.safeParse(typeof value === 'number' ? String(value) : value);
      if (parsed.success) return parsed.data;
      throw new BadFile(`${where}: ${column} is not valid: ${parsed.error.issues[0]?.message}`);
    };
    const input = this.valueOf('input', fields);
    if (input === undefined) throw new BadFile(`${where} has no input in ${this.choice.input.map(quote).join(' or ')}`);
    const traceId = read('source_trace_id', TraceId);
    return {
      id: read(this.id, ItemId),
      input,
      expected: this.valueOf('expected', fields) ?? null,
      metadata: this.valueOf('metadata', fields) ?? null,
      archived: /^(true|1|yes)$/i.test(String(fields.get('archived'))),
      traceId,
      spanId: traceId && read('source_span_id', SpanId),
      where,
    };
  }

  private valueOf(part: Part, fields: FileRecord['fields']): Json | undefined {
    const present = this.parts[part].filter(({ column }) => fields.has(column));
    const values = present.map(({ column }) => fields.get(column) ?? null);
    const isBlank = (source: Source, at: number): boolean =>
      this.typed?.has(source.column)
        ? values[at] === null && !source.key
        : this.typed !== undefined && values[at] === '';
    if (present.length === 0 || (part !== 'input' && present.every(isBlank))) return undefined;
    if (present.length === 1 && present[0]?.key === undefined) return values[0];
    return Object.fromEntries(
      present.flatMap(({ column, key }, at): [string, Json][] => {
        const value = values[at] ?? null;
        return key === undefined && isObject(value) ? Object.entries(value) : [[key ?? column, value]];
      }),
    );
  }

  private sourceOf(part: Part, column: string, spelling: string, isAlone: boolean): Source {
    if (spelling.toLowerCase().startsWith(`${part}.`)) return { column, key: spelling.slice(part.length + 1) };
    const isTyped = this.typed?.has(column) ?? true;
    const isNamedSo = (part === 'input' ? INPUT_NAMES : [part]).includes(fold(column));
    // One column of text is still an object, so that it binds the variable of its name.
    return (isTyped && isNamedSo) || (part === 'expected' && isAlone) ? { column } : { column, key: spelling };
  }

  private isUsed(name: string): boolean {
    const isIn = (part: Part): boolean => this.parts[part].some(({ column }) => column === name);
    return name === this.id || OWN.includes(name) || PARTS.some(isIn);
  }

  /** Gives each new column its usual place, among the parts that the caller did not choose. */
  private add(names: string[]): void {
    for (const name of names) this.known.add(name);
    this.names.push(...names.slice(0, MAX_COLUMNS + 1));
    if (this.names.length > MAX_COLUMNS) throw new BadFile(`a file may have ${MAX_COLUMNS} columns at most`);
    const { options, parts } = this;
    const free = (): string[] => names.filter((name) => !this.isUsed(name));
    const usual = (folded: string[]): string | undefined =>
      folded.flatMap((wanted) => free().filter((name) => fold(name) === wanted))[0];
    const give = (part: Part, column: string | undefined, isAlone = false): void => {
      if (column !== undefined && !options[part]) parts[part].push(this.sourceOf(part, column, column, isAlone));
    };
    if (options.id === undefined) this.id ??= usual(ID_NAMES);
    for (const part of PARTS) {
      for (const name of free()) if (name.toLowerCase().startsWith(`${part}.`)) give(part, name);
    }
    if (parts.expected.length === 0) give('expected', usual(EXPECTED_NAMES), true);
    give('metadata', usual(['metadata']));
    const isWhole = (): boolean => parts.input.some(({ key }) => key === undefined);
    const input = usual(INPUT_NAMES);
    if (input && (this.typed?.has(input) ?? true) && parts.input.length === 0) give('input', input);
    for (const name of options.input ? [] : free()) give(isWhole() ? 'metadata' : 'input', name);
  }
}
