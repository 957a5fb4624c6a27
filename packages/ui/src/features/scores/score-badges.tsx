import type { Score } from '@spanhouse/features/scores/contract';
import type { ReactNode } from 'react';
import { Capped } from '../../components/capped.tsx';
import { formatNumber } from '../../lib/format.ts';

export function scoreText({ data_type, value, label }: Score): string {
  if (data_type === 'boolean') return value ? 'yes' : 'no';
  return [value === null ? null : formatNumber(value), label].filter((piece) => piece !== null).join(' ');
}

export function ScoreBadges({ scores }: { scores: Score[] }): ReactNode {
  if (scores.length === 0) return null;
  return (
    <div className="row wrap">
      <Capped items={scores} step={4}>
        {(score) => (
          <span key={score.score_id} className="badge" title={score.comment ?? undefined}>
            <span className="truncate">{score.name}</span> <b className="truncate">{scoreText(score)}</b>
          </span>
        )}
      </Capped>
    </div>
  );
}
