import type { ConnectionInfo } from '@spanhouse/features/connections/contract';
import type { Prompt } from '@spanhouse/features/prompts/contract';
import { FileText, Play } from 'lucide-react';
import { type ReactNode, type SubmitEvent, useEffect, useId, useState } from 'react';
import { DialogButton } from '../../components/dialog-button.tsx';
import { TextArea } from '../../components/fields.tsx';
import { Toolbar } from '../../components/page-header.tsx';
import { Notice } from '../../components/states.tsx';
import { BLANK, contentOf, draftOf, newKey } from '../prompts/draft.ts';
import { LoadDialog, SaveDialog } from './dialogs.tsx';
import { NoConnection } from './no-connection.tsx';
import { RunHistory } from './run-history.tsx';
import { type Results, useRuns } from './use-runs.ts';
import { VariantCard } from './variant-card.tsx';
import { newVariant, runBodyOf, type Variant, variablesIn } from './variants.ts';

/** Each streams over a connection of its own, and a browser opens six at most. */
const MAX_VARIANTS = 4;

export interface Bench {
  variants: Variant[];
  /** The text of each variable, which all variants share. */
  typed: ReadonlyMap<string, string>;
  results: Results;
}

/** The last bench and its URL, so that a look at a run's trace loses nothing. */
let kept: { search: string; bench: Bench } | undefined;

interface WorkbenchProps {
  search: string;
  connections: readonly ConnectionInfo[];
  warnings: readonly string[];
  initial(): Bench;
}

export function Workbench({ search, connections, warnings, initial }: WorkbenchProps): ReactNode {
  const [first] = useState(() => (kept?.search === search ? kept.bench : initial()));
  const [variants, setVariants] = useState(first.variants);
  const [typed, setTyped] = useState(first.typed);
  const [saving, setSaving] = useState<Variant | null>(null);
  const { results, start, stop } = useRuns(first.results);
  const formId = useId();
  useEffect(() => {
    const finished = Object.fromEntries(Object.entries(results).filter(([, { isRunning }]) => !isRunning));
    kept = { search, bench: { variants, typed, results: finished } };
  }, [search, variants, typed, results]);

  const variables = [...new Map(variants.flatMap(variablesIn).map((one) => [one.name, one])).values()];
  const hasRoom = variants.length < MAX_VARIANTS;
  const change = (next: Variant): void => setVariants(variants.map((one) => (one.key === next.key ? next : one)));
  const run = (variant: Variant): void => void start(variant.key, () => runBodyOf(variant, typed));
  const runAll = (event: SubmitEvent): void => {
    event.preventDefault();
    variants.forEach(run);
  };
  const add = (prompt: Prompt): void => {
    const written = variants.filter(({ draft }) => JSON.stringify(contentOf(draft)) !== JSON.stringify(BLANK));
    setVariants([...written, newVariant(draftOf(prompt.content, prompt.config), connections, prompt)]);
  };
  const remove = ({ key }: Variant): void => {
    stop(key);
    setVariants(variants.filter((one) => one.key !== key));
  };

  return (
    <>
      <Toolbar title="Playground">
        {hasRoom && (
          <DialogButton label="Add a stored prompt" icon={FileText}>
            {(close) => <LoadDialog onDone={add} onClose={close} />}
          </DialogButton>
        )}
        <button type="submit" form={formId} className="button primary" disabled={connections.length === 0}>
          <Play />
          {variants.length > 1 ? 'Run all' : 'Run'}
        </button>
      </Toolbar>
      <div className="scroll sunken padded stack playground">
        {connections.length === 0 && <NoConnection />}
        {warnings.length > 0 && (
          <Notice tone="warning">This differs from the traced call: {warnings.join('; ')}.</Notice>
        )}
        <form id={formId} className="stack" onSubmit={runAll}>
          {variables.length > 0 && (
            <section className="card">
              <header>
                <h2>Variables</h2>
              </header>
              <div className="card-note playground-variables">
                {variables.map(({ name, isJson, initial: text }) => (
                  <TextArea
                    key={name}
                    label={isJson ? `${name} (JSON)` : name}
                    className={isJson ? 'mono' : undefined}
                    rows={2}
                    value={typed.get(name) ?? text}
                    onChange={({ target }) => setTyped(new Map(typed).set(name, target.value))}
                  />
                ))}
              </div>
            </section>
          )}
          <div className="variants">
            {variants.map((variant, at) => (
              <VariantCard
                key={variant.key}
                title={`Variant ${'ABCD'[at]}`}
                variant={variant}
                result={results[variant.key]}
                connections={connections}
                onChange={change}
                onRun={() => run(variant)}
                onStop={() => stop(variant.key)}
                onSave={() => setSaving(variant)}
                onDuplicate={hasRoom ? () => setVariants([...variants, { ...variant, key: newKey() }]) : undefined}
                onRemove={variants.length > 1 ? () => remove(variant) : undefined}
              />
            ))}
          </div>
        </form>
        <RunHistory />
      </div>
      {saving && (
        <SaveDialog
          variant={saving}
          onDone={(source) => change({ ...saving, source })}
          onClose={() => setSaving(null)}
        />
      )}
    </>
  );
}
