import type { ConnectionInfo } from '@spanhouse/features/connections/contract';
import { CopyPlus, Play, Save, Square, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { IconButton } from '../../components/buttons.tsx';
import { SelectField } from '../../components/fields.tsx';
import { ConfigEditor } from '../prompts/config-editor.tsx';
import { ContentEditor } from '../prompts/content-editor.tsx';
import { promptUrl } from '../prompts/urls.ts';
import { RunOutput } from './run-output.tsx';
import type { Result } from './use-runs.ts';
import { isStored, type Variant } from './variants.ts';

interface VariantCardProps {
  title: string;
  variant: Variant;
  result: Result | undefined;
  connections: readonly ConnectionInfo[];
  onChange(next: Variant): void;
  onRun(): void;
  onStop(): void;
  onSave(): void;
  onDuplicate?(): void;
  onRemove?(): void;
}

export function VariantCard(props: VariantCardProps): ReactNode {
  const { title, variant, result, connections, onChange } = props;
  const { draft, source } = variant;
  const connection = connections.find(({ name }) => name === variant.connection);
  return (
    <section className="card variant" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <span className="muted small truncate grow">
          {source && <Link href={promptUrl(source.name, source.version)}>{`${source.name} v${source.version}`}</Link>}
          {source && !isStored(variant) && ', edited'}
        </span>
        <IconButton icon={Save} label="Save as a new version" onClick={props.onSave} />
        {props.onDuplicate && <IconButton icon={CopyPlus} label="Duplicate to compare" onClick={props.onDuplicate} />}
        {props.onRemove && <IconButton icon={X} label="Remove the variant" onClick={props.onRemove} />}
        {result?.isRunning ? (
          <IconButton icon={Square} label="Stop" onClick={props.onStop} />
        ) : (
          <IconButton
            icon={Play}
            label="Run this variant"
            disabled={!connection}
            onClick={({ currentTarget }) => currentTarget.form?.reportValidity() && props.onRun()}
          />
        )}
      </header>
      <div className="stack card-note">
        {connection && (
          <SelectField
            label="Connection"
            hint={connection.problem && <span className="danger">{connection.problem}</span>}
            options={connections.map(({ name }) => name)}
            value={connection.name}
            onChange={({ target }) => onChange({ ...variant, connection: target.value })}
          />
        )}
        <ConfigEditor
          config={draft.config}
          models={connection?.models}
          onChange={(config) => onChange({ ...variant, draft: { ...draft, config } })}
        />
        <ContentEditor
          content={draft.content}
          onChange={(content) => onChange({ ...variant, draft: { ...draft, content } })}
        />
      </div>
      {result && (
        <div className="stack variant-output" aria-busy={result.isRunning}>
          <RunOutput result={result} />
        </div>
      )}
    </section>
  );
}
