// Fields that choose among what the project or the configuration file has.

import type { listConnections, listEndpoints } from '@spanhouse/features/connections/contract';
import type { ReactNode } from 'react';
import { useGet } from '../api/queries.ts';
import { SelectField, TextField } from './fields.tsx';

interface ChoiceProps {
  label: string;
  name: string;
  names: readonly string[] | undefined;
  defaultValue?: string | null;
  /** The words for choosing none. Without them, one must be chosen. */
  none?: string;
  /** Said when there is nothing to choose. */
  missing: string;
}

export function Choice({ names, defaultValue, none, missing, ...field }: ChoiceProps): ReactNode {
  const known = [...new Set([...(names ?? []), ...(defaultValue ? [defaultValue] : [])])];
  return (
    <SelectField
      {...field}
      key={String(names === undefined)}
      options={none ? [{ value: '', label: none }, ...known] : known}
      defaultValue={defaultValue ?? undefined}
      required={!none}
      hint={names?.length === 0 && missing}
    />
  );
}

export const namesOf = (reply: { data: readonly { name: string }[] } | undefined): string[] | undefined =>
  reply?.data.map(({ name }) => name);

export function EndpointField(
  props: Partial<Pick<ChoiceProps, 'label' | 'name' | 'defaultValue' | 'none'>>,
): ReactNode {
  const names = namesOf(useGet<typeof listEndpoints>('/endpoints').data);
  return (
    <Choice
      label="Endpoint"
      name="endpoint"
      names={names}
      missing="Add one under endpoints in the configuration file."
      {...props}
    />
  );
}

interface ModelFieldsProps {
  connection?: string;
  model?: string;
  /** Says which model is used when none is named. Without it, one must be. */
  fallback?: string;
}

export function ModelFields({ connection, model, fallback }: ModelFieldsProps): ReactNode {
  const { data } = useGet<typeof listConnections>('/connections');
  return (
    <div className="row">
      <Choice
        label="Connection"
        name="connection"
        names={namesOf(data)}
        defaultValue={connection}
        missing="Add one under connections in the configuration file."
      />
      <TextField
        label="Model"
        name="model"
        defaultValue={model}
        placeholder={fallback}
        required={!fallback}
        suggestions={data?.data.flatMap(({ models }) => models)}
      />
    </div>
  );
}
