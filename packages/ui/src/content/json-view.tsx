import type { Json } from '@spanhouse/model';
import { ChevronDown, ChevronRight } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Capped } from '../components/capped.tsx';
import { plural } from '../lib/format.ts';
import { parseStructure } from './parse.ts';
import { holdsMatch, Marked, useSearchPattern } from './search-hits.tsx';
import { LongText } from './text.tsx';

type Structure = Json[] | { [key: string]: Json };

const LONGEST_INLINE_LIST = 8;

const isShortScalar = (item: Json): boolean => (typeof item === 'string' ? item.length < 40 : typeof item !== 'object');

/** Whether it is drawn as a tree. A short list of plain values reads better on one line. */
function isStructure(value: Json): value is Structure {
  if (Array.isArray(value)) return value.length > LONGEST_INLINE_LIST || !value.every(isShortScalar);
  return typeof value === 'object' && value !== null && Object.keys(value).length > 0;
}

function Scalar({ value }: { value: Json }): ReactNode {
  if (typeof value !== 'string' || value === '')
    return (
      <span className="json-literal">
        <Marked text={JSON.stringify(value) ?? ''} />
      </span>
    );
  // Quotes are noise, except where a string could pass for something else.
  return (
    <LongText text={/^(-?\d+(\.\d+)?|true|false|null|\s+)$/.test(value) ? JSON.stringify(value) : value} lines={5} />
  );
}

function Entry({ name, value, openLevels }: { name: string; value: Json; openLevels: number }): ReactNode {
  const pattern = useSearchPattern();
  const [open, setOpen] = useState(() => openLevels > 0 || holdsMatch(value, pattern));
  if (!isStructure(value)) {
    return (
      <div className="json-entry">
        <span className="json-key">
          <Marked text={name} />:
        </span>
        <Scalar value={value} />
      </div>
    );
  }
  const size = Object.keys(value).length;
  return (
    <div>
      <button type="button" className="json-toggle" aria-expanded={open} onClick={() => setOpen(!open)}>
        {open ? <ChevronDown /> : <ChevronRight />}
        <span className="json-key">{name}</span>
        <span className="json-size">
          {Array.isArray(value) ? `[${plural(size, 'item')}]` : `{${plural(size, 'key')}}`}
        </span>
      </button>
      {open && (
        <div className="json-children">
          <Entries value={value} openLevels={size > 20 ? 0 : openLevels - 1} />
        </div>
      )}
    </div>
  );
}

function Entries({ value, openLevels }: { value: Structure; openLevels: number }): ReactNode {
  return (
    <Capped items={Object.entries(value)} step={100}>
      {([name, item]) => <Entry key={name} name={name} value={item} openLevels={openLevels} />}
    </Capped>
  );
}

export function JsonView({ value, openLevels = 3 }: { value: Json; openLevels?: number }): ReactNode {
  return (
    <div className="json mono">
      {isStructure(value) ? <Entries value={value} openLevels={openLevels} /> : <Scalar value={value} />}
    </div>
  );
}

interface PayloadProps {
  value: Json;
  lines?: number;
  openLevels?: number;
  /** Prose in it is a model's answer. */
  markdown?: boolean;
}

/** Prose as prose, and structure as a tree, also when it came as JSON text. */
export function Payload({ value, lines, openLevels, markdown }: PayloadProps): ReactNode {
  if (typeof value !== 'string') return <JsonView value={value} openLevels={openLevels} />;
  const structure = parseStructure(value);
  if (structure !== undefined) return <JsonView value={structure} openLevels={openLevels} />;
  return <LongText text={value} lines={lines} markdown={markdown} mono={/^\s*(\{"|\[[{"])/.test(value)} />;
}

export function KeyValues({ values }: { values: Record<string, Json> }): ReactNode {
  return (
    <div className="key-values">
      <Capped items={Object.entries(values)} step={200}>
        {([key, value]) => (
          <div key={key} className="key-value mono">
            <div className="muted">{key}</div>
            <JsonView value={(typeof value === 'string' && parseStructure(value)) || value} openLevels={0} />
          </div>
        )}
      </Capped>
    </div>
  );
}
