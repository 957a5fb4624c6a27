import type { Trace } from '@spanhouse/features/traces/contract';
import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useState } from 'react';
import { traceOptions, usePages } from '../../../api/queries.ts';
import { NotFound } from '../../../components/not-found.tsx';
import { PageHeader } from '../../../components/page-header.tsx';
import { PagedTable } from '../../../components/paged-table.tsx';
import { SearchBox } from '../../../components/search-box.tsx';
import { Empty, Loaded } from '../../../components/states.tsx';
import { shortId } from '../../../lib/format.ts';
import { pageUrl } from '../../../lib/url-state.ts';
import { TRACE_COLUMNS, traceKey } from '../list/trace-columns.tsx';
import { SEARCH_LABEL, searchParams } from '../list/trace-search.ts';

function Candidates({ first }: { first: Trace }): ReactNode {
  const [text, setText] = useState('');
  const [sameName, setSameName] = useState(true);
  const pages = usePages<Trace>('/traces', searchParams(text, { name: sameName ? first.name : null }));
  return (
    <>
      <PageHeader
        parent={{ path: '/traces', label: 'Traces' }}
        title={`Pick a trace to compare with ${shortId(first.trace_id)}`}
      >
        <div className="row">
          <SearchBox label={SEARCH_LABEL} value={text} onChange={setText} />
          <button type="button" className="button" aria-pressed={sameName} onClick={() => setSameName(!sameName)}>
            Same name only
          </button>
        </div>
      </PageHeader>
      <PagedTable
        label="Traces to compare with"
        noun="trace"
        pages={pages}
        columns={TRACE_COLUMNS}
        rowKey={traceKey}
        rowUrl={({ trace_id }) =>
          trace_id === first.trace_id ? null : pageUrl('/compare', { a: first.trace_id, b: trace_id })
        }
        empty={<Empty title="No traces match" />}
      />
    </>
  );
}

export function TracePicker({ firstId }: { firstId: string }): ReactNode {
  return (
    <Loaded query={useQuery(traceOptions(firstId))} missing={<NotFound noun="trace" />}>
      {(first) => <Candidates first={first} />}
    </Loaded>
  );
}
