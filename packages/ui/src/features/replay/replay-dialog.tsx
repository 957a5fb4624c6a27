import type { listPrompts } from '@spanhouse/features/prompts/contract';
import type { ReplayMode, ReplayResult, replayTrace } from '@spanhouse/features/replay/contract';
import type { TraceSpan } from '@spanhouse/features/traces/contract';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { Choice, EndpointField, ModelFields, namesOf } from '../../components/choices.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { Checkbox, JsonField, SelectField, TextField } from '../../components/fields.tsx';
import { Form, type FormValues } from '../../components/form.tsx';
import { Notice } from '../../components/states.tsx';
import { Cost, Facts } from '../../components/values.tsx';
import { Titled } from '../../content/brief.tsx';
import { formatDuration } from '../../lib/format.ts';
import { pageUrl } from '../../lib/url-state.ts';
import type { DialogProps } from '../../shell/feature.ts';
import { versionOrLabel } from '../experiments/new-dialog.tsx';

const MODES: { value: ReplayMode; label: string }[] = [
  { value: 'call', label: 'Repeat one model call' },
  { value: 'hybrid', label: 'Run the loop with a model and the recorded tool results' },
  { value: 'mocked', label: 'Use only what was recorded' },
  { value: 'live', label: "Send the input to the application's endpoint" },
];

function Result({ result, onClose }: { result: ReplayResult; onClose(): void }): ReactNode {
  const { status, reason, warnings, output, recorded_output, source_trace_id: a, trace_id: b } = result;
  return (
    <>
      {reason && <Notice tone={status === 'error' ? 'danger' : 'warning'}>{reason}</Notice>}
      {warnings.map((warning) => (
        <Notice key={warning}>{warning}</Notice>
      ))}
      <div className="columns">
        <Titled title="Recorded" value={recorded_output} markdown />
        <Titled title="Replayed" value={output} markdown />
      </div>
      <div className="row">
        <Facts
          facts={{
            'Model calls': result.model_calls,
            Cost: <Cost usd={result.cost_usd} />,
            Duration: formatDuration(result.duration_ms),
          }}
        />
        <Link className="button primary push" href={pageUrl('/compare', { a, b })} onClick={onClose}>
          Open the diff
        </Link>
      </div>
    </>
  );
}

export function ReplayDialog({
  trace: { trace_id },
  span,
  onClose,
}: DialogProps<'trace'> & { span?: TraceSpan }): ReactNode {
  const [mode, setMode] = useState<ReplayMode>(span?.type === 'generation' ? 'call' : 'hybrid');
  const [result, setResult] = useState<ReplayResult>();
  const prompts = namesOf(useGet<typeof listPrompts>('/prompts', { query: { limit: 1000 } }).data);
  const run = (form: FormValues): Promise<ReplayResult> => {
    const name = form.optional('prompt');
    const [connection, model, endpoint] = ['connection', 'model', 'endpoint'].map((field) => form.optional(field));
    const changes = {
      connection,
      model,
      endpoint,
      config: form.json<never>('config'),
      prompt: name ? { name, ...versionOrLabel(form.text('version')) } : undefined,
    };
    const body = { mode, span_id: span?.span_id, ...changes, allow_incomplete: form.checked('incomplete') };
    return request<typeof replayTrace>('POST', '/traces/:trace_id/replay', { params: { trace_id }, body });
  };
  return (
    <Dialog title={`Replay this ${span ? 'span' : 'trace'}`} wide={result !== undefined} onClose={onClose}>
      {result ? (
        <Result result={result} onClose={onClose} />
      ) : (
        <Form
          action="Replay"
          note="The replay is a new trace."
          refreshes={['/traces/:trace_id/replays']}
          onSubmit={run}
          onDone={setResult}
        >
          <SelectField
            label="How"
            options={MODES}
            value={mode}
            onChange={({ target }) => setMode(target.value as ReplayMode)}
          />
          {mode === 'live' && <EndpointField />}
          {(mode === 'call' || mode === 'hybrid') && (
            <>
              <ModelFields fallback="The recorded one" />
              <div className="row">
                <Choice label="Prompt" name="prompt" names={prompts} none="The recorded one" missing="" />
                <TextField label="Version or label" name="version" defaultValue="latest" required />
              </div>
              <JsonField label="Parameters to change" name="config" rows={2} placeholder='{"temperature": 0}' />
            </>
          )}
          <Checkbox label="Go on even if content was redacted or left out" name="incomplete" />
        </Form>
      )}
    </Dialog>
  );
}
