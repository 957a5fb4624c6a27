import { ArrowDown, ArrowUp } from 'lucide-react';
import type { ReactNode } from 'react';
import { classes } from '../../lib/classes.ts';
import { formatRelativeChange } from '../../lib/format.ts';

interface ChangeProps {
  now: number | null;
  before: number | null | undefined;
  format(value: number): string;
  /** Less is better, as for errors. More traffic or cost is neither good nor bad. */
  isFault?: boolean;
}

/** A figure against that of the period before. Nothing, when either is unknown. */
export function Change({ now, before, format, isFault }: ChangeProps): ReactNode {
  if (now === null || before === null || before === undefined) return null;
  const text = formatRelativeChange(before, now);
  const [Arrow, direction, tone] = now > before ? [ArrowUp, 'up', 'danger'] : [ArrowDown, 'down', 'success'];
  return (
    <span
      className={classes('change small', text && isFault ? tone : 'muted')}
      title={`${format(before)} in the period before`}
    >
      {text && <Arrow className="inline-icon" role="img" aria-hidden={false} aria-label={direction} />}
      {text ?? 'no change'}
    </span>
  );
}
