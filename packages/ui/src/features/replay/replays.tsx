import type { listReplays, Replay } from '@spanhouse/features/replay/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../api/queries.ts';
import { Notice } from '../../components/states.tsx';
import { formatAgo } from '../../lib/format.ts';
import { pageUrl } from '../../lib/url-state.ts';
import type { Targets } from '../../shell/feature.ts';

/** A band below the header of a trace that has replays, or is one. */
export function Replays({ trace: { trace_id } }: Targets['trace']): ReactNode {
  const { data } = useGet<typeof listReplays>(
    '/traces/:trace_id/replays',
    { params: { trace_id }, query: { limit: 10 } },
    { retryOnMount: false },
  );
  const link = ({ source_trace_id: a, trace_id: b }: Replay, text: string): ReactNode => (
    <Link key={b} href={pageUrl('/compare', { a, b })}>
      {text}
    </Link>
  );
  if (!data || (data.data.length === 0 && !data.replay_of)) return null;
  return (
    <Notice>
      <div className="row wrap">
        {data.replay_of && link(data.replay_of, 'This is a replay. Compare it with its original.')}
        {data.data.length > 0 && 'Replays:'}
        {data.data.map((replay) =>
          link(
            replay,
            [replay.model ?? replay.mode, replay.status !== 'done' && replay.status, formatAgo(replay.created_at)]
              .filter(Boolean)
              .join(', '),
          ),
        )}
      </div>
    </Notice>
  );
}
