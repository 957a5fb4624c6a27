import type { Share } from '@spanhouse/features/prompts/contract';
import type { ReactNode } from 'react';
import { classes } from '../../lib/classes.ts';

export function Badges({ names }: { names: readonly string[] }): ReactNode {
  return (
    <span className="row" title={names.join(', ')}>
      {names.map((name) => (
        <span key={name} className={classes('badge', name === 'production' && 'success')}>
          {name}
        </span>
      ))}
    </span>
  );
}

export const describeShares = (shares: readonly Share[]): string =>
  shares.map(({ version, weight }) => (weight === 100 ? `v${version}` : `v${version} ${weight}%`)).join(', ');
