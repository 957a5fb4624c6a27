import type { Evaluation, Evaluator, testEvaluator } from '@spanhouse/features/evaluators/contract';
import { type ReactNode, useState } from 'react';
import { request } from '../../api/client.ts';
import { Dialog } from '../../components/dialog.tsx';
import { TextField } from '../../components/fields.tsx';
import { Form, type FormValues } from '../../components/form.tsx';
import { StatusBadge } from '../../components/status-badge.tsx';
import { readValue, ValueField } from '../../components/value-field.tsx';
import { Titled } from '../../content/brief.tsx';
import { LongText } from '../../content/text.tsx';
import { formatNumber } from '../../lib/format.ts';

export function Verdict({ evaluation: { status, passed, value } }: { evaluation: Evaluation }): ReactNode {
  return (
    <span className="row">
      <StatusBadge status={passed === null ? status : passed ? 'pass' : 'fail'} />
      {value !== null && formatNumber(value)}
    </span>
  );
}

export function TryDialog({
  evaluator: { name, version },
  onClose,
}: {
  evaluator: Evaluator;
  onClose(): void;
}): ReactNode {
  const [evaluation, setEvaluation] = useState<Evaluation>();
  const run = (form: FormValues): Promise<Evaluation> => {
    const [input, output, expected] = ['input', 'output', 'expected'].map((part) => readValue(form, part));
    const body = { version, input, output, expected, trace_id: form.optional('trace_id') };
    return request<typeof testEvaluator>('POST', '/evaluators/:name/test', { params: { name }, body });
  };
  return (
    <Dialog title={`Try ${name}`} wide onClose={onClose}>
      <Form action="Evaluate" note="No score is written." refreshes={[]} onSubmit={run} onDone={setEvaluation}>
        <div className="columns">
          <ValueField label="Input" name="input" />
          <ValueField label="Output" name="output" />
          <ValueField label="Expected" name="expected" />
        </div>
        <TextField label="Or a trace's id" name="trace_id" className="mono" />
      </Form>
      {evaluation && (
        <div className="stack" role="status">
          <Verdict evaluation={evaluation} />
          <LongText text={evaluation.reason} />
          <Titled title="Evidence" value={evaluation.evidence} />
        </div>
      )}
    </Dialog>
  );
}
