import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { CopyButton } from '../../components/buttons.tsx';
import { Notice } from '../../components/states.tsx';
import { Cost, Facts, TokensInOut, totalTokens } from '../../components/values.tsx';
import { Markdown } from '../../content/markdown.tsx';
import { LongText } from '../../content/text.tsx';
import { formatDuration } from '../../lib/format.ts';
import { traceUrl } from '../../lib/url-state.ts';
import type { Result } from './use-runs.ts';

export function RunOutput({ result }: { result: Result }): ReactNode {
  const { isRunning, text, reasoning, traceId, run, error } = result;
  return (
    <>
      <div className="row">
        <h3 className="section-title">Output</h3>
        {isRunning && <span className="pulse muted" role="status" aria-label="Running" />}
        <span className="push" />
        {traceId && !isRunning && (
          <Link className="small" href={traceUrl(traceId)}>
            Open the trace
          </Link>
        )}
        {text && <CopyButton text={text} label="Copy the output" />}
      </div>
      {run && (
        <Facts
          facts={{
            Time: formatDuration(run.duration_ms),
            'First token': run.ttft_ms !== null && formatDuration(run.ttft_ms),
            Tokens: <TokensInOut usage={run} />,
            Cost: <Cost usd={run.cost_usd} unpriced={Number(run.cost_usd === null && totalTokens(run) !== null)} />,
            Finish: run.finish_reason !== 'stop' && run.finish_reason,
          }}
        />
      )}
      {reasoning && (
        <div className="muted">
          <LongText text={reasoning} lines={4} />
        </div>
      )}
      {text && (isRunning ? <div className="text">{text}</div> : <Markdown text={text} />)}
      {run?.tool_calls.map(({ id, function: called }) => (
        <LongText key={id} text={`${called.name}(${called.arguments})`} mono />
      ))}
      {run?.warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
      {error && <Notice tone="danger">{error}</Notice>}
    </>
  );
}
