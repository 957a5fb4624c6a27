import type { deletePricing, getPricing, Price, UnpricedModel } from '@spanhouse/features/prices/contract';
import { OTHER_PRICE_FIELDS } from '@spanhouse/model/price';
import { useMutation } from '@tanstack/react-query';
import { Pencil, Plus, Trash2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { request } from '../../api/client.ts';
import { useGet, useMay } from '../../api/queries.ts';
import { IconButton } from '../../components/buttons.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { Loaded, Notice } from '../../components/states.tsx';
import { Time, Tokens, Unknown } from '../../components/values.tsx';
import { RangePicker } from '../../filters/range-picker.tsx';
import { rangeParams, useTimeRange } from '../../filters/time-range.ts';
import { formatInteger } from '../../lib/format.ts';
import { useTitle } from '../../lib/hooks.ts';
import { pageUrl } from '../../lib/url-state.ts';
import { PriceDialog, type PriceDraft } from './price-dialog.tsx';

const keyOf = ({ model, provider }: PriceDraft): string => JSON.stringify([model, provider]);

const rateColumn = (title: string, rate: (price: Price) => number | null): Column<Price> => ({
  title,
  width: 96,
  numeric: true,
  cell: (price) => (rate(price) === null ? <span className="muted">as input</span> : `$${rate(price)}`),
});

const PRICE_COLUMNS: Column<Price>[] = [
  { title: 'Model', cell: (price) => price.model },
  { title: 'Provider', width: 120, cell: (price) => price.provider ?? <span className="muted">any</span> },
  rateColumn('Input', (price) => price.input_per_million),
  rateColumn('Output', (price) => price.output_per_million),
  rateColumn('Cache read', (price) => price.cache_read_per_million),
  rateColumn('Cache write', (price) => price.cache_write_per_million),
  {
    title: 'More rates',
    width: 96,
    numeric: true,
    optional: true,
    cell(price) {
      const set = OTHER_PRICE_FIELDS.filter((field) => price[field] !== undefined);
      return (
        set.length > 0 && <span title={set.map((field) => `${field}: ${price[field]}`).join('\n')}>{set.length}</span>
      );
    },
  },
];

const UNPRICED_COLUMNS: Column<UnpricedModel>[] = [
  { title: 'Model', primary: true, cell: (row) => row.model ?? <Unknown /> },
  { title: 'Provider', width: 120, cell: (row) => row.provider ?? <Unknown /> },
  { title: 'Calls', width: 80, numeric: true, cell: (row) => formatInteger(row.llm_calls) },
  { title: 'Tokens', width: 80, numeric: true, cell: (row) => <Tokens usage={row} /> },
  { title: 'Last seen', width: 170, numeric: true, cell: (row) => <Time at={row.last_seen} /> },
];

function RemoveDialog({
  price,
  onClose,
  onRemoved,
}: {
  price: Price;
  onClose(): void;
  onRemoved(): Promise<unknown>;
}): ReactNode {
  const remove = useMutation({
    mutationFn: () =>
      request<typeof deletePricing>('DELETE', '/pricing', {
        query: { model: price.model, provider: price.provider },
      }).then(onRemoved),
    onSuccess: onClose,
  });
  return (
    <Dialog title={`Remove the price of ${price.model}?`} onClose={onClose}>
      <p className="muted">New spans will get the catalog’s price, if there is one. Stored costs do not change.</p>
      {remove.error && <Notice tone="danger">{remove.error.message}</Notice>}
      <button type="button" className="button primary push" disabled={remove.isPending} onClick={() => remove.mutate()}>
        Remove price
      </button>
    </Dialog>
  );
}

export function PricesPage(): ReactNode {
  useTitle('Prices');
  const range = useTimeRange();
  const pricing = useGet<typeof getPricing>('/pricing', { query: range });
  const mayWrite = useMay('admin');
  const [draft, setDraft] = useState<PriceDraft | null>(null);
  const [removing, setRemoving] = useState<Price | null>(null);
  const actions = { title: 'Actions', untitled: true, width: 110, numeric: true };
  const edit: Column<Price> = {
    ...actions,
    cell: (price) => (
      <>
        <IconButton icon={Pencil} label={`Edit the price of ${price.model}`} onClick={() => setDraft(price)} />
        {mayWrite && (
          <IconButton icon={Trash2} label={`Remove the price of ${price.model}`} onClick={() => setRemoving(price)} />
        )}
      </>
    ),
  };
  const set: Column<UnpricedModel> = {
    ...actions,
    cell: ({ model, provider }) =>
      model && (
        <button type="button" className="button compact" onClick={() => setDraft({ model, provider })}>
          Set price
        </button>
      ),
  };
  return (
    <>
      <div className="toolbar">
        <h1>Prices</h1>
        <span className="muted grow">
          Well-known models are priced from the built-in catalog. Your own prices come first.
        </span>
        <RangePicker />
      </div>
      <Loaded query={pricing}>
        {({ data, configured, unpriced_models }) => (
          <div className="scroll sunken padded">
            <div className="column stack">
              <section className="card">
                <header>
                  <h2>Calls without a price</h2>
                </header>
                {unpriced_models.length === 0 ? (
                  <p className="muted card-note">Every call in this time range has a price.</p>
                ) : (
                  <DataTable
                    label="Calls without a price"
                    columns={[...UNPRICED_COLUMNS, set]}
                    rows={unpriced_models}
                    rowKey={keyOf}
                    rowUrl={({ model }) => model && pageUrl('/traces', { ...rangeParams(range), model })}
                  />
                )}
              </section>
              <section className="card">
                <header>
                  <h2>Your prices</h2>
                  <span className="muted small">USD per million tokens</span>
                  <button type="button" className="button compact push" onClick={() => setDraft({})}>
                    <Plus />
                    Add a price
                  </button>
                </header>
                {data.length === 0 ? (
                  <p className="muted card-note">None yet. Add one for a self-hosted model or a negotiated rate.</p>
                ) : (
                  <DataTable label="Your prices" columns={[...PRICE_COLUMNS, edit]} rows={data} rowKey={keyOf} />
                )}
              </section>
              {configured.length > 0 && (
                <section className="card">
                  <header>
                    <h2>From the configuration file</h2>
                    <span className="muted small">A price set above replaces one of these</span>
                  </header>
                  <DataTable label="Configured prices" columns={PRICE_COLUMNS} rows={configured} rowKey={keyOf} />
                </section>
              )}
            </div>
          </div>
        )}
      </Loaded>
      {draft && <PriceDialog draft={draft} onClose={() => setDraft(null)} />}
      {removing && <RemoveDialog price={removing} onClose={() => setRemoving(null)} onRemoved={pricing.refetch} />}
    </>
  );
}
