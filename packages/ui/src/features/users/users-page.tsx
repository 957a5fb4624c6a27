import type { User } from '@spanhouse/features/sessions/contract';
import type { ReactNode } from 'react';
import { ACTIVITY_COLUMNS, timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { GroupList } from '../../filters/group-list.tsx';
import { rangeParams, useTimeRange } from '../../filters/time-range.ts';
import { formatInteger } from '../../lib/format.ts';
import { userUrl } from '../../lib/url-state.ts';

const COLUMNS: Column<User>[] = [
  { title: 'User', primary: true, cell: (user) => user.user_id },
  timeColumn('First seen', 'start_time'),
  timeColumn('Last seen', 'end_time'),
  { title: 'Sessions', width: 84, numeric: true, cell: (user) => formatInteger(user.session_count) },
  ...ACTIVITY_COLUMNS,
];

export function UsersPage(): ReactNode {
  // With the list's own range, a user's page shows the figures of their row.
  const range = rangeParams(useTimeRange());
  return (
    <GroupList
      title="Users"
      noun="user"
      usualSort="cost_usd"
      columns={COLUMNS}
      idOf={(user) => user.user_id}
      urlOf={(id) => userUrl(id, range)}
    />
  );
}
