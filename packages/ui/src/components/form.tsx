import type { Json, Scope } from '@spanhouse/model';
import type { ReactNode, SubmitEvent } from 'react';
import { type ActionOptions, useAction } from '../api/actions.ts';
import { useMay } from '../api/queries.ts';
import { classes } from '../lib/classes.ts';
import { Dialog } from './dialog.tsx';
import { Notice } from './states.tsx';

/** What a form holds, by its fields' names. An empty field is undefined, so JSON leaves it out. */
export class FormValues {
  constructor(readonly data: FormData) {}

  /** Without the space at its ends. `data` has it as it was typed. */
  text(name: string): string {
    return String(this.data.get(name) ?? '').trim();
  }

  optional(name: string): string | undefined {
    return this.text(name) || undefined;
  }

  number(name: string): number | undefined {
    return this.text(name) ? Number(this.text(name)) : undefined;
  }

  json<Value = Json>(name: string): Value | undefined {
    return this.text(name) ? JSON.parse(this.text(name)) : undefined;
  }

  checked(name: string): boolean {
    return this.data.has(name);
  }

  all(name: string): string[] {
    return this.data.getAll(name).map(String);
  }
}

export const ActionError = ({ error }: { error: Error | null }): ReactNode =>
  error && <Notice tone="danger">{error.message}</Notice>;

export function NeedsKey({ scope }: { scope: Scope }): ReactNode {
  const keys = scope === 'admin' || scope === 'operator' ? `an ${scope}` : `a ${scope} or an admin`;
  return <Notice>Sign in with {keys} key to do this.</Notice>;
}

export interface FormProps<Result> extends ActionOptions<Result> {
  /** The words on its button. */
  action: string;
  /** The default is `write`. */
  needs?: Scope;
  destructive?: boolean;
  /** Beside the button. */
  note?: ReactNode;
  /** What it throws is shown, and the fields keep what was typed. */
  onSubmit(values: FormValues): Promise<Result>;
  children?: ReactNode;
}

export function Form<Result>(props: FormProps<Result>): ReactNode {
  const { action, needs = 'write', destructive, note, children } = props;
  const save = useAction(props.onSubmit, props);
  if (!useMay(needs)) return <NeedsKey scope={needs} />;
  const submit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    save.mutate(new FormValues(new FormData(event.currentTarget)));
  };
  return (
    <form className="stack" onSubmit={submit}>
      {children}
      <ActionError error={save.error} />
      <div className="row">
        <span className="muted small grow">{note}</span>
        <button
          type="submit"
          className={classes('button', destructive ? 'destructive' : 'primary')}
          disabled={save.isPending}
        >
          {action}
        </button>
      </div>
    </form>
  );
}

interface FormDialogProps<Result> extends FormProps<Result> {
  title: string;
  wide?: boolean;
  onClose(): void;
}

/** A form that closes once it is saved. */
export function FormDialog<Result>({ title, wide, onClose, onDone, ...form }: FormDialogProps<Result>): ReactNode {
  const finish = (result: Result): void => {
    onClose();
    onDone?.(result);
  };
  return (
    <Dialog title={title} wide={wide} onClose={onClose}>
      <Form {...form} onDone={finish} />
    </Dialog>
  );
}

/** Asks before something that cannot be undone. Its children say what will be lost. */
export const ConfirmDialog = <Result,>(props: FormDialogProps<Result>): ReactNode => (
  <FormDialog destructive note="This cannot be undone." {...props} />
);
