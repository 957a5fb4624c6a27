import type { Session } from '@spanhouse/features/sessions/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { ACTIVITY_COLUMNS, timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { Unknown } from '../../components/values.tsx';
import { GroupList } from '../../filters/group-list.tsx';
import { formatDuration, millisBetween } from '../../lib/format.ts';
import { sessionUrl, userUrl } from '../../lib/url-state.ts';

export const sessionLength = ({ start_time, end_time }: Session): string =>
  formatDuration(millisBetween(start_time, end_time));

const COLUMNS: Column<Session>[] = [
  timeColumn('Started', 'start_time'),
  { title: 'Session', primary: true, cell: (session) => session.session_id },
  { title: 'User', cell: ({ user_id }) => (user_id ? <Link href={userUrl(user_id)}>{user_id}</Link> : <Unknown />) },
  { title: 'Duration', width: 90, numeric: true, sort: 'duration_ms', cell: sessionLength },
  ...ACTIVITY_COLUMNS,
];

export function SessionsPage(): ReactNode {
  return (
    <GroupList
      title="Sessions"
      noun="session"
      usualSort="start_time"
      columns={COLUMNS}
      idOf={(session) => session.session_id}
      urlOf={sessionUrl}
    />
  );
}
