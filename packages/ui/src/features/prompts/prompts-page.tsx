import type { Prompt } from '@spanhouse/features/prompts/contract';
import { FileText, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { TextField } from '../../components/fields.tsx';
import { FormDialog } from '../../components/form.tsx';
import { TabbedToolbar } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { SearchBox } from '../../components/search-box.tsx';
import { Empty } from '../../components/states.tsx';
import { setUrlParams, useUrlParams } from '../../lib/url-state.ts';
import { Badges } from './badges.tsx';
import { editUrl, PROMPT_PAGES, promptUrl } from './urls.ts';

const COLUMNS: Column<Prompt>[] = [
  { title: 'Name', width: 230, primary: true, cell: ({ name }) => name },
  { title: 'Description', cell: ({ description }) => <span className="muted">{description}</span> },
  { title: 'Tags', width: 150, optional: true, cell: ({ tags }) => <Badges names={tags} /> },
  { title: 'Latest', width: 70, numeric: true, cell: ({ version }) => `v${version}` },
  {
    title: 'Its labels',
    width: 170,
    cell: ({ labels }) => <Badges names={labels.filter((one) => one !== 'latest')} />,
  },
  timeColumn('Saved', 'created_at'),
];

function NewPrompt(): ReactNode {
  return (
    <DialogButton label="New prompt" icon={Plus} className="primary" needs="write">
      {(close) => (
        <FormDialog
          title="New prompt"
          action="Continue"
          refreshes={[]}
          onClose={close}
          onSubmit={async (form) => navigate(editUrl(form.text('name')))}
        >
          <TextField
            label="Name"
            name="name"
            hint="Your application fetches it by this name."
            required
            maxLength={255}
          />
        </FormDialog>
      )}
    </DialogButton>
  );
}

export function PromptsPage(): ReactNode {
  const q = useUrlParams().get('q') ?? '';
  const pages = usePages<Prompt>('/prompts', { q });
  const empty = q ? (
    <Empty title="No prompt matches" />
  ) : (
    <Empty icon={FileText} title="No prompts yet">
      <p>Keep a prompt here to change it without a deployment, and to see how each version does.</p>
      <NewPrompt />
    </Empty>
  );
  return (
    <>
      <TabbedToolbar pages={PROMPT_PAGES}>
        <SearchBox label="Search prompts" value={q} onChange={(text) => setUrlParams({ q: text }, { replace: true })} />
        <NewPrompt />
      </TabbedToolbar>
      <PagedTable
        label="Prompts"
        noun="prompt"
        pages={pages}
        columns={COLUMNS}
        rowKey={({ name }) => name}
        rowUrl={({ name }) => promptUrl(name)}
        empty={empty}
      />
    </>
  );
}
