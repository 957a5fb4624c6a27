import { Check } from 'lucide-react';
import { type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react';
import { classes } from '../lib/classes.ts';
import { moveFocus, useHotkeys } from '../lib/hotkeys.ts';

const STOPS = '.menu-item:not(label), input:not([type="datetime-local"])';

interface PopoverProps {
  label: string;
  trigger: ReactNode;
  triggerClass?: string;
  align?: 'end' | 'above';
  hotkey?: string;
  children(close: () => void): ReactNode;
}

export function Popover({ label, trigger, triggerClass, align, hotkey, children }: PopoverProps): ReactNode {
  const [open, setOpen] = useState(false);
  const anchor = useRef<HTMLDivElement>(null);
  const button = useRef<HTMLButtonElement>(null);
  useHotkeys(hotkey ? { [hotkey]: () => setOpen(true) } : {});
  useEffect(() => {
    if (!open) return;
    moveFocus(anchor.current, STOPS, 1);
    const closeIfOutside = ({ target }: Event): void => {
      if (!anchor.current?.contains(target as Node)) setOpen(false);
    };
    const listening = new AbortController();
    for (const type of ['pointerdown', 'focusin']) document.addEventListener(type, closeIfOutside, listening);
    return () => listening.abort();
  }, [open]);

  const close = (): void => {
    setOpen(false);
    button.current?.focus();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = event.key === 'ArrowDown' ? 1 : event.key === 'ArrowUp' ? -1 : null;
    if (event.key === 'Escape') close();
    else if (step && (event.target as Element).matches(STOPS)) moveFocus(anchor.current, STOPS, step);
    else return;
    event.preventDefault();
  };
  return (
    <div className="popover-anchor" ref={anchor}>
      <button
        type="button"
        ref={button}
        className={classes('button', triggerClass)}
        title={hotkey ? `${label} (${hotkey})` : label}
        aria-haspopup="dialog"
        aria-expanded={open}
        onClick={() => setOpen(!open)}
      >
        {trigger}
      </button>
      {open && (
        <div className={classes('popover', align)} role="dialog" aria-label={label} onKeyDown={onKeyDown}>
          {children(close)}
        </div>
      )}
    </div>
  );
}

export function MenuItem(props: { chosen?: boolean; onClick(): void; children: ReactNode }): ReactNode {
  return (
    <button type="button" className="menu-item" aria-current={props.chosen || undefined} onClick={props.onClick}>
      {props.children}
      {props.chosen && <Check className="push" />}
    </button>
  );
}
