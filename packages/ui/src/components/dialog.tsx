import { X } from 'lucide-react';
import { type ReactNode, useEffect, useId, useRef } from 'react';
import { classes } from '../lib/classes.ts';
import { IconButton } from './buttons.tsx';

interface DialogProps {
  title: string;
  wide?: boolean;
  onClose(): void;
  children: ReactNode;
}

/** A modal that is open for as long as it is rendered. */
export function Dialog({ title, wide, onClose, children }: DialogProps): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    dialog.current?.showModal();
    dialog.current?.querySelector<HTMLElement>('input:not([type="hidden"]), select, textarea')?.focus();
    return () => opener?.focus();
  }, []);
  return (
    <dialog ref={dialog} className={classes('dialog', wide && 'wide')} aria-labelledby={titleId} onClose={onClose}>
      <div className="stack">
        <div className="row">
          <h2 id={titleId} className="truncate">
            {title}
          </h2>
          <IconButton className="push" icon={X} label="Close" onClick={onClose} />
        </div>
        {children}
      </div>
    </dialog>
  );
}
