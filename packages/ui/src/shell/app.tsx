import { QueryClientProvider } from '@tanstack/react-query';
import { type ReactNode, useEffect, useState } from 'react';
import { Redirect, Route, Switch } from 'wouter';
import { usePathname, useSearch } from 'wouter/use-browser-location';
import { hasStatus } from '../api/client.ts';
import { apiKey } from '../api/keys.ts';
import { createQueryClient, useEdgeTrace, useMe } from '../api/queries.ts';
import { Empty, FaultBoundary, Loaded } from '../components/states.tsx';
import { EmittersPage } from '../features/emitters/emitters-page.tsx';
import { OverviewPage } from '../features/overview/overview-page.tsx';
import { PricesPage } from '../features/prices/prices-page.tsx';
import { SessionPage } from '../features/sessions/session-page.tsx';
import { SessionsPage } from '../features/sessions/sessions-page.tsx';
import { SetupPage } from '../features/setup/setup-page.tsx';
import { SqlPage } from '../features/sql/sql-page.tsx';
import { ComparePage } from '../features/traces/compare/compare-page.tsx';
import { TracePage } from '../features/traces/detail/trace-page.tsx';
import { TracesPage } from '../features/traces/list/traces-page.tsx';
import { UserPage } from '../features/users/user-page.tsx';
import { UsersPage } from '../features/users/users-page.tsx';
import { useStored } from '../lib/stored.ts';
import { useUrlParams } from '../lib/url-state.ts';
import { rememberList } from './list-memory.ts';
import { SignIn } from './sign-in.tsx';
import { TopBar } from './top-bar.tsx';

/** Until the project has a trace, a list gives way to the instructions for sending one. */
function List({ children }: { children: ReactNode }): ReactNode {
  useSearch();
  useEffect(rememberList);
  return <Loaded query={useEdgeTrace('newest')}>{(newest) => (newest ? children : <SetupPage />)}</Loaded>;
}

/** The server lists these paths too, so that they survive a reload. */
function Pages(): ReactNode {
  return (
    <FaultBoundary key={usePathname()}>
      <Switch>
        <Route path="/traces">
          <List>
            <TracesPage />
          </List>
        </Route>
        <Route path="/sessions">
          <List>
            <SessionsPage />
          </List>
        </Route>
        <Route path="/users">
          <List>
            <UsersPage />
          </List>
        </Route>
        <Route path="/overview">
          <List>
            <OverviewPage />
          </List>
        </Route>
        <Route path="/traces/:id" component={TracePage} />
        <Route path="/compare" component={ComparePage} />
        <Route path="/sessions/:id" component={SessionPage} />
        <Route path="/users/:id" component={UserPage} />
        <Route path="/sql" component={SqlPage} />
        <Route path="/prices" component={PricesPage} />
        <Route path="/emitters" component={EmittersPage} />
        <Route path="/setup" component={SetupPage} />
        <Redirect to={`/traces${location.search}`} replace />
      </Switch>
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
          <TopBar me={data} />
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
