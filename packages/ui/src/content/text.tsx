import { CodeXml } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { IconButton } from '../components/buttons.tsx';
import { classes } from '../lib/classes.ts';
import { formatCount } from '../lib/format.ts';
import { stored, useStored } from '../lib/stored.ts';
import { Markdown } from './markdown.tsx';
import { Marked, useSearchPattern } from './search-hits.tsx';

const CHARS_PER_LINE = 80;
/** Laying out megabytes at once would freeze the tab. */
const STEP_CHARS = 100_000;
const HIT_CONTEXT = 240;

const rawText = stored('raw-text');

/** How much of a text to show at first. A short rest is not worth a click. */
function foldAt(text: string, lines: number): number {
  const fold = text
    .slice(0, lines * CHARS_PER_LINE)
    .split('\n', lines)
    .join('\n').length;
  return text.length - fold < 200 ? text.length : fold;
}

interface LongTextProps {
  text: string;
  lines?: number;
  mono?: boolean;
  /** It is a model's answer, and is drawn as Markdown unless the user has asked for raw text. */
  markdown?: boolean;
}

/** Text from a span: never HTML, in its own direction, and folded when long. A search hit in it stays in view. */
export function LongText({ text, lines = 16, mono, markdown }: LongTextProps): ReactNode {
  const [steps, setSteps] = useState(0);
  const isRaw = useStored(rawText) !== null;
  const hit = useSearchPattern()?.exec(text);
  const hitEnd = hit ? hit.index + hit[0].length : 0;
  const fold = foldAt(text, lines);
  const isExcerpt = hit && steps === 0 && hitEnd > fold;
  const from = isExcerpt ? Math.max(0, hit.index - HIT_CONTEXT) : 0;
  const shown = text.slice(from, isExcerpt ? hitEnd + HIT_CONTEXT : steps === 0 ? fold : steps * STEP_CHARS);
  const hidden = text.length - shown.length;
  const head = from > 0 ? `…${shown.replace(/^[\udc00-\udfff]/, '')}` : shown;
  const visible = hidden > from ? `${head.replace(/[\ud800-\udbff]$/, '')}…` : head;
  return (
    <div className="long-text">
      {markdown && !mono && !isRaw && !hit ? (
        <Markdown text={visible} />
      ) : (
        <div className={classes('text', mono && 'mono')}>
          <Marked text={visible} />
        </div>
      )}
      {hidden > 0 && (
        <button type="button" className="link-button" onClick={() => setSteps(steps + 1)}>
          Show more ({formatCount(hidden)} characters left)
        </button>
      )}
      {steps > 0 && (
        <button type="button" className="link-button" onClick={() => setSteps(0)}>
          Show less
        </button>
      )}
    </div>
  );
}

export function RawTextSwitch({ className }: { className?: string }): ReactNode {
  const isRaw = useStored(rawText) !== null;
  return (
    <IconButton
      className={className}
      icon={CodeXml}
      label="Show answers as raw text"
      aria-pressed={isRaw}
      onClick={() => rawText.set(isRaw ? null : 'on')}
    />
  );
}
