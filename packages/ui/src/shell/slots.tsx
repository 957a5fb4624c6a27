import { ChevronDown } from 'lucide-react';
import { type ComponentType, type ReactNode, Suspense, useState } from 'react';
import { Link } from 'wouter';
import { mayUse, useMe } from '../api/queries.ts';
import { MenuItem, Popover } from '../components/popover.tsx';
import { FaultBoundary } from '../components/states.tsx';
import { classes } from '../lib/classes.ts';
import type { Action, Slot, Targets } from './feature.ts';
import { FEATURES } from './registry.ts';

interface SlotProps<Name extends Slot> {
  slot: Name;
  target: Targets[Name];
}

interface Offered<Name extends Slot> {
  actions: Action<Name>[];
  open(action: Action<Name>): void;
  /** The dialog that is open. It is drawn outside the menu, which closes. */
  dialog: ReactNode;
}

function useActions<Name extends Slot>({ slot, target }: SlotProps<Name>): Offered<Name> {
  const me = useMe().data;
  const [opened, open] = useState<Action<Name> | null>(null);
  const actions = FEATURES.flatMap(({ actions }) => (actions?.[slot] ?? []) as Action<Name>[]).filter(
    ({ needs = 'read', appliesTo }) => mayUse(me, needs) && (appliesTo?.(target) ?? true),
  );
  const Opened = opened && 'dialog' in opened && (opened.dialog as ComponentType<{ onClose(): void }>);
  const dialog = Opened && (
    <FaultBoundary>
      <Suspense>
        <Opened {...(target as object)} onClose={() => open(null)} />
      </Suspense>
    </FaultBoundary>
  );
  return { actions, open, dialog };
}

/** The features' actions for a place, as buttons. */
export function ActionButtons<Name extends Slot>(props: SlotProps<Name> & { compact?: boolean }): ReactNode {
  const { actions, open, dialog } = useActions(props);
  const className = classes('button', props.compact && 'compact');
  return (
    <>
      {actions.map((action) => {
        const { label, icon: Icon } = action;
        return 'url' in action ? (
          <Link key={label} className={className} href={action.url(props.target)}>
            <Icon className="muted" />
            {label}
          </Link>
        ) : (
          <button key={label} type="button" className={className} onClick={() => open(action)}>
            <Icon className="muted" />
            {label}
          </button>
        );
      })}
      {dialog}
    </>
  );
}

/** The same in a menu, where room is short. */
export function ActionMenu<Name extends Slot>(props: SlotProps<Name> & { label: string }): ReactNode {
  const { actions, open, dialog } = useActions(props);
  if (actions.length === 0) return dialog;
  const trigger = (
    <>
      Actions
      <ChevronDown className="muted" />
    </>
  );
  const item = (action: Action<Name>, close: () => void): ReactNode => {
    const { label, icon: Icon } = action;
    const choose = (): void => {
      close();
      open(action);
    };
    return 'url' in action ? (
      <Link key={label} className="menu-item" href={action.url(props.target)} onClick={close}>
        <Icon className="muted" />
        {label}
      </Link>
    ) : (
      <MenuItem key={label} onClick={choose}>
        <Icon className="muted" />
        {label}
      </MenuItem>
    );
  };
  return (
    <>
      <Popover label={props.label} align="end" trigger={trigger}>
        {(close) => actions.map((action) => item(action, close))}
      </Popover>
      {dialog}
    </>
  );
}

export function Panels<Name extends 'trace' | 'span'>({ slot, target }: SlotProps<Name>): ReactNode {
  const panels = FEATURES.flatMap(({ panels }) => (panels?.[slot] ?? []) as ComponentType<object>[]);
  return [...panels.entries()].map(([position, Panel]) => (
    <FaultBoundary key={position}>
      <Suspense>
        <Panel {...target} />
      </Suspense>
    </FaultBoundary>
  ));
}
