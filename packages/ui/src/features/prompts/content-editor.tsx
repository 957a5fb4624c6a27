import type { ChatMessage } from '@spanhouse/model/api';
import { ArrowUp, Plus, X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { IconButton } from '../../components/buttons.tsx';
import { JsonField } from '../../components/fields.tsx';
import { type Draft, type Entry, newKey, plainTextOf } from './draft.ts';

type Content = Draft['content'];
type Kind = ChatMessage['role'] | 'placeholder';

const KINDS: Kind[] = ['system', 'developer', 'user', 'assistant', 'placeholder'];
const HINT = 'Write {{name}} for a variable';

function withKind(entry: Entry, kind: Kind): Entry {
  if (kind === 'placeholder') return { placeholder: 'history' };
  return 'placeholder' in entry ? { role: kind, content: '' } : { ...entry, role: kind };
}

function Text({ label, value, onChange }: { label: string; value: string; onChange(text: string): void }): ReactNode {
  return (
    <textarea
      className="input mono prompt-text"
      aria-label={label}
      placeholder={HINT}
      dir="auto"
      value={value}
      onChange={({ target }) => onChange(target.value)}
    />
  );
}

function EntryField({
  label,
  entry,
  onChange,
}: {
  label: string;
  entry: Entry;
  onChange(entry: Entry): void;
}): ReactNode {
  // Decided once, so that the field is not swapped while its JSON is being typed.
  const [isJson] = useState(() => !('placeholder' in entry) && plainTextOf(entry) === undefined);
  if ('placeholder' in entry) {
    return (
      <input
        className="input mono"
        aria-label={label}
        title="The variable that holds a list of messages"
        required
        value={entry.placeholder}
        onChange={({ target }) => onChange({ placeholder: target.value })}
      />
    );
  }
  if (!isJson) {
    return (
      <Text label={label} value={plainTextOf(entry) ?? ''} onChange={(content) => onChange({ ...entry, content })} />
    );
  }
  const { role, ...rest } = entry;
  const change = (value: unknown): void => onChange({ content: null, ...(value as object), role });
  return <JsonField label={`${label}, as JSON`} rows={8} defaultValue={rest} onChange={change} />;
}

export function ContentEditor({ content, onChange }: { content: Content; onChange(next: Content): void }): ReactNode {
  const added = (text = ''): { key: number; entry: Entry } => ({
    key: newKey(),
    entry: { role: 'user', content: text },
  });
  if (typeof content === 'string') {
    return (
      <>
        <Text label="Text" value={content} onChange={onChange} />
        <button type="button" className="link-button" onClick={() => onChange([added(content)])}>
          Write it as chat messages
        </button>
      </>
    );
  }
  const texts = content.map(({ entry }) => ('placeholder' in entry ? undefined : plainTextOf(entry)));
  return (
    <>
      {content.map((row, at) => {
        const { key, entry } = row;
        const label = `Message ${at + 1}`;
        const kind = 'placeholder' in entry ? 'placeholder' : entry.role;
        const change = (next: Entry): void => onChange(content.with(at, { key, entry: next }));
        return (
          <div key={key} className="stack prompt-entry">
            <div className="row">
              <select
                className="input"
                aria-label={`Role of ${label.toLowerCase()}`}
                value={kind}
                onChange={({ target }) => change(withKind(entry, target.value as Kind))}
              >
                {[...new Set([...KINDS, kind])].map((one) => (
                  <option key={one}>{one}</option>
                ))}
              </select>
              <span className="muted small truncate grow">{'tool_call_id' in entry && entry.tool_call_id}</span>
              {at > 0 && (
                <IconButton
                  icon={ArrowUp}
                  label={`Move ${label.toLowerCase()} up`}
                  onClick={() => onChange(content.toSpliced(at, 1).toSpliced(at - 1, 0, row))}
                />
              )}
              {content.length > 1 && (
                <IconButton
                  icon={X}
                  label={`Remove ${label.toLowerCase()}`}
                  onClick={() => onChange(content.toSpliced(at, 1))}
                />
              )}
            </div>
            <EntryField label={label} entry={entry} onChange={change} />
          </div>
        );
      })}
      <div className="row">
        <button type="button" className="button compact" onClick={() => onChange([...content, added()])}>
          <Plus />
          Add a message
        </button>
        {!texts.includes(undefined) && (
          <button type="button" className="link-button" onClick={() => onChange(texts.filter(Boolean).join('\n\n'))}>
            Write it as one text
          </button>
        )}
      </div>
    </>
  );
}
