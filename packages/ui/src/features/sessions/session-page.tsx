import type { getSession, SessionDetail } from '@spanhouse/features/sessions/contract';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../api/queries.ts';
import { CopyButton } from '../../components/buttons.tsx';
import { ErrorCount } from '../../components/columns.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Loaded } from '../../components/states.tsx';
import { Cost, Facts, Time, TokensInOut } from '../../components/values.tsx';
import { RawTextSwitch } from '../../content/text.tsx';
import { ALL_TIME } from '../../filters/time-range.ts';
import { formatInteger } from '../../lib/format.ts';
import { moveFocus, useHotkeys } from '../../lib/hotkeys.ts';
import { pageUrl, usePathId, userUrl } from '../../lib/url-state.ts';
import { ScoreBadges } from '../scores/score-badges.tsx';
import { AddScoreButton } from '../scores/score-dialog.tsx';
import { sessionLength } from './sessions-page.tsx';
import { Turn } from './turn.tsx';

const TURNS_PER_PAGE = 100;

function useSession(session_id: string, cursor?: string): ReturnType<typeof useGet<typeof getSession>> {
  return useGet<typeof getSession>('/sessions/:session_id', {
    params: { session_id },
    query: { limit: TURNS_PER_PAGE, cursor },
  });
}

function LaterTurns({ id, cursor, before }: { id: string; cursor: string; before: number }): ReactNode {
  return <Loaded query={useSession(id, cursor)}>{(page) => <Turns page={page} before={before} />}</Loaded>;
}

function Turns({ page, before }: { page: SessionDetail; before: number }): ReactNode {
  const [more, setMore] = useState(false);
  return (
    <>
      {page.traces.map((trace, index) => (
        <Turn key={trace.trace_id} trace={trace} number={before + index + 1} />
      ))}
      {page.next_cursor && more && (
        <LaterTurns id={page.session_id} cursor={page.next_cursor} before={before + page.traces.length} />
      )}
      {page.next_cursor && !more && (
        <button type="button" className="button" onClick={() => setMore(true)}>
          Show later turns
        </button>
      )}
    </>
  );
}

function Replay({ session }: { session: SessionDetail }): ReactNode {
  const { session_id, user_id } = session;
  useHotkeys({
    j: () => moveFocus(document.body, '.turn-link', 1),
    k: () => moveFocus(document.body, '.turn-link', -1),
  });
  const extras = (
    <>
      <CopyButton text={session_id} label="Copy the session id" />
      <ScoreBadges scores={session.scores} />
      <RawTextSwitch className="push" />
      <Link className="button" href={pageUrl('/traces', { session_id, since: ALL_TIME })}>
        List traces
      </Link>
      <AddScoreButton targets={[{ label: 'The whole session', ids: { session_id } }]} />
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/sessions', label: 'Sessions' }} title={session_id} extras={extras}>
        <Facts
          facts={{
            Started: <Time at={session.start_time} />,
            Duration: sessionLength(session),
            Turns: formatInteger(session.trace_count),
            Errors: <ErrorCount count={session.error_count} />,
            Tokens: <TokensInOut usage={session} />,
            Cost: <Cost usd={session.cost_usd} unpriced={session.unpriced_calls} partial={session.partial_calls} />,
            User: user_id && <Link href={userUrl(user_id)}>{user_id}</Link>,
          }}
        />
      </PageHeader>
      <div className="scroll sunken padded">
        <div className="column stack replay">
          <Turns page={session} before={0} />
        </div>
      </div>
    </>
  );
}

export function SessionPage(): ReactNode {
  return (
    <Loaded query={useSession(usePathId())} missing={<NotFound noun="session" />}>
      {(session) => <Replay session={session} />}
    </Loaded>
  );
}
