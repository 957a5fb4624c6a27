import type { Score } from '@spanhouse/features/scores/contract';
import type { SpanDetail } from '@spanhouse/features/traces/contract';
import type { Json } from '@spanhouse/model';
import { type ReactNode, useMemo } from 'react';
import { Link } from 'wouter';
import { CopyButton } from '../../../components/buttons.tsx';
import { Capped } from '../../../components/capped.tsx';
import { Section } from '../../../components/section.tsx';
import { Notice } from '../../../components/states.tsx';
import { Time } from '../../../components/values.tsx';
import { KeyValues, Payload } from '../../../content/json-view.tsx';
import { LongText } from '../../../content/text.tsx';
import { formatDuration, millisBetween, plural } from '../../../lib/format.ts';
import { traceUrl } from '../../../lib/url-state.ts';
import { scoreText } from '../../scores/score-badges.tsx';

const IDENTITY = [
  'span_id',
  'parent_span_id',
  'kind',
  'status',
  'start_time',
  'end_time',
  'operation',
  'provider',
  'request_model',
  'response_id',
  'tool_call_id',
  'cost_source',
  'scope_name',
  'scope_version',
] as const;

function Dropped({ count, noun }: { count: number; noun: string }): ReactNode {
  return count > 0 && <Notice tone="warning">The SDK dropped {plural(count, noun)} before sending.</Notice>;
}

function Values({ title, values }: { title: string; values: Record<string, Json> }): ReactNode {
  const entries = Object.entries(values).sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  return (
    entries.length > 0 && (
      <Section title={title}>
        <KeyValues values={Object.fromEntries(entries)} />
      </Section>
    )
  );
}

export function AttributesTab({ span }: { span: SpanDetail }): ReactNode {
  return (
    <>
      <Dropped count={span.dropped_attributes_count} noun="attribute" />
      <Values title="Attributes" values={span.attributes} />
      <Values title="Resource" values={span.resource} />
      <Values title="Scope" values={span.scope_attributes} />
      <Section title="Span">
        <KeyValues
          values={Object.fromEntries(IDENTITY.filter((name) => span[name]).map((name) => [name, span[name]]))}
        />
      </Section>
    </>
  );
}

/** Span events and log records, in one order of time. */
export function EventsTab({ span }: { span: SpanDetail }): ReactNode {
  const moments = [
    ...span.events.map((event) => ({ ...event, body: null, kind: 'event' })),
    ...span.logs.map((log) => ({ ...log, name: log.event_name || log.severity_text, kind: 'log' })),
  ].sort((a, b) => a.time.localeCompare(b.time));
  return (
    <>
      <Dropped count={span.dropped_events_count} noun="event" />
      {span.logs_truncated && (
        <Notice>The span has more log records than are shown. The logs view in SQL has them all.</Notice>
      )}
      {moments.length === 0 && <p className="muted">This span has no events or log records.</p>}
      <Capped items={moments} step={50}>
        {({ name, kind, time, body, attributes }, index) => {
          const offset = millisBetween(span.start_time, time);
          return (
            <div key={index} className="box">
              <div className="row">
                <strong className="truncate">{name}</strong>
                <span className="badge">{kind}</span>
                <span className="muted small numeric push" title={time}>
                  {`${offset < 0 ? '−' : '+'}${formatDuration(Math.abs(offset))}`}
                </span>
              </div>
              {body !== null && <Payload value={body} lines={8} />}
              <KeyValues values={attributes} />
            </div>
          );
        }}
      </Capped>
    </>
  );
}

export function LinksTab({ span }: { span: SpanDetail }): ReactNode {
  return (
    <>
      <Dropped count={span.dropped_links_count} noun="link" />
      {span.links.length === 0 && <p className="muted">This span links to no other.</p>}
      <Capped items={span.links} step={50}>
        {({ trace_id, span_id, attributes }, index) => (
          <div key={index} className="box">
            <Link className="mono truncate" href={traceUrl(trace_id, span_id)}>
              {trace_id} / {span_id}
            </Link>
            <KeyValues values={attributes} />
          </div>
        )}
      </Capped>
    </>
  );
}

export function ScoresTab({ scores }: { scores: Score[] }): ReactNode {
  if (scores.length === 0) return <p className="muted">No scores on this span. Press s to add one.</p>;
  return (
    <Capped items={scores} step={50}>
      {(score) => (
        <div key={score.score_id} className="box">
          <div className="row">
            <span className="truncate">{score.name}</span>
            <strong className="truncate">{scoreText(score)}</strong>
            {score.span_id === null && <span className="badge">whole trace</span>}
            <span className="muted small truncate push">
              {score.evaluator ?? score.source} · <Time at={score.created_at} />
            </span>
          </div>
          {score.comment && <LongText text={score.comment} lines={6} />}
          {score.evidence && <LongText text={score.evidence} lines={4} mono />}
          {score.metadata && <KeyValues values={score.metadata} />}
        </div>
      )}
    </Capped>
  );
}

export function JsonTab({ span }: { span: SpanDetail }): ReactNode {
  const text = useMemo(() => JSON.stringify(span, null, 2), [span]);
  return (
    <div className="box payload">
      <LongText text={text} lines={600} mono />
      <CopyButton text={text} label="Copy the JSON" />
    </div>
  );
}
