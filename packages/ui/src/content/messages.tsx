import type { Message, MessagePart } from '@spanhouse/model';
import { Brain, ChevronsUpDown, CornerDownRight, ImageOff, type LucideIcon, Paperclip, Wrench } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { CopyButton } from '../components/buttons.tsx';
import { classes } from '../lib/classes.ts';
import { formatBytes, plural } from '../lib/format.ts';
import { JsonView, Payload } from './json-view.tsx';
import { asText, inlineImageUrl } from './parse.ts';
import { holdsMatch, useSearchPattern } from './search-hits.tsx';
import { LongText } from './text.tsx';

/** How many of the latest messages stay in view when a history is folded. */
const RECENT = 2;
const UNFOLDED_HITS = 20;

interface BlockProps {
  icon: LucideIcon;
  title: string;
  note?: unknown;
  children?: ReactNode;
}

function Block({ icon: Icon, title, note, children }: BlockProps): ReactNode {
  return (
    <div className="part">
      <div className="row small">
        <Icon className="muted" />
        <strong className="truncate">{title}</strong>
        {typeof note === 'string' && <span className="muted truncate push">{note}</span>}
      </div>
      {children}
    </div>
  );
}

function Media({ part }: { part: MessagePart }): ReactNode {
  const [broken, setBroken] = useState(false);
  const [enlarged, setEnlarged] = useState(false);
  const image = broken ? null : inlineImageUrl(part);
  if (image) {
    return (
      <button type="button" className="inline-image" aria-pressed={enlarged} onClick={() => setEnlarged(!enlarged)}>
        <img src={image} alt="Attached to the message" onError={() => setBroken(true)} />
      </button>
    );
  }
  const kind = typeof part.modality === 'string' ? part.modality : 'file';
  const source = asText(part.uri ?? part.content ?? part.file_id ?? '');
  const remote = part.type === 'uri' && !source.startsWith('data:');
  const state = remote ? `Remote ${kind}, not loaded` : `Attached ${kind}, not shown`;
  const size = remote || part.type === 'file' ? null : formatBytes(source.length);
  return (
    <Block
      icon={kind === 'image' ? ImageOff : Paperclip}
      title={state}
      note={[part.mime_type, size].filter(Boolean).map(asText).join(', ')}
    >
      <LongText text={source} lines={1} mono />
    </Block>
  );
}

interface PartProps {
  part: MessagePart;
  role: string;
  toolNames: Map<unknown, string>;
}

function Part({ part, role, toolNames }: PartProps): ReactNode {
  switch (part.type) {
    case 'text':
      return (
        <Payload
          value={part.content ?? ''}
          lines={role === 'system' || role === 'developer' ? 4 : 24}
          markdown={role === 'assistant'}
        />
      );
    case 'reasoning':
      return (
        <Block icon={Brain} title="Reasoning">
          <div className="muted">
            <LongText text={asText(part.content)} lines={6} markdown />
          </div>
        </Block>
      );
    case 'tool_call':
      return (
        <Block icon={Wrench} title={asText(part.name ?? 'Tool call')} note={part.id}>
          {part.arguments != null && <Payload value={part.arguments} />}
        </Block>
      );
    case 'tool_call_response':
      return (
        <Block icon={CornerDownRight} title={`Result of ${toolNames.get(part.id) ?? 'a tool'}`} note={part.id}>
          <div className="mono">
            <Payload value={part.response ?? null} lines={8} openLevels={1} />
          </div>
        </Block>
      );
    case 'blob':
    case 'uri':
    case 'file':
      return <Media part={part} />;
    default:
      return <JsonView value={part} />;
  }
}

const copyText = ({ parts }: Message): string =>
  parts.map((part) => asText(part.type === 'text' ? part.content : part)).join('\n\n');

function MessageCard({ message, toolNames }: { message: Message; toolNames: Map<unknown, string> }): ReactNode {
  const { role, name, parts, finish_reason } = message;
  return (
    <div className={classes('message', (role === 'user' || role === 'assistant' || role === 'tool') && `from-${role}`)}>
      <div className="row message-head">
        <span className="role truncate">{role}</span>
        {name && <span className="muted small truncate">{name}</span>}
        <span className="push" />
        {finish_reason && (
          <span className="muted small truncate" title="Finish reason">
            {finish_reason}
          </span>
        )}
        <CopyButton label="Copy message" text={() => copyText(message)} />
      </div>
      {parts.map((part, index) => (
        <Part key={index} part={part} role={role} toolNames={toolNames} />
      ))}
      {parts.length === 0 && <span className="muted">No content was recorded.</span>}
    </div>
  );
}

/** A history is folded to its first message, the last question and its end, so that the answer below is in view. */
export function Conversation({ messages }: { messages: readonly Message[] }): ReactNode {
  const [recent, setRecent] = useState(RECENT);
  const calls = messages
    .flatMap(({ parts }) => parts)
    .filter(({ type, id, name }) => type === 'tool_call' && id && name);
  const toolNames = new Map<unknown, string>(calls.map(({ id, name }) => [id, asText(name)]));
  const question = messages.findLastIndex(
    ({ role, parts }) => role === 'user' && parts.some(({ type }) => type === 'text'),
  );
  const pattern = useSearchPattern();
  const hits = [...messages.keys()]
    .filter((index) => holdsMatch(messages[index]?.parts, pattern))
    .slice(0, UNFOLDED_HITS);
  const kept = [...messages.keys()].filter(
    (index) => index === 0 || index === question || hits.includes(index) || index >= messages.length - recent,
  );
  const card = (index: number): ReactNode => (
    <MessageCard key={index} message={messages[index] as Message} toolNames={toolNames} />
  );
  return (
    <div className="conversation">
      {kept.flatMap((index, position) => {
        const skipped = index - 1 - (kept[position - 1] ?? -1);
        if (skipped < 2) return skipped === 1 ? [card(index - 1), card(index)] : [card(index)];
        const unfold = (
          <button key={-index} type="button" className="button quiet compact" onClick={() => setRecent(recent + 200)}>
            <ChevronsUpDown />
            Show {plural(skipped, 'more message')}
          </button>
        );
        return [unfold, card(index)];
      })}
    </div>
  );
}
