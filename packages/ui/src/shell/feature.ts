import type { TraceDetail, TraceSpan } from '@spanhouse/features/traces/contract';
import type { Scope } from '@spanhouse/model';
import type { LucideIcon } from 'lucide-react';
import { type ComponentType, lazy } from 'react';
import type { Filter } from '../filters/fields.ts';
import type { TimeRange } from '../filters/time-range.ts';

/** The places to which a feature can add, each with what it is told there. */
export interface Targets {
  /** The selected span of a trace. */
  span: { trace: TraceDetail; span: TraceSpan };
  trace: { trace: TraceDetail };
  /** The ticked rows of the trace list, of which there is at least one. */
  selection: { traceIds: string[]; clearSelection?(): void };
  /** What the trace list is narrowed to. `filter` holds neither the time range nor the search text. */
  filter: { filter: Filter; range: TimeRange; search: string | null };
}

export type Slot = keyof Targets;

/** The props of an action's dialog. */
export type DialogProps<Name extends Slot> = Targets[Name] & { onClose(): void };

/** A button or a menu item, as its place draws it. It is a link, or it opens a dialog. */
export type Action<Name extends Slot> = {
  label: string;
  icon: LucideIcon;
  /** It is hidden from a key that does not cover this scope. */
  needs?: Scope;
  appliesTo?(target: Targets[Name]): boolean;
} & ({ url(target: Targets[Name]): string } | { dialog: ComponentType<DialogProps<Name>> });

/** What `features/NAME/index.ts` exports as `feature`. That file is in the first download, so it loads the rest lazily. */
export interface Feature {
  /** By route pattern, each under a path of `sections.ts`. The first that matches is shown. */
  pages?: Record<string, ComponentType>;
  actions?: { [Name in Slot]?: Action<Name>[] };
  /** Drawn below a trace's header, and at the end of a span's content. */
  panels?: { [Name in 'trace' | 'span']?: ComponentType<Targets[Name]>[] };
  /** For the list that `?` opens: by place, the keys and what they do. */
  shortcuts?: Record<string, [keys: string, action: string][]>;
}

function notDownloaded(cause: unknown): never {
  throw new Error('The server cannot be reached, or has been upgraded since this page was opened.', { cause });
}

/** A module's component, which is downloaded when it is first drawn. */
export const lazyExport = <Name extends string, Module extends Record<Name, ComponentType<never>>>(
  load: () => Promise<Module>,
  name: Name,
): Module[Name] =>
  lazy(async () => ({
    default: (await load().catch(notDownloaded))[name] as ComponentType,
  })) as unknown as Module[Name];
