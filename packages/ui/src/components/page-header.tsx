import { ChevronRight } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { navigate, usePathname } from 'wouter/use-browser-location';
import { useTitle } from '../lib/hooks.ts';
import { useHotkeys } from '../lib/hotkeys.ts';
import { pageUrl } from '../lib/url-state.ts';
import { listUrl } from '../shell/list-memory.ts';
import { Tabs } from './tabs.tsx';

interface PageHeaderProps {
  parent: { path: string; label: string };
  title: string;
  /** Beside the title. */
  extras?: ReactNode;
  children?: ReactNode;
}

export function PageHeader({ parent, title, extras, children }: PageHeaderProps): ReactNode {
  useTitle(title);
  useHotkeys({ u: () => navigate(listUrl(parent.path)) });
  return (
    <div className="page-header stack">
      <div className="row">
        <Link className="muted" href={listUrl(parent.path)}>
          {parent.label}
        </Link>
        <ChevronRight className="muted" />
        <h1 className="truncate" title={title} dir="auto">
          {title || 'Unnamed'}
        </h1>
        {extras}
      </div>
      {children}
    </div>
  );
}

/** The bar at the top of a section's first page. Its children, such as a button that adds a row, go to the right. */
export function Toolbar({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  useTitle(title);
  return (
    <div className="toolbar">
      <h1 className="grow">{title}</h1>
      {children}
    </div>
  );
}

/** A `Toolbar` for one of several pages of a section, which are given by their paths. */
export function TabbedToolbar({ pages, children }: { pages: Record<string, string>; children?: ReactNode }): ReactNode {
  const path = usePathname();
  useTitle(pages[path]);
  const tabs = Object.entries(pages).map(([id, label]) => ({ id, label }));
  return (
    <div className="toolbar">
      <h1 className="visually-hidden">{pages[path]}</h1>
      <Tabs label="Pages" tabs={tabs} selected={path} onSelect={(id) => navigate(pageUrl(id))} />
      <span className="push" />
      {children}
    </div>
  );
}
