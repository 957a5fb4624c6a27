import type { Trace } from '@spanhouse/features/traces/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { TypeIcon } from '../../components/span-type.tsx';
import { Cost, Time, Tokens, totalTokens } from '../../components/values.tsx';
import { Payload } from '../../content/json-view.tsx';
import { formatDuration, plural } from '../../lib/format.ts';
import { useSeen } from '../../lib/hooks.ts';
import { traceUrl } from '../../lib/url-state.ts';
import { useTurnText } from './turn-text.ts';

export function Turn({ trace, number }: { trace: Trace; number: number }): ReactNode {
  const [ref, seen] = useSeen();
  const input = useTurnText(trace, 'input', seen);
  const output = useTurnText(trace, 'output', seen);
  return (
    <article ref={ref} className="turn stack" aria-label={`Turn ${number}`}>
      <div className="row muted small turn-time">
        Turn {number} · <Time at={trace.start_time} />
      </div>
      <div className="bubble asked">
        {input ? <Payload value={input} /> : <span className="muted">No input was recorded.</span>}
      </div>
      <div className="bubble answered stack">
        {output ? <Payload value={output} markdown /> : <span className="muted">No answer was recorded.</span>}
        <div className="row wrap muted small">
          <Link className="turn-link truncate" href={traceUrl(trace.trace_id)}>
            {trace.name || 'Unnamed'}
          </Link>
          <span>{formatDuration(trace.duration_ms)}</span>
          {totalTokens(trace) !== null && (
            <>
              <span>
                <Tokens usage={trace} /> tokens
              </span>
              <Cost usd={trace.cost_usd} unpriced={trace.unpriced_calls} partial={trace.partial_calls} />
            </>
          )}
          {trace.tools.slice(0, 8).map((tool) => (
            <span key={tool} className="badge">
              <TypeIcon type="tool" />
              {tool}
            </span>
          ))}
          {trace.error_count > 0 && <span className="badge danger">{plural(trace.error_count, 'error')}</span>}
        </div>
      </div>
    </article>
  );
}
