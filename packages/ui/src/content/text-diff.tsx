import type { TextDiff } from '@spanhouse/model/text-diff';
import { type ReactNode, useState } from 'react';
import { formatCount } from '../lib/format.ts';

/** Characters kept in view on each side of a change. */
const CONTEXT = 160;

/** One side's pieces. Changes that only spaces keep apart are joined, so a rewritten phrase is marked as one. */
function piecesOf(diff: TextDiff, own: 'removed' | 'added'): TextDiff {
  const mine = diff.filter(({ change }) => change === own || change === 'same');
  const pieces: TextDiff = [];
  for (const [index, { change, text }] of mine.entries()) {
    const last = pieces.at(-1);
    const bridge = text === ' ' && last?.change === own && mine[index + 1]?.change === own;
    if (last && (bridge || last.change === change)) last.text += text;
    else pieces.push({ change, text });
  }
  return pieces;
}

function Side({ diff, own, onExpand }: { diff: TextDiff; own: 'removed' | 'added'; onExpand?(): void }): ReactNode {
  const Mark = own === 'removed' ? 'del' : 'ins';
  const pieces: ReactNode[] = [];
  for (const [index, { change, text }] of piecesOf(diff, own).entries()) {
    if (change === own) pieces.push(<Mark key={index}>{text}</Mark>);
    else if (onExpand && text.length > 3 * CONTEXT) {
      const gap = (
        <button key={index} type="button" className="link-button diff-gap" onClick={onExpand}>
          {formatCount(text.length - 2 * CONTEXT)} equal characters
        </button>
      );
      pieces.push(text.slice(0, CONTEXT), gap, text.slice(-CONTEXT));
    } else pieces.push(text);
  }
  return <div className="text mono">{pieces}</div>;
}

/** One title for both sides, or one for each. */
type Title = string | [before: string, after: string];

export function SideBySide({ title, diff }: { title: Title; diff: TextDiff }): ReactNode {
  const [whole, setWhole] = useState(false);
  return (
    <div className="halves text-diff">
      {(['removed', 'added'] as const).map((own, side) => (
        <div key={own} className="stack">
          <span className="section-title">{typeof title === 'string' ? title : title[side]}</span>
          <Side diff={diff} own={own} onExpand={whole ? undefined : () => setWhole(true)} />
        </div>
      ))}
    </div>
  );
}
