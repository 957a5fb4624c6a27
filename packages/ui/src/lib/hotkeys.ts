import { useEffect, useEffectEvent } from 'react';

const SEQUENCE_MS = 1200;
const TYPING = 'input:not([type="checkbox"]), textarea, select, dialog, .popover';

let leader: KeyboardEvent | null = null;

/** The key, or `g t` for a key that follows g. */
function chordOf(event: KeyboardEvent): string {
  if (leader && leader !== event && event.timeStamp - leader.timeStamp < SEQUENCE_MS) return `g ${event.key}`;
  if (event.key === 'g') leader = event;
  return event.key;
}

/** Keys that work anywhere on the page, except while typing or in a dialog or menu. */
export function useHotkeys(actions: Record<string, () => void>): void {
  const onKeyDown = useEffectEvent((event: KeyboardEvent): void => {
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target instanceof Element && event.target.closest(TYPING)) return;
    const chord = chordOf(event);
    const action = actions[chord];
    if (!action) return;
    if (chord !== event.key) leader = null;
    event.preventDefault();
    action();
  });
  useEffect(() => {
    document.addEventListener('keydown', onKeyDown);
    return () => document.removeEventListener('keydown', onKeyDown);
  }, []);
}

/** Moves the focus among the elements that match, starting from the first when none has it. */
export function moveFocus(container: Element | null, selector: string, step: 1 | -1): void {
  const items = [...(container?.querySelectorAll<HTMLElement>(selector) ?? [])];
  const current = items.indexOf(document.activeElement as HTMLElement);
  items[current < 0 ? 0 : current + step]?.focus();
}
