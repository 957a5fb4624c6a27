import type { Price, putPricing } from '@spanhouse/features/prices/contract';
import { OTHER_PRICE_FIELDS, type OtherPriceField, PRICED_TIERS, UNIT_NAMES, UNITS } from '@spanhouse/model/price';
import { useMutation, useQueryClient } from '@tanstack/react-query';
import { type ReactNode, type SubmitEvent, useState } from 'react';
import { request } from '../../api/client.ts';
import { useMay } from '../../api/queries.ts';
import { Dialog } from '../../components/dialog.tsx';
import { Notice } from '../../components/states.tsx';
import { ApplyToPast } from './apply-to-past.tsx';
import { PER_LABELS, UNIT_LABELS } from './units.ts';

export type PriceDraft = { [Field in keyof Price]?: Price[Field] | null };

const unitFields = (per: number): [OtherPriceField, string][] =>
  UNIT_NAMES.flatMap((unit): [OtherPriceField, string][] => {
    const field = OTHER_PRICE_FIELDS.find((other) => other === UNITS[unit].field);
    return field && UNITS[unit].per === per ? [[field, UNIT_LABELS[unit]]] : [];
  });

const OTHER_GROUPS: [title: string, fields: [OtherPriceField, string][]][] = [
  [`USD ${PER_LABELS[1_000_000]}`, unitFields(1_000_000)],
  [`USD ${PER_LABELS[1000]}`, unitFields(1000)],
  [`USD ${PER_LABELS[3600]}`, [['audio_per_hour', 'Audio']]],
  ['Times the standard rates', PRICED_TIERS.map((tier) => [`${tier}_multiplier`, `In the ${tier} tier`])],
];

function readPrice(form: FormData): Price {
  const text = (name: keyof Price): string => String(form.get(name) ?? '').trim();
  const optional = (name: keyof Price): number | null => (text(name) ? Number(text(name)) : null);
  return {
    model: text('model'),
    provider: text('provider') || null,
    input_per_million: Number(text('input_per_million')),
    output_per_million: Number(text('output_per_million')),
    cache_read_per_million: optional('cache_read_per_million'),
    cache_write_per_million: optional('cache_write_per_million'),
    ...Object.fromEntries(OTHER_PRICE_FIELDS.filter(text).map((name) => [name, optional(name)])),
  };
}

function PriceForm({ draft, onDone }: { draft: PriceDraft; onDone(): void }): ReactNode {
  const [showsAll, setShowsAll] = useState(OTHER_PRICE_FIELDS.some((name) => draft[name] !== undefined));
  const client = useQueryClient();
  const save = useMutation({
    mutationFn: async (body: Price) => {
      await request<typeof putPricing>('PUT', '/pricing', { body });
      await client.invalidateQueries({ queryKey: ['/pricing'] });
    },
  });
  if (save.isSuccess) return <ApplyToPast model={save.variables.model} onDone={onDone} />;
  const onSubmit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    save.mutate(readPrice(new FormData(event.currentTarget)));
  };
  /** A field with a placeholder is optional, and the placeholder says what empty means. */
  const field = (name: keyof Price, label: string, placeholder?: string): ReactNode => (
    <label className="field" key={name}>
      <span>{label}</span>
      <input
        className="input"
        name={name}
        defaultValue={draft[name] ?? ''}
        placeholder={placeholder}
        required={!placeholder}
        {...(name !== 'model' && name !== 'provider' && { type: 'number', min: 0, step: 'any' })}
      />
    </label>
  );
  return (
    <form className="stack" onSubmit={onSubmit}>
      <div className="row">
        {field('model', 'Model')}
        {field('provider', 'Provider', 'Any')}
      </div>
      <h3 className="section-title">USD per million tokens</h3>
      <div className="row">
        {field('input_per_million', 'Input')}
        {field('output_per_million', 'Output')}
      </div>
      <div className="row">
        {field('cache_read_per_million', 'Cache read', 'As input')}
        {field('cache_write_per_million', 'Cache write', 'As input')}
      </div>
      {showsAll ? (
        OTHER_GROUPS.map(([title, fields]) => (
          <fieldset key={title} className="other-rates">
            <legend className="section-title">{title}</legend>
            {fields.map(([name, label]) => field(name, label, 'Not set'))}
          </fieldset>
        ))
      ) : (
        <div>
          <button type="button" className="link-button" onClick={() => setShowsAll(true)}>
            More rates: audio, images, tools and tiers
          </button>
        </div>
      )}
      {save.error && <Notice tone="danger">{save.error.message}</Notice>}
      <div className="row">
        <span className="muted small grow">You can apply it to past calls next.</span>
        <button type="submit" className="button primary" disabled={save.isPending}>
          Save price
        </button>
      </div>
    </form>
  );
}

export function PriceDialog({ draft, onClose }: { draft: PriceDraft; onClose(): void }): ReactNode {
  const mayWrite = useMay('admin');
  return (
    <Dialog title="Set a price" onClose={onClose}>
      {mayWrite ? (
        <PriceForm draft={draft} onDone={onClose} />
      ) : (
        <Notice>Sign in with an admin key to set prices.</Notice>
      )}
    </Dialog>
  );
}
