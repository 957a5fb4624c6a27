import type { deleteView, listViews, saveView } from '@spanhouse/features/bookmarks/contract';
import { Bookmark, Plus, Star, Trash2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { navigate, useSearch } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { useGet, useMay } from '../../api/queries.ts';
import { IconButton } from '../../components/buttons.tsx';
import { TextField } from '../../components/fields.tsx';
import { ConfirmDialog, FormDialog } from '../../components/form.tsx';
import { MenuItem, Popover } from '../../components/popover.tsx';
import { ALL_TIME } from '../../filters/time-range.ts';
import { currentParam, withParams } from '../../lib/url-state.ts';

const STARRED = `starred=true&since=${ALL_TIME}`;

const show = (query: string): void => navigate(withParams('/traces', { project: currentParam('project') }, query));

interface ViewListProps {
  current: string;
  close(): void;
  onSave(): void;
  onDelete(name: string): void;
}

function ViewList({ current, close, onSave, onDelete }: ViewListProps): ReactNode {
  const { data, error } = useGet<typeof listViews>('/views');
  const mayWrite = useMay('write');
  const then = (act: () => void) => (): void => {
    close();
    act();
  };
  if (error) return <p className="muted small padded">{error.message}</p>;
  return (
    <>
      <MenuItem onClick={then(() => show(STARRED))}>
        <Star className="muted" />
        Starred traces
      </MenuItem>
      <div className="filter-options">
        {data?.data.map(({ name, query }) => (
          <div key={name} className="row saved-view">
            <MenuItem chosen={query === current} onClick={then(() => show(query))}>
              <Bookmark className="muted" />
              <span className="truncate">{name}</span>
            </MenuItem>
            {mayWrite && <IconButton icon={Trash2} label={`Delete ${name}`} onClick={then(() => onDelete(name))} />}
          </div>
        ))}
      </div>
      {mayWrite && (
        <>
          <hr />
          <MenuItem onClick={then(onSave)}>
            <Plus className="muted" />
            Save this view…
          </MenuItem>
        </>
      )}
    </>
  );
}

/** A view is the list's query string with its columns, so whatever a link can show can be saved. */
export function ViewMenu({ columns }: { columns: string }): ReactNode {
  const [isSaving, setSaving] = useState(false);
  const [deleting, setDeleting] = useState<string | null>(null);
  const query = withParams('', { project: null, columns }, useSearch()).slice(1);
  const trigger = (
    <>
      <Bookmark className="muted" />
      Views
    </>
  );
  return (
    <>
      <Popover label="Saved views" trigger={trigger}>
        {(close) => <ViewList current={query} close={close} onSave={() => setSaving(true)} onDelete={setDeleting} />}
      </Popover>
      {isSaving && (
        <FormDialog
          title="Save this view"
          action="Save view"
          note="Saving the same name again replaces it."
          refreshes={['/views']}
          onClose={() => setSaving(false)}
          onSubmit={(form) =>
            request<typeof saveView>('PUT', '/views/:name', { params: { name: form.text('name') }, body: { query } })
          }
        >
          <TextField
            label="Name"
            name="name"
            required
            maxLength={255}
            hint="It keeps the filters, search, time range, order and columns, for everyone in the project."
          />
        </FormDialog>
      )}
      {deleting !== null && (
        <ConfirmDialog
          title={`Delete ${deleting}?`}
          action="Delete view"
          refreshes={['/views']}
          onClose={() => setDeleting(null)}
          onSubmit={() => request<typeof deleteView>('DELETE', '/views/:name', { params: { name: deleting } })}
        >
          <p>The view goes for everyone in the project. Its traces stay.</p>
        </ConfirmDialog>
      )}
    </>
  );
}
