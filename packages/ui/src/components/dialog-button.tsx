import type { Scope } from '@spanhouse/model';
import type { LucideIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useMay } from '../api/queries.ts';
import { classes } from '../lib/classes.ts';
import { IconButton } from './buttons.tsx';

interface DialogButtonProps {
  label: string;
  icon?: LucideIcon;
  /** Shows the icon alone, as in a table's row. */
  iconOnly?: boolean;
  /** Such as `primary` or `compact`. */
  className?: string;
  /** It is hidden from a key that does not cover this scope. */
  needs?: Scope;
  children(close: () => void): ReactNode;
}

export function DialogButton(props: DialogButtonProps): ReactNode {
  const { label, icon: Icon, iconOnly, className, needs = 'read', children } = props;
  const [open, setOpen] = useState(false);
  if (!useMay(needs)) return null;
  return (
    <>
      {Icon && iconOnly ? (
        <IconButton icon={Icon} label={label} className={className} onClick={() => setOpen(true)} />
      ) : (
        <button type="button" className={classes('button', className)} onClick={() => setOpen(true)}>
          {Icon && <Icon />}
          {label}
        </button>
      )}
      {open && children(() => setOpen(false))}
    </>
  );
}
