import { QueryClientProvider } from '@tanstack/react-query';
import { type ReactNode, Suspense, useEffect, useState } from 'react';
import { Redirect, Route, Switch } from 'wouter';
import { usePathname, useSearch } from 'wouter/use-browser-location';
import { hasStatus } from '../api/client.ts';
import { apiKey } from '../api/keys.ts';
import { createQueryClient, useMe } from '../api/queries.ts';
import { Empty, FaultBoundary, Loaded, Loading } from '../components/states.tsx';
import { useStored } from '../lib/stored.ts';
import { useUrlParams } from '../lib/url-state.ts';
import { sectionAt } from '../sections.ts';
import { rememberList } from './list-memory.ts';
import { PAGES } from './registry.ts';
import { Sidebar } from './sidebar.tsx';
import { SignIn } from './sign-in.tsx';

function Pages(): ReactNode {
  const path = usePathname();
  useSearch();
  useEffect(() => {
    if (path === sectionAt(path)?.path) rememberList();
  });
  return (
    <FaultBoundary key={path}>
      <Suspense fallback={<Loading />}>
        <Switch>
          {Object.entries(PAGES).map(([pattern, Page]) => (
            <Route key={pattern} path={pattern}>
              <Page />
            </Route>
          ))}
          <Redirect to={`/traces${location.search}`} replace />
        </Switch>
      </Suspense>
    </FaultBoundary>
  );
}

function Gate(): ReactNode {
  const me = useMe();
  if (hasStatus(me.error, 401)) return <SignIn reason={apiKey.get() && 'The saved key is no longer accepted.'} />;
  if (me.error && hasStatus(me.error, 403)) return <SignIn reason={me.error.message} />;
  if (me.error && hasStatus(me.error, 400)) {
    return (
      <Empty title="This link names a project that cannot exist">
        <p>{me.error.message}</p>
        <a href="/traces">Open the default project</a>
      </Empty>
    );
  }
  return (
    <Loaded query={me}>
      {(data) => (
        <>
          <Sidebar me={data} />
          <main className="page">
            <Pages />
          </main>
        </>
      )}
    </Loaded>
  );
}

function Workspace(): ReactNode {
  const [client] = useState(createQueryClient);
  return (
    <QueryClientProvider client={client}>
      <Gate />
    </QueryClientProvider>
  );
}

/** Another key or project starts afresh, so nothing cached for one is ever shown under another. */
export function App(): ReactNode {
  return <Workspace key={JSON.stringify([useStored(apiKey), useUrlParams().get('project')])} />;
}
