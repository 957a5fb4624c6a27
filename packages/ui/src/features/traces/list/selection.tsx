import type { Trace } from '@spanhouse/features/traces/contract';
import { GitCompareArrows } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { navigate } from 'wouter/use-browser-location';
import type { Column } from '../../../components/data-table.tsx';
import { plural, shortId } from '../../../lib/format.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { pageUrl } from '../../../lib/url-state.ts';
import { ActionButtons } from '../../../shell/slots.tsx';

/** As many as the API's `trace_id` filter takes. */
const MAX_SELECTED = 100;

export function selectColumn(listed: string[], selected: string[], onChange: (ids: string[]) => void): Column<Trace> {
  const all = [...new Set(listed)].slice(0, MAX_SELECTED);
  return {
    title: 'Selected',
    width: 38,
    heading: (
      <input
        type="checkbox"
        aria-label="Select all listed traces"
        checked={all.length > 0 && all.every((id) => selected.includes(id))}
        onChange={({ target }) => onChange(target.checked ? all : [])}
      />
    ),
    cell: ({ trace_id }) => (
      <input
        type="checkbox"
        aria-label={`Select ${shortId(trace_id)}`}
        checked={selected.includes(trace_id)}
        disabled={selected.length >= MAX_SELECTED && !selected.includes(trace_id)}
        onChange={({ target }) =>
          onChange(target.checked ? [...selected, trace_id] : selected.filter((id) => id !== trace_id))
        }
      />
    ),
  };
}

export function SelectionBar({ traceIds, onClear }: { traceIds: string[]; onClear(): void }): ReactNode {
  const [a, b] = traceIds;
  const compareUrl = traceIds.length <= 2 && pageUrl('/compare', { a, b });
  useHotkeys({ c: () => compareUrl && navigate(compareUrl) });
  return (
    <section className="toolbar selection-bar" aria-label="Selected traces">
      <strong>{plural(traceIds.length, 'trace')} selected</strong>
      {traceIds.length >= MAX_SELECTED && <span className="muted">which is the most at once</span>}
      {compareUrl && (
        <Link className="button" href={compareUrl}>
          <GitCompareArrows className="muted" />
          {b ? 'Compare' : 'Compare with…'}
        </Link>
      )}
      <ActionButtons slot="selection" target={{ traceIds, clearSelection: onClear }} />
      <button type="button" className="button quiet push" onClick={onClear}>
        Clear selection
      </button>
    </section>
  );
}
