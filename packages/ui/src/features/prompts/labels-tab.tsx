import type { deleteLabel, Label, listLabels, Prompt, rollbackLabel } from '@spanhouse/features/prompts/contract';
import { Plus, Tag, Trash2, Undo2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { DialogButton } from '../../components/dialog-button.tsx';
import { TextField } from '../../components/fields.tsx';
import { ConfirmDialog, FormDialog } from '../../components/form.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { formatAgo } from '../../lib/format.ts';
import { GuardState } from '../guards/evidence.tsx';
import { LabelDialog } from './label-dialog.tsx';
import { promptUrl } from './urls.ts';

const REFRESH_MS = 10_000;

function LabelCard({ shown }: { shown: Label }): ReactNode {
  const { name, label, rollback_version } = shown;
  const params = { name, label };
  const shares = shown.rollout ?? [{ version: shown.version, weight: 100 }];
  return (
    <section className="card" aria-label={label}>
      <header>
        <h2>{label}</h2>
        <span className="muted small truncate grow">
          Moved {formatAgo(shown.updated_at)} by {shown.updated_by}
        </span>
        <DialogButton label="Move" className="compact" needs="write">
          {(close) => <LabelDialog {...params} shares={shares} onClose={close} />}
        </DialogButton>
        {rollback_version && (
          <DialogButton label="Roll back" icon={Undo2} className="compact" needs="write">
            {(close) => (
              <FormDialog
                title={`Return ${label} to version ${rollback_version}?`}
                action="Roll back"
                onClose={close}
                onSubmit={(form) =>
                  request<typeof rollbackLabel>('POST', '/prompts/:name/labels/:label/rollback', {
                    params,
                    body: { message: form.optional('message') },
                  })
                }
              >
                <TextField label="Why" name="message" />
              </FormDialog>
            )}
          </DialogButton>
        )}
        <DialogButton label={`Remove ${label}`} icon={Trash2} iconOnly needs="write">
          {(close) => (
            <ConfirmDialog
              title={`Remove ${label}?`}
              action="Remove"
              onClose={close}
              onSubmit={() => request<typeof deleteLabel>('DELETE', '/prompts/:name/labels/:label', { params })}
            >
              <p>An application that asks for this label gets a 404.</p>
            </ConfirmDialog>
          )}
        </DialogButton>
      </header>
      <div className="stack card-note">
        {shares.map(({ version, weight }) => (
          <div key={version} className="prompt-weight">
            <Link href={promptUrl(name, version)}>Version {version}</Link>
            <span className="meter">
              <span style={{ width: `${weight}%` }} />
            </span>
            <span className="numeric">{weight}%</span>
          </div>
        ))}
        {shown.rollout && <p className="muted small">A fetch that names no subject gets version {shown.version}.</p>}
      </div>
      {shown.guard && <GuardState guard={shown.guard} />}
    </section>
  );
}

export function LabelsTab({ latest: { name, version } }: { latest: Prompt }): ReactNode {
  const labels = useGet<typeof listLabels>(
    '/prompts/:name/labels',
    { params: { name } },
    { refetchInterval: REFRESH_MS },
  );
  const add = (
    <DialogButton label="New label" icon={Plus} needs="write">
      {(close) => <LabelDialog name={name} shares={[{ version, weight: 100 }]} onClose={close} />}
    </DialogButton>
  );
  return (
    <Loaded query={labels}>
      {({ data }) => {
        const movable = data.filter(({ label }) => label !== 'latest');
        return movable.length === 0 ? (
          <Empty icon={Tag} title="No version is deployed">
            <p>Applications fetch the version with the label production, unless they name another.</p>
            {add}
          </Empty>
        ) : (
          <div className="scroll sunken padded">
            <div className="column stack">
              {movable.map((shown) => (
                <LabelCard key={shown.label} shown={shown} />
              ))}
              <div>{add}</div>
            </div>
          </div>
        );
      }}
    </Loaded>
  );
}
