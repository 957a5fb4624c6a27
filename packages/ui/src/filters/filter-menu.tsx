import type { getFacets } from '@spanhouse/features/analytics/contract';
import { keepPreviousData } from '@tanstack/react-query';
import { ListFilter, X } from 'lucide-react';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { useGet } from '../api/queries.ts';
import { MenuItem, Popover } from '../components/popover.tsx';
import { formatCount } from '../lib/format.ts';
import { useSettled } from '../lib/hooks.ts';
import { setUrlParams } from '../lib/url-state.ts';
import {
  conditionKey,
  describeValues,
  FIELDS,
  type FieldName,
  type FilterField,
  type Filters,
  useFilters,
} from './fields.ts';
import { useTimeRange } from './time-range.ts';

interface FilterMenuProps {
  fields: readonly FieldName[];
  /** The list whose values are suggested. The default is traces. */
  of?: 'spans';
}

function ValuePicker({ name, of, close }: { name: FieldName; of?: 'spans'; close(): void }): ReactNode {
  const { label, facet, example }: FilterField = FIELDS[name];
  const chosen = useFilters([name])[name] ?? [];
  const [text, setText] = useState('');
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);
  const contains = useSettled(example ? text.replace(/[=!<>].*/, '') : text, 150).slice(0, 256);
  const facets = useGet<typeof getFacets>(
    '/facets',
    { query: { ...useTimeRange(), of, field: facet, contains } },
    { enabled: facet !== undefined, placeholderData: keepPreviousData },
  );
  const values = facet && facets.data?.data[facet];

  const apply = (next: string[]): void => {
    setUrlParams({ [name]: next });
    close();
  };
  const pick = (value: string): void => {
    if (example) {
      setText(conditionKey(value));
      input.current?.focus();
    } else apply(chosen.includes(value) ? chosen.filter((other) => other !== value) : [...chosen, value]);
  };
  return (
    <div className="filter-picker">
      <form className="row" action={() => apply(facet ? [...new Set([...chosen, text])] : [text])}>
        <input
          ref={input}
          className="input grow"
          required
          aria-label={label}
          placeholder={example ? `Such as ${example}` : label}
          {...(!facet && { type: 'number', min: 0, step: 'any' })}
          value={text}
          onChange={(event) => setText(event.target.value)}
        />
        <button type="submit" className="button">
          Add
        </button>
      </form>
      <div className="filter-options">
        {values?.map(({ value, count }) => (
          <MenuItem key={value} chosen={chosen.includes(value)} onClick={() => pick(value)}>
            <span className="truncate grow">{value}</span>
            <span className="muted small numeric">{formatCount(count)}</span>
          </MenuItem>
        ))}
        {facet && !values?.length && (
          <p className="muted small">
            {facets.error?.message ?? (facets.isFetching ? 'Loading…' : 'No values in this time range.')}
          </p>
        )}
      </div>
    </div>
  );
}

function FieldPicker({ fields, of, close }: FilterMenuProps & { close(): void }): ReactNode {
  const [name, setName] = useState<FieldName | null>(null);
  if (name) return <ValuePicker of={of} name={name} close={close} />;
  return (
    <div className="filter-fields">
      {fields.map((field) => (
        <MenuItem key={field} onClick={() => setName(field)}>
          {FIELDS[field].label}
        </MenuItem>
      ))}
    </div>
  );
}

export function FilterMenu(props: FilterMenuProps): ReactNode {
  const trigger = (
    <>
      <ListFilter className="muted" />
      Filter
    </>
  );
  return (
    <Popover label="Add a filter" hotkey="f" trigger={trigger}>
      {(close) => <FieldPicker {...props} close={close} />}
    </Popover>
  );
}

export function clearFilters(filters: Filters): void {
  setUrlParams({ ...Object.fromEntries(Object.keys(filters).map((name) => [name, null])), q: null });
}

export function FilterChips({ filters }: { filters: Filters }): ReactNode {
  const entries = Object.entries(filters) as [FieldName, string[]][];
  if (entries.length === 0) return null;
  return (
    <div className="row wrap filter-chips">
      {entries.map(([name, values]) => (
        <span key={name} className="chip">
          <span className="muted">{FIELDS[name].label}</span>
          <span className="truncate">{describeValues(name, values)}</span>
          <button
            type="button"
            aria-label={`Remove the filter ${FIELDS[name].label}`}
            onClick={() => setUrlParams({ [name]: null })}
          >
            <X />
          </button>
        </span>
      ))}
      <button type="button" className="button quiet compact" onClick={() => clearFilters(filters)}>
        Clear
      </button>
    </div>
  );
}
