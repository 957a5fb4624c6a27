import type { deletePrompt, forkPrompt, Prompt, updatePrompt } from '@spanhouse/features/prompts/contract';
import { GitFork, Pencil, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { DialogButton } from '../../components/dialog-button.tsx';
import { TextArea, TextField } from '../../components/fields.tsx';
import { ConfirmDialog, FormDialog } from '../../components/form.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Loaded } from '../../components/states.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { pageUrl, setUrlParams, usePathId, useUrlParams } from '../../lib/url-state.ts';
import { Badges } from './badges.tsx';
import { FiguresTab } from './figures-tab.tsx';
import { HistoryTab } from './history-tab.tsx';
import { LabelsTab } from './labels-tab.tsx';
import { PROMPTS, promptUrl } from './urls.ts';
import { usePrompt } from './use-prompt.ts';
import { VersionsTab } from './versions-tab.tsx';

const TABS = [
  { id: 'versions', label: 'Versions', View: VersionsTab },
  { id: 'labels', label: 'Labels', View: LabelsTab },
  { id: 'figures', label: 'Live traffic', View: FiguresTab },
  { id: 'history', label: 'History', View: HistoryTab },
] as const;

function PromptActions({ prompt: { name, description, tags, latest_version } }: { prompt: Prompt }): ReactNode {
  const params = { name };
  const version = Number(useUrlParams().get('version') ?? latest_version);
  return (
    <>
      <Badges names={tags} />
      <span className="push" />
      <DialogButton label="Describe" icon={Pencil} needs="write">
        {(close) => (
          <FormDialog
            title={`Describe ${name}`}
            action="Save"
            onClose={close}
            onSubmit={(form) => {
              const given = form.text('tags').split(/\s*,\s*/);
              const body = { description: form.optional('description') ?? null, tags: given.filter(Boolean) };
              return request<typeof updatePrompt>('PATCH', '/prompts/:name', { params, body });
            }}
          >
            <TextArea label="Description" name="description" defaultValue={description ?? ''} />
            <TextField label="Tags" name="tags" hint="Separated by commas." defaultValue={tags.join(', ')} />
          </FormDialog>
        )}
      </DialogButton>
      <DialogButton label="Fork" icon={GitFork} needs="write">
        {(close) => (
          <FormDialog
            title={`Start a new prompt from version ${version}`}
            action="Fork"
            onClose={close}
            onSubmit={(form) =>
              request<typeof forkPrompt>('POST', '/prompts/:name/fork', {
                params,
                body: { name: form.text('name'), version },
              })
            }
            onDone={(copy) => navigate(promptUrl(copy.name))}
          >
            <TextField label="Name" name="name" required />
          </FormDialog>
        )}
      </DialogButton>
      <DialogButton label="Delete the prompt" icon={Trash2} iconOnly needs="write">
        {(close) => (
          <ConfirmDialog
            title={`Delete ${name}?`}
            action="Delete"
            onClose={close}
            onSubmit={() => request<typeof deletePrompt>('DELETE', '/prompts/:name', { params })}
            onDone={() => navigate(pageUrl('/prompts'))}
          >
            <p>Its versions, labels and history go too. An application that fetches it gets a 404.</p>
          </ConfirmDialog>
        )}
      </DialogButton>
    </>
  );
}

export function PromptPage(): ReactNode {
  const name = usePathId();
  const latest = usePrompt(name);
  const asked = useUrlParams().get('tab');
  const { id, View } = TABS.find((tab) => tab.id === asked) ?? TABS[0];
  return (
    <>
      <PageHeader parent={PROMPTS} title={name} extras={latest.data && <PromptActions prompt={latest.data} />}>
        {latest.data?.description && <p className="muted truncate">{latest.data.description}</p>}
      </PageHeader>
      <Loaded query={latest} missing={<NotFound noun="prompt" />}>
        {(prompt) => (
          <>
            <div className="prompt-tabs">
              <Tabs label="Parts of the prompt" tabs={TABS} selected={id} onSelect={(tab) => setUrlParams({ tab })} />
            </div>
            <View key={name} latest={prompt} />
          </>
        )}
      </Loaded>
    </>
  );
}
