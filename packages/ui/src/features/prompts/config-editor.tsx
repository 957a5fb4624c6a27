import type { ModelConfig } from '@spanhouse/model/api';
import type { ReactNode } from 'react';
import { JsonField, NumberField, TextField } from '../../components/fields.tsx';

interface ConfigEditorProps {
  config: ModelConfig;
  /** Suggestions for the model. With them, as in a run, a model must be named. */
  models?: readonly string[];
  onChange(next: ModelConfig): void;
}

/** A field that is empty is not in the configuration, so it is not sent. */
export function ConfigEditor({ config, models, onChange }: ConfigEditorProps): ReactNode {
  const { model, temperature, max_tokens, ...rest } = config;
  const others = Object.keys(rest);
  const set = (fields: object): void =>
    onChange(Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)));
  const number = (name: 'temperature' | 'max_tokens', label: string): ReactNode => (
    <NumberField
      label={label}
      min={0}
      defaultValue={config[name]}
      onChange={({ target }) => set({ ...config, [name]: target.value ? Number(target.value) : undefined })}
    />
  );
  return (
    <>
      <div className="row prompt-config">
        <TextField
          label="Model"
          suggestions={models}
          required={models !== undefined}
          value={model ?? ''}
          onChange={({ target }) => set({ ...config, model: target.value.trim() || undefined })}
        />
        {number('temperature', 'Temperature')}
        {number('max_tokens', 'Max tokens')}
      </div>
      <details className="prompt-more">
        <summary className="muted small">
          {others.length > 0 ? `Also set: ${others.join(', ')}` : 'Tools, response format and other settings'}
        </summary>
        <JsonField
          label="Other settings"
          hint="JSON in OpenAI's shapes, such as tools, response_format, top_p, stop, reasoning_effort or thinking_budget."
          rows={10}
          defaultValue={others.length > 0 ? rest : undefined}
          onChange={(value) => set({ model, temperature, max_tokens, ...(value as object) })}
        />
      </details>
    </>
  );
}
