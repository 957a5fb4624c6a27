import type { getFacets } from '@spanhouse/features/analytics/contract';
import { Plus, X } from 'lucide-react';
import { type ReactNode, useId, useState } from 'react';
import { useGet } from '../api/queries.ts';
import { IconButton } from '../components/buttons.tsx';
import {
  conditionKey,
  describeValues,
  type FieldName,
  type Filter,
  fieldOf,
  isBound,
  TRACE_FIELDS,
  toFilter,
} from './fields.ts';

interface Row {
  id: number;
  field: string;
  value: string;
}

const rowsOf = (filter: object): Row[] =>
  Object.entries(filter)
    .flatMap(([field, values]) => [values].flat().map((value) => ({ field, value: String(value) })))
    .map((row, id) => ({ ...row, id }));

function filterOf(rows: Row[]): Filter {
  const values: Record<string, string[]> = {};
  for (const { field, value } of rows) if (value !== '') values[field] = [...(values[field] ?? []), value];
  return toFilter(values);
}

function ValueInput({ row: { field, value }, onChange }: { row: Row; onChange(value: string): void }): ReactNode {
  const { label, facet, example } = fieldOf(field);
  const listId = useId();
  const query = { field: facet, since: '30d' };
  const facets = useGet<typeof getFacets>('/facets', { query }, { enabled: facet !== undefined }).data?.data;
  return (
    <>
      <input
        className="input grow"
        required
        autoComplete="off"
        aria-label={label}
        placeholder={example && `Such as ${example}`}
        list={listId}
        {...(isBound(field) && { type: 'number', min: 0, step: 'any' })}
        value={value}
        onChange={({ target }) => onChange(target.value)}
      />
      <datalist id={listId}>
        {facet &&
          facets?.[facet]?.map(({ value }) => <option key={value} value={example ? conditionKey(value) : value} />)}
      </datalist>
    </>
  );
}

interface FilterEditorProps {
  label?: string;
  /** In a form, `values.json<Filter>(name)` reads it. */
  name?: string;
  defaultValue?: object;
  fields?: readonly FieldName[];
  onChange?(filter: Filter): void;
}

/** Edits the `filter` of a rule, an alert or the like. */
export function FilterEditor(props: FilterEditorProps): ReactNode {
  const { label = 'Filter', name = 'filter', defaultValue = {}, fields = TRACE_FIELDS, onChange } = props;
  const [rows, setRows] = useState(() => rowsOf(defaultValue));
  const change = (next: Row[]): void => {
    setRows(next);
    onChange?.(filterOf(next));
  };
  const replace = (row: Row): void => change(rows.map((other) => (other.id === row.id ? row : other)));
  const add = (): void => change([...rows, { id: (rows.at(-1)?.id ?? 0) + 1, field: fields[0] ?? '', value: '' }]);
  return (
    <fieldset className="field" aria-label={label}>
      <span>{label}</span>
      <input type="hidden" name={name} value={JSON.stringify(filterOf(rows))} />
      {rows.map((row) => (
        <div key={row.id} className="row">
          <select
            className="input"
            aria-label="Field"
            value={row.field}
            onChange={({ target }) => replace({ id: row.id, field: target.value, value: '' })}
          >
            {[...new Set([...fields, row.field])].map((field) => (
              <option key={field} value={field}>
                {fieldOf(field).label}
              </option>
            ))}
          </select>
          <ValueInput row={row} onChange={(value) => replace({ ...row, value })} />
          <IconButton
            icon={X}
            label="Remove this condition"
            onClick={() => change(rows.filter((other) => other !== row))}
          />
        </div>
      ))}
      <div className="row">
        <button type="button" className="button compact" onClick={add}>
          <Plus />
          Add a condition
        </button>
        {rows.length === 0 && <span className="muted small">Without one, everything passes.</span>}
      </div>
    </fieldset>
  );
}

/** A saved filter, to be read. */
export function FilterSummary({ filter, empty = 'Everything' }: { filter: object; empty?: string }): ReactNode {
  const entries = Object.entries(filter);
  if (entries.length === 0) return <span className="muted">{empty}</span>;
  return (
    <span className="row">
      {entries.map(([name, values]) => (
        <span key={name} className="badge" title={describeValues(name, values)}>
          {fieldOf(name).label} <b className="truncate">{describeValues(name, values)}</b>
        </span>
      ))}
    </span>
  );
}
