import type {
  Dataset,
  DatasetItem,
  DatasetVersion,
  deleteDataset,
  deleteDatasetItem,
  getDataset,
} from '@spanhouse/features/datasets/contract';
import { Database, Download, Pencil, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { useGet, usePages } from '../../api/queries.ts';
import { DeleteButton } from '../../components/action-buttons.tsx';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { SearchBox } from '../../components/search-box.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { briefColumn, countColumn } from '../../content/brief.tsx';
import { plural, shortId } from '../../lib/format.ts';
import { namedUrl, pageUrl, setUrlParams, traceUrl, usePathId, useUrlParams } from '../../lib/url-state.ts';
import { NewExperimentButton } from '../experiments/new-dialog.tsx';
import { DatasetDialog, ExportDialog, ItemDialog } from './dialogs.tsx';
import { UploadButton } from './upload-dialog.tsx';

function ItemActions({ name, item }: { name: string; item: DatasetItem }): ReactNode {
  const params = { name, id: item.id };
  return (
    <span className="row">
      <DialogButton label={`Edit ${item.id}`} icon={Pencil} iconOnly needs="write">
        {(close) => <ItemDialog name={name} item={item} onClose={close} />}
      </DialogButton>
      <DeleteButton
        name={item.id}
        run={() => request<typeof deleteDatasetItem>('DELETE', '/datasets/:name/items/:id', { params })}
      >
        Earlier versions keep it.
      </DeleteButton>
    </span>
  );
}

function Items({
  dataset: { name },
  version,
  isLatest,
}: {
  dataset: Dataset;
  version: number;
  isLatest: boolean;
}): ReactNode {
  const q = useUrlParams().get('q');
  const columns: Column<DatasetItem>[] = [
    briefColumn('Id', ({ id }) => id, 130),
    briefColumn('Input', ({ input }) => input),
    briefColumn('Expected', ({ expected }) => expected),
    { ...briefColumn('Metadata', ({ metadata }) => metadata, 160), optional: true },
    {
      title: 'From',
      width: 90,
      cell: ({ source_trace_id: id, source_span_id }) =>
        id && <Link href={traceUrl(id, source_span_id)}>{shortId(id)}</Link>,
    },
    {
      title: 'Actions',
      untitled: true,
      width: 92,
      cell: (item) => isLatest && <ItemActions name={name} item={item} />,
    },
  ];
  const empty = q ? (
    <Empty title="No item matches" />
  ) : (
    <Empty icon={Database} title="This version has no items">
      <p>Tick some traces and choose Add to a dataset, or upload a file.</p>
      <UploadButton name={name} />
    </Empty>
  );
  const pages = usePages<DatasetItem>('/datasets/:name/items', { version, q }, { name });
  return <PagedTable label="Items" noun="item" pages={pages} columns={columns} rowKey={({ id }) => id} empty={empty} />;
}

const VERSION_COLUMNS: Column<DatasetVersion>[] = [
  { title: 'Version', width: 90, primary: true, cell: ({ version }) => `v${version}` },
  timeColumn('Made', 'created_at'),
  briefColumn('By', ({ created_by }) => created_by),
  countColumn('Items', ({ item_count }) => item_count),
  countColumn('Added', ({ added }) => added),
  countColumn('Changed', ({ updated }) => updated),
  countColumn('Removed', ({ removed }) => removed),
  countColumn('Erased', ({ erased }) => erased),
];

function Versions({ name }: { name: string }): ReactNode {
  return (
    <PagedTable
      label="Versions"
      noun="version"
      pages={usePages<DatasetVersion>('/datasets/:name/versions', {}, { name })}
      columns={VERSION_COLUMNS}
      rowKey={({ version }) => String(version)}
      rowUrl={({ version }) => namedUrl('/datasets', name, { version })}
      empty={<Empty title="No versions yet" />}
    />
  );
}

function Contents({ dataset }: { dataset: Dataset }): ReactNode {
  const { name } = dataset;
  const params = useUrlParams();
  const version = Number(params.get('version') ?? dataset.version);
  const tab = params.get('tab') === 'versions' ? 'versions' : 'items';
  const tabs = [
    { id: 'items', label: `Items of v${version}` },
    { id: 'versions', label: 'Versions' },
  ];
  return (
    <>
      <div className="toolbar">
        <Tabs label="Parts of the dataset" tabs={tabs} selected={tab} onSelect={(id) => setUrlParams({ tab: id })} />
        {tab === 'items' && (
          <SearchBox
            label="Search items"
            value={params.get('q') ?? ''}
            onChange={(q) => setUrlParams({ q }, { replace: true })}
          />
        )}
        <span className="push" />
        <DialogButton label="New item" icon={Plus} needs="write">
          {(close) => <ItemDialog name={name} onClose={close} />}
        </DialogButton>
        <UploadButton name={name} />
        <DialogButton label="Export" icon={Download}>
          {(close) => <ExportDialog name={name} version={version} onClose={close} />}
        </DialogButton>
      </div>
      {tab === 'items' ? (
        <Items dataset={dataset} version={version} isLatest={version === dataset.version} />
      ) : (
        <Versions name={name} />
      )}
    </>
  );
}

export function DatasetPage(): ReactNode {
  const name = usePathId();
  const query = useGet<typeof getDataset>('/datasets/:name', { params: { name } });
  const dataset = query.data;
  const extras = dataset && (
    <>
      <span className="muted">{plural(dataset.item_count, 'item')}</span>
      <Link className="button push" href={pageUrl('/experiments', { dataset: name })}>
        Its experiments
      </Link>
      <NewExperimentButton dataset={name} />
      <DialogButton label="Describe" icon={Pencil} iconOnly needs="write">
        {(close) => <DatasetDialog dataset={dataset} onClose={close} />}
      </DialogButton>
      <DeleteButton
        name={name}
        leavesTo="/datasets"
        run={() => request<typeof deleteDataset>('DELETE', '/datasets/:name', { params: { name } })}
      >
        All its versions go too. Experiments keep their results.
      </DeleteButton>
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/datasets', label: 'Datasets' }} title={name} extras={extras}>
        {dataset?.description && <p className="muted truncate">{dataset.description}</p>}
      </PageHeader>
      <Loaded query={query} missing={<NotFound noun="dataset" />}>
        {(found) => <Contents dataset={found} />}
      </Loaded>
    </>
  );
}
