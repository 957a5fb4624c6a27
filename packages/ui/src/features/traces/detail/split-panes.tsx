import { type PointerEvent, type ReactNode, useRef } from 'react';
import { stored, useStored } from '../../../lib/stored.ts';

const [LEAST, USUAL, MOST] = [30, 57, 72];
const KEY_STEPS: Record<string, number> = { ArrowLeft: -2, ArrowRight: 2 };

const leftPercent = stored('split');

const clamp = (percent: number): number => Math.round(Math.max(LEAST, Math.min(MOST, percent)) * 10) / 10;

export function SplitPanes({ left, right }: { left: ReactNode; right: ReactNode }): ReactNode {
  const percent = clamp(Number(useStored(leftPercent)) || USUAL);
  const whole = useRef<HTMLDivElement>(null);
  const resize = (to: number): void => leftPercent.set(String(clamp(to)));
  const drag = ({ currentTarget, pointerId, clientX }: PointerEvent): void => {
    if (whole.current && currentTarget.hasPointerCapture(pointerId))
      resize(((clientX - whole.current.getBoundingClientRect().left) / whole.current.clientWidth) * 100);
  };
  return (
    <div ref={whole} className="split">
      <div className="pane" style={{ flex: `0 0 ${percent}%` }}>
        {left}
      </div>
      <hr
        className="splitter"
        tabIndex={0}
        aria-label="Width of the span list"
        aria-orientation="vertical"
        aria-valuemin={LEAST}
        aria-valuemax={MOST}
        aria-valuenow={percent}
        onPointerDown={(event) => {
          event.preventDefault();
          event.currentTarget.setPointerCapture(event.pointerId);
        }}
        onPointerMove={drag}
        onKeyDown={({ key }) => resize(percent + (KEY_STEPS[key] ?? 0))}
      />
      {right}
    </div>
  );
}
