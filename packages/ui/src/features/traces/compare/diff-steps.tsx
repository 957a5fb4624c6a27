import type { DiffStep, TraceDiff, TraceSpan } from '@spanhouse/features/traces/contract';
import { ChevronDown, ChevronRight, CircleAlert } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { Capped } from '../../../components/capped.tsx';
import { TypeIcon } from '../../../components/span-type.tsx';
import { SideBySide } from '../../../content/text-diff.tsx';
import { classes } from '../../../lib/classes.ts';
import { formatBriefCost, formatDuration } from '../../../lib/format.ts';
import { traceUrl } from '../../../lib/url-state.ts';

const INDENT = 14;
const DEEPEST_INDENT = 8;

function StepSide({
  step,
  span,
  children,
}: {
  step: DiffStep;
  span: TraceSpan | null;
  children?: ReactNode;
}): ReactNode {
  if (!span) return <div className="step-side absent" />;
  const alone = step.change === 'removed' || step.change === 'added';
  return (
    <div className={classes('step-side row', alone && step.change)}>
      <span style={{ flex: 'none', width: Math.min(step.depth, DEEPEST_INDENT) * INDENT }} />
      <TypeIcon type={span.type} />
      <Link className="truncate" href={traceUrl(span.trace_id, span.span_id)} title={span.name}>
        {span.name || 'Unnamed'}
      </Link>
      {span.status === 'error' && <CircleAlert className="danger" role="img" aria-hidden={false} aria-label="failed" />}
      {alone && (
        <span className={classes('badge', step.change === 'added' ? 'success' : 'danger')}>
          only in {step.a ? 'A' : 'B'}
        </span>
      )}
      {step.changed_fields.includes('model') && <span className="badge warning">{span.model ?? 'no model'}</span>}
      {step.changed_fields.includes('prompt_version') && (
        <span className="badge warning">prompt {span.prompt_version ?? 'unknown'}</span>
      )}
      {children}
      <span className="numeric muted small push">{formatDuration(span.duration_ms)}</span>
      <span className="numeric muted small step-cost">
        {span.subtree_cost_usd !== null && formatBriefCost(span.subtree_cost_usd)}
      </span>
    </div>
  );
}

function Step({ step, startsOpen }: { step: DiffStep; startsOpen: boolean }): ReactNode {
  const [open, setOpen] = useState(startsOpen);
  const texts = step.changed_fields.filter((field) => field === 'input' || field === 'output');
  return (
    <div className="step">
      <div className="halves">
        <StepSide step={step} span={step.a} />
        <StepSide step={step} span={step.b}>
          {texts.length > 0 && (
            <button type="button" className="badge warning" aria-expanded={open} onClick={() => setOpen(!open)}>
              {open ? <ChevronDown /> : <ChevronRight />}
              {texts.length > 1 ? 'input and output differ' : `${texts[0]} differs`}
            </button>
          )}
        </StepSide>
      </div>
      {open &&
        texts.map((field) => {
          const diff = step[`${field}_diff`];
          if (diff) return <SideBySide key={field} title={field} diff={diff} />;
          return (
            <p key={field} className="muted padded">
              The {field} is past the limit on compared text. Open the two spans to read it.
            </p>
          );
        })}
    </div>
  );
}

export function DiffSteps({ diff, onlyChanges }: { diff: TraceDiff; onlyChanges: boolean }): ReactNode {
  const parting = diff.steps[diff.diverges_at ?? -1];
  const firstWithText = diff.steps.find((step) => step.input_diff || step.output_diff);
  const steps = onlyChanges ? diff.steps.filter(({ change }) => change !== 'same') : diff.steps;
  if (steps.length === 0)
    return <p className="table-end">The two traces took the same steps, with the same content.</p>;
  return (
    <Capped items={steps} step={300}>
      {(step) => (
        <div key={`${step.a?.span_id} ${step.b?.span_id}`}>
          {step === parting && <p className="parting">The paths part here</p>}
          <Step step={step} startsOpen={step === firstWithText} />
        </div>
      )}
    </Capped>
  );
}
