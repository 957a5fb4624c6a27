import type { Emitter, Finding, FindingCode, listEmitters } from '@spanhouse/features/emitters/contract';
import { Info, TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../api/queries.ts';
import { Loaded, Notice } from '../../components/states.tsx';
import { Cost, Facts, Time } from '../../components/values.tsx';
import { NoMatches } from '../../filters/no-matches.tsx';
import { RangePicker } from '../../filters/range-picker.tsx';
import { rangeParams, useTimeRange } from '../../filters/time-range.ts';
import { formatInteger, formatMinute } from '../../lib/format.ts';
import { useTitle } from '../../lib/hooks.ts';
import { pageUrl, traceUrl } from '../../lib/url-state.ts';

const TITLES: Record<FindingCode, string> = {
  call_in_two_traces: 'The same call in two traces',
  unknown_dialect: 'Unknown attributes',
  no_usage: 'Calls without usage',
  no_model: 'Calls without a model',
  no_price: 'Calls without a price',
  partial_price: 'Calls with a partial price',
  no_cache_counts: 'No cache counts',
  input_is_guess: 'The input count is a guess',
  dropped_attributes: 'Dropped attributes',
  missing_parents: 'Missing parents',
  no_content: 'No content',
};

/** What is in backticks is set as code. */
const withCode = (text: string): ReactNode[] =>
  text.split('`').map((piece, index) => (index % 2 ? <code key={index}>{piece}</code> : piece));

function FindingItem({ finding }: { finding: Finding }): ReactNode {
  const range = useTimeRange();
  const { code, affects_cost } = finding;
  return (
    <li>
      {affects_cost ? <TriangleAlert className="warning" /> : <Info className="muted" />}
      <div className="row">
        <h3>{TITLES[code]}</h3>
        {affects_cost && <span className="badge warning">Affects cost</span>}
        <span className="push" />
        {code === 'no_price' && (
          <Link className="button compact" href={pageUrl('/prices', rangeParams(range))}>
            Set a price
          </Link>
        )}
        <Link className="button compact" href={traceUrl(finding.example_trace_id, finding.example_span_id)}>
          See an example
        </Link>
      </div>
      <p>{withCode(finding.message)}</p>
      <p className="muted">{withCode(finding.remedy)}</p>
    </li>
  );
}

function EmitterCard({ emitter }: { emitter: Emitter }): ReactNode {
  const { scope_name, scope_version, llm_calls, findings } = emitter;
  const countOf = (code: FindingCode): number | undefined => findings.find((finding) => finding.code === code)?.count;
  const types = Object.entries(emitter.spans_by_type).sort(([, a], [, b]) => b - a);
  return (
    <section className="card">
      <header>
        <h2 className="truncate" title={scope_name} dir="auto">
          {scope_name || 'Unnamed'}
        </h2>
        {scope_version && <span className="badge">{scope_version}</span>}
        {findings.length === 0 && <span className="badge success push">No findings</span>}
      </header>
      <div className="card-note emitter-facts">
        <Facts
          facts={{
            Spans: formatInteger(emitter.span_count),
            Calls: formatInteger(llm_calls),
            Cost: llm_calls > 0 && (
              <Cost usd={emitter.cost_usd} unpriced={countOf('no_price')} partial={countOf('partial_price')} />
            ),
            'Last seen': <Time at={emitter.last_seen} />,
            Types: types.map(([type, count]) => `${formatInteger(count)} ${type}`).join(', '),
            Models: emitter.models.join(', ') || null,
            Services: emitter.services.join(', ') || null,
          }}
        />
      </div>
      {findings.length > 0 && (
        <ul className="findings">
          {findings.map((finding) => (
            <FindingItem key={finding.code} finding={finding} />
          ))}
        </ul>
      )}
    </section>
  );
}

const urgency = ({ findings }: Emitter): number =>
  Number(findings.length > 0) + Number(findings.some((finding) => finding.affects_cost));

export function EmittersPage(): ReactNode {
  useTitle('Emitters');
  const emitters = useGet<typeof listEmitters>('/emitters', { query: useTimeRange() });
  return (
    <>
      <div className="toolbar">
        <h1>Emitters</h1>
        <span className="muted grow">The libraries that send spans, and what may be wrong with what they send.</span>
        <RangePicker />
      </div>
      <Loaded query={emitters}>
        {({ data, sample, truncated }) =>
          data.length === 0 ? (
            <NoMatches things="emitters" filters={{}} />
          ) : (
            <div className="scroll sunken padded">
              <div className="column stack">
                {truncated && <Notice>There are too many emitters or models to list. The rarest are left out.</Notice>}
                {sample && (
                  <Notice>
                    Only the latest {formatInteger(sample.span_count)} spans, since {formatMinute(sample.since)}, were
                    checked for: {sample.codes.map((code) => TITLES[code].toLowerCase()).join(', ')}.
                  </Notice>
                )}
                {data
                  .toSorted((a, b) => urgency(b) - urgency(a))
                  .map((emitter) => (
                    <EmitterCard key={JSON.stringify([emitter.scope_name, emitter.scope_version])} emitter={emitter} />
                  ))}
              </div>
            </div>
          )
        }
      </Loaded>
    </>
  );
}
