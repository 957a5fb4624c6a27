import type { runSql, SqlResult } from '@spanhouse/features/operator/contract';
import { type UseQueryResult, useQuery } from '@tanstack/react-query';
import { KeyRound, Play, Square, Terminal } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { hasStatus, request } from '../../api/client.ts';
import { operatorKey } from '../../api/keys.ts';
import { useMe } from '../../api/queries.ts';
import { CopyButton } from '../../components/buttons.tsx';
import { Empty, Loading, Notice } from '../../components/states.tsx';
import { CodeBlock } from '../../content/code-block.tsx';
import { formatDuration, plural } from '../../lib/format.ts';
import { useTitle } from '../../lib/hooks.ts';
import { useStored } from '../../lib/stored.ts';
import { setUrlParams, useUrlParams } from '../../lib/url-state.ts';
import { KeyForm } from '../../shell/key-form.tsx';
import { seesAllProjects } from '../../shell/project-menu.tsx';
import { COOKBOOK } from './cookbook.ts';
import { ResultTable } from './result-table.tsx';
import { SqlEditor } from './sql-editor.tsx';

const FIRST_QUERY = `-- The views are spans, llm_calls, traces, sessions, scores and logs.
SELECT start_time, trace_id, name, status, duration_ms, cost_usd
FROM traces
ORDER BY start_time DESC
LIMIT 20`;

/** The server refuses a request whose first line is much longer, so such a link would not open. */
const LONGEST_IN_URL = 8000;

type Run = { query: string; at: number };
type Outcome = UseQueryResult<SqlResult & { ms: number }>;

function useRun(run: Run | null, key: string | null): Outcome {
  return useQuery({
    queryKey: ['/sql', 'run', run],
    queryFn: async ({ signal }) => {
      const started = performance.now();
      const result = await request<typeof runSql>('POST', '/sql', {
        body: { query: run?.query ?? '' },
        key,
        signal,
      }).catch((error) => {
        if (hasStatus(error, 401)) operatorKey.set(null);
        throw error;
      });
      return { ...result, ms: performance.now() - started };
    },
    enabled: run !== null,
    staleTime: 'static',
    retry: false,
    gcTime: 0,
  });
}

function Result({ outcome: { data, error, isFetching } }: { outcome: Outcome }): ReactNode {
  if (isFetching) return <Loading />;
  if (data) return <ResultTable result={data} />;
  if (error) {
    return (
      <div className="padded">
        <Notice tone="danger">
          <div className="text mono">{error.message}</div>
        </Notice>
      </div>
    );
  }
  return (
    <Empty icon={Terminal} title="Run the query, or pick an example">
      <p>
        Queries are read-only ClickHouse SQL, and see every project. <code>DESCRIBE traces</code> explains a view’s
        columns.
      </p>
    </Empty>
  );
}

function Console({ apiKey }: { apiKey: string | null }): ReactNode {
  // A query from a link is shown, but runs only when the user says so.
  const [query, setQuery] = useState(useUrlParams().get('query') ?? FIRST_QUERY);
  const [run, setRun] = useState<Run | null>(null);
  const outcome = useRun(run, apiKey);
  const start = (text: string): void => {
    if (!text.trim()) return;
    setQuery(text);
    setRun({ query: text, at: Date.now() });
    setUrlParams(
      { query: encodeURIComponent(text.toWellFormed()).length > LONGEST_IN_URL ? null : text },
      { replace: true },
    );
  };
  const recipe = COOKBOOK.find((each) => each.query === query);
  const { data, isFetching } = outcome;
  return (
    <div className="split">
      <nav className="cookbook sunken" aria-label="Examples">
        <h2 className="section-title">Examples</h2>
        {COOKBOOK.map((each) => (
          <button
            key={each.title}
            type="button"
            aria-current={each === recipe || undefined}
            onClick={() => start(each.query)}
          >
            {each.title}
          </button>
        ))}
      </nav>
      <div className="page">
        <div className="page-header stack sql-head">
          <h1>{recipe?.title ?? 'SQL'}</h1>
          {recipe && <p className="muted">{recipe.description}</p>}
        </div>
        <SqlEditor query={query} onChange={setQuery} onRun={() => start(query)} />
        <div className="toolbar">
          <button type="button" className="button primary" onClick={() => (isFetching ? setRun(null) : start(query))}>
            {isFetching ? <Square /> : <Play />}
            {isFetching ? 'Stop' : 'Run'}
          </button>
          <span className="muted small">Ctrl or ⌘ + Enter</span>
          <span className="muted small push" role="status">
            {data && `${plural(data.data.length, 'row')} in ${formatDuration(data.ms)}`}
          </span>
          {data && <CopyButton label="Copy the result as JSON" text={() => JSON.stringify(data.data, null, 2)} />}
        </div>
        <Result outcome={outcome} />
      </div>
    </div>
  );
}

export function SqlPage(): ReactNode {
  useTitle('SQL');
  const allowed = seesAllProjects(useMe().data);
  const key = useStored(operatorKey);
  if (allowed || key) return <Console apiKey={allowed ? null : key} />;
  return (
    <div className="sign-in sunken">
      <div className="card stack">
        <div className="row">
          <KeyRound className="muted" />
          <h1>SQL needs an operator key</h1>
        </div>
        <p className="muted">A query can read every project, and your key opens only one.</p>
        <KeyForm label="Operator key" action="Open the console" scopes={['operator']} onAccepted={operatorKey.set} />
        <p className="muted small">
          It is used only on this page, and is forgotten with the tab. To make one, run this on the server:
        </p>
        <CodeBlock label="the command" code="spanhouse keys create --scope operator" />
      </div>
    </div>
  );
}
