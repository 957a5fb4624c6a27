import type { Message, SpanDetail, Trace } from '@spanhouse/features/traces/contract';
import { type ReactNode, useContext, useEffect, useRef } from 'react';
import { CopyButton } from '../../../components/buttons.tsx';
import { Capped } from '../../../components/capped.tsx';
import { Section } from '../../../components/section.tsx';
import { JsonView, KeyValues, Payload } from '../../../content/json-view.tsx';
import { Conversation } from '../../../content/messages.tsx';
import { SearchedText } from '../../../content/search-hits.tsx';
import { LongText } from '../../../content/text.tsx';
import { classes } from '../../../lib/classes.ts';
import { formatNumber } from '../../../lib/format.ts';

function Errors({ span }: { span: SpanDetail }): ReactNode {
  const stated = {
    type: null,
    message: span.status_message ?? 'The span failed, and gave no message.',
    stacktrace: null,
  };
  const errors = span.errors.length === 0 && span.status === 'error' ? [stated] : span.errors;
  return (
    <Capped items={errors} step={5}>
      {({ type, message, stacktrace }, index) => (
        <div key={index} className="box failure">
          <strong className="danger truncate">{type ?? 'Error'}</strong>
          <LongText text={message ?? span.status_message ?? ''} lines={8} />
          {stacktrace && <LongText text={stacktrace} lines={5} mono />}
        </div>
      )}
    </Capped>
  );
}

interface SideProps {
  title: string;
  messages: Message[];
  text: string | null;
  code?: boolean;
  action?: ReactNode;
}

function Side({ title, messages, text, code, action }: SideProps): ReactNode {
  if (messages.length === 0 && text === null) return null;
  return (
    <Section title={title} action={action}>
      {messages.length > 0 ? (
        <Conversation messages={messages} />
      ) : (
        <div className={classes('box payload', code && 'mono')}>
          <Payload value={text} markdown={title === 'Output' && !code} />
          <CopyButton text={text ?? ''} label={`Copy the ${title.toLowerCase()}`} />
        </div>
      )}
    </Section>
  );
}

function Documents({ documents }: Pick<SpanDetail, 'documents'>): ReactNode {
  return (
    <Section title={`Documents (${documents.length})`}>
      <Capped items={documents} step={20}>
        {({ id, content, score, metadata }, index) => (
          <div key={index} className="box">
            <div className="row small">
              <span className="muted">{index + 1}</span>
              <strong className="truncate">{id}</strong>
              {score !== null && (
                <span className="badge push">
                  score <b>{formatNumber(score)}</b>
                </span>
              )}
            </div>
            {content !== null && <LongText text={content} lines={4} />}
            {metadata !== null && <JsonView value={metadata} openLevels={0} />}
          </div>
        )}
      </Capped>
    </Section>
  );
}

function Tools({ tools }: { tools: SpanDetail['tool_definitions'] }): ReactNode {
  return (
    <Section title={`Tools offered (${tools.length})`}>
      <div>
        <Capped items={tools} step={50}>
          {({ name, description, parameters }, index) => (
            <details key={index}>
              <summary className="truncate">
                <code>{name}</code> <span className="muted small">{description?.slice(0, 200)}</span>
              </summary>
              <div className="box">
                {description && <LongText text={description} lines={6} />}
                <JsonView value={parameters} />
              </div>
            </details>
          )}
        </Capped>
      </div>
    </Section>
  );
}

function NoContent({ trace, isRoot }: { trace: Trace; isRoot: boolean }): ReactNode {
  if (!isRoot || !(trace.input_preview || trace.output_preview)) {
    return (
      <p className="muted">This span recorded no input or output. Many instrumentations do so only when asked to.</p>
    );
  }
  return (
    <>
      <p className="muted">The root recorded no content of its own. These previews come from the spans below.</p>
      <Side title="Input" messages={[]} text={trace.input_preview} />
      <Side title="Output" messages={[]} text={trace.output_preview} />
    </>
  );
}

export function ContentTab({ span, trace }: { span: SpanDetail; trace: Trace }): ReactNode {
  const { input, output, input_messages, output_messages, documents, model_parameters, tool_definitions } = span;
  const answer = useRef<HTMLDivElement>(null);
  const searched = useContext(SearchedText);
  useEffect(() => {
    if (searched) answer.current?.parentElement?.querySelector('mark')?.scrollIntoView({ block: 'center' });
  }, [searched]);
  const jump = input_messages.length > 2 && output_messages.length > 0 && (
    <button type="button" className="link-button" onClick={() => answer.current?.scrollIntoView()}>
      Go to the output
    </button>
  );
  const empty =
    input === null && output === null && input_messages.length + output_messages.length + documents.length === 0;
  return (
    <>
      <Errors span={span} />
      {empty && <NoContent trace={trace} isRoot={span.span_id === trace.root_span_id} />}
      <Side title="Input" code={span.type === 'tool'} action={jump} messages={input_messages} text={input} />
      {documents.length > 0 && <Documents documents={documents} />}
      <div ref={answer} className="answer">
        <Side
          title="Output"
          code={span.type === 'tool'}
          messages={output_messages}
          text={span.type !== 'generation' && documents.length > 0 ? null : output}
        />
      </div>
      {Object.keys(model_parameters).length > 0 && (
        <Section title="Parameters">
          <KeyValues values={model_parameters} />
        </Section>
      )}
      {tool_definitions.length > 0 && <Tools tools={tool_definitions} />}
    </>
  );
}
