import type { Scope } from '@spanhouse/model';
import { type LucideIcon, Trash2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { useAction } from '../api/actions.ts';
import { useMay } from '../api/queries.ts';
import { classes } from '../lib/classes.ts';
import { pageUrl } from '../lib/url-state.ts';
import { Dialog } from './dialog.tsx';
import { DialogButton } from './dialog-button.tsx';
import { ActionError, ConfirmDialog } from './form.tsx';

interface ActionButtonProps {
  label: string;
  icon?: LucideIcon;
  className?: string;
  needs?: Scope;
  run(): Promise<unknown>;
}

/** Does something at once, and says why if that fails. */
export function ActionButton({ label, icon: Icon, className, needs = 'write', run }: ActionButtonProps): ReactNode {
  const action = useAction(run);
  if (!useMay(needs)) return null;
  return (
    <>
      <button
        type="button"
        className={classes('button', className)}
        disabled={action.isPending}
        onClick={() => action.mutate()}
      >
        {Icon && <Icon />}
        {label}
      </button>
      {action.error && (
        <Dialog title="That did not work" onClose={action.reset}>
          <ActionError error={action.error} />
        </Dialog>
      )}
    </>
  );
}

interface DeleteButtonProps {
  name: string;
  needs?: Scope;
  /** The list to go to afterwards. */
  leavesTo?: string;
  run(): Promise<unknown>;
  /** What is lost, and what stays. */
  children: ReactNode;
}

export function DeleteButton({ name, needs = 'write', leavesTo, run, children }: DeleteButtonProps): ReactNode {
  return (
    <DialogButton label={`Delete ${name}`} icon={Trash2} iconOnly needs={needs}>
      {(close) => (
        <ConfirmDialog
          title={`Delete ${name}?`}
          action="Delete"
          needs={needs}
          onClose={close}
          onSubmit={run}
          onDone={() => leavesTo && navigate(pageUrl(leavesTo))}
        >
          <p>{children}</p>
        </ConfirmDialog>
      )}
    </DialogButton>
  );
}
