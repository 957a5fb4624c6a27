import type { Dataset } from '@spanhouse/features/datasets/contract';
import { Database, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { Toolbar } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty } from '../../components/states.tsx';
import { countColumn } from '../../content/brief.tsx';
import { namedUrl, pageUrl } from '../../lib/url-state.ts';
import { DatasetDialog } from './dialogs.tsx';
import { UploadButton } from './upload-dialog.tsx';

const COLUMNS: Column<Dataset>[] = [
  { title: 'Name', width: 260, primary: true, cell: ({ name }) => name },
  { title: 'Description', cell: ({ description }) => <span className="muted">{description}</span> },
  countColumn('Items', ({ item_count }) => item_count),
  { title: 'Version', width: 84, numeric: true, cell: ({ version }) => `v${version}` },
  timeColumn('Changed', 'updated_at'),
];

export function DatasetsPage(): ReactNode {
  const empty = (
    <Empty icon={Database} title="No datasets yet">
      <p>
        A dataset holds the cases that a change is tried on. Tick some traces and choose Add to a dataset, or upload a
        file.
      </p>
      <Link className="button primary" href={pageUrl('/traces')}>
        Choose traces
      </Link>
    </Empty>
  );
  return (
    <>
      <Toolbar title="Datasets">
        <UploadButton />
        <DialogButton label="New dataset" icon={Plus} className="primary" needs="write">
          {(close) => <DatasetDialog onClose={close} />}
        </DialogButton>
      </Toolbar>
      <PagedTable
        label="Datasets"
        noun="dataset"
        pages={usePages<Dataset>('/datasets')}
        columns={COLUMNS}
        rowKey={({ id }) => id}
        rowUrl={({ name }) => namedUrl('/datasets', name)}
        empty={empty}
      />
    </>
  );
}
