import type { listConnections } from '@spanhouse/features/connections/contract';
import type { getPrompt, Prompt } from '@spanhouse/features/prompts/contract';
import type { getTracedCall, TracedCall } from '@spanhouse/features/runs/contract';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { request } from '../../api/client.ts';
import { useGet, useMay } from '../../api/queries.ts';
import { NeedsKey } from '../../components/form.tsx';
import { Toolbar } from '../../components/page-header.tsx';
import { Loaded } from '../../components/states.tsx';
import { useUrlParams } from '../../lib/url-state.ts';
import { BLANK, draftOf } from '../prompts/draft.ts';
import { newVariant } from './variants.ts';
import { Workbench } from './workbench.tsx';

/** What the URL asks to begin with: a traced call, a stored version or nothing. */
async function fetchStart(params: URLSearchParams): Promise<{ traced?: TracedCall; stored?: Prompt }> {
  const { trace: trace_id, span: span_id, prompt: name, version } = Object.fromEntries(params);
  if (trace_id && span_id) {
    const path = '/traces/:trace_id/spans/:span_id/playground';
    return { traced: await request<typeof getTracedCall>('GET', path, { params: { trace_id, span_id } }) };
  }
  if (!name) return {};
  const query = version ? { version } : { label: 'latest' };
  return { stored: await request<typeof getPrompt>('GET', '/prompts/:name', { params: { name }, query }) };
}

export function PlaygroundPage(): ReactNode {
  const params = useUrlParams();
  const search = String(params);
  const connections = useGet<typeof listConnections>('/connections');
  const start = useQuery({ queryKey: ['playground', search], queryFn: () => fetchStart(params), gcTime: 0 });
  const mayRun = useMay('write');
  if (!mayRun || !start.data || !connections.data) {
    return (
      <>
        <Toolbar title="Playground" />
        {mayRun ? (
          <Loaded<unknown> query={start.data ? connections : start}>{() => null}</Loaded>
        ) : (
          <NeedsKey scope="write" />
        )}
      </>
    );
  }
  const { traced, stored } = start.data;
  const { content, config } = traced ?? stored ?? { content: BLANK, config: {} };
  const known = connections.data.data;
  return (
    <Workbench
      key={search}
      search={search}
      connections={known}
      warnings={traced?.warnings ?? []}
      initial={() => ({
        variants: [newVariant(draftOf(content, config), known, stored)],
        typed: new Map(Object.entries(traced?.variables ?? {})),
        results: {},
      })}
    />
  );
}
