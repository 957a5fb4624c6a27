import type { Me } from '@spanhouse/features/access/contract';
import { Keyboard, LogOut, Monitor, Moon, Sun } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { navigate, usePathname } from 'wouter/use-browser-location';
import { signOut } from '../api/keys.ts';
import { IconButton } from '../components/buttons.tsx';
import { MenuItem, Popover } from '../components/popover.tsx';
import { useHotkeys } from '../lib/hotkeys.ts';
import { useStored } from '../lib/stored.ts';
import { pageUrl, useUrlParams } from '../lib/url-state.ts';
import { sectionAt } from '../sections.ts';
import logo from './logo.svg?no-inline';
import { ProjectMenu } from './project-menu.tsx';
import { NAVIGATION } from './registry.ts';
import { ShortcutsDialog } from './shortcuts.tsx';
import { theme } from './theme.ts';

const THEMES = [
  { value: null, label: 'System', icon: <Monitor /> },
  { value: 'light', label: 'Light', icon: <Sun /> },
  { value: 'dark', label: 'Dark', icon: <Moon /> },
];

function ThemeMenu(): ReactNode {
  const current = useStored(theme);
  const { icon } = THEMES.find(({ value }) => value === current) ?? { icon: <Monitor /> };
  return (
    <Popover label="Theme" triggerClass="quiet icon" align="above" trigger={icon}>
      {(close) =>
        THEMES.map(({ value, label, icon }) => (
          <MenuItem
            key={label}
            chosen={value === current}
            onClick={() => {
              theme.set(value);
              close();
            }}
          >
            {icon}
            {label}
          </MenuItem>
        ))
      }
    </Popover>
  );
}

export function Sidebar({ me }: { me: Me }): ReactNode {
  const here = sectionAt(usePathname());
  const params = useUrlParams();
  const [helping, setHelping] = useState(false);
  // A chosen time range follows the user from section to section.
  const urlOf = (path: string): string => pageUrl(path, { since: params.get('since'), until: params.get('until') });
  const sections = NAVIGATION.flatMap(([, sections]) => sections);
  useHotkeys({
    '?': () => setHelping(true),
    ...Object.fromEntries(sections.map(({ path, key }) => [`g ${key}`, () => navigate(urlOf(path))])),
  });
  return (
    <header className="sidebar">
      <Link className="row brand" href={pageUrl('/traces')}>
        <img src={logo} alt="" width={20} height={20} />
        <span className="sidebar-label">Spanhouse</span>
      </Link>
      <ProjectMenu me={me} />
      <nav aria-label="Sections">
        {NAVIGATION.map(([title, sections]) => (
          <div key={title} className="sidebar-group">
            <div className="section-title sidebar-label">{title}</div>
            {sections.map(({ path, label, icon: Icon, key }) => (
              <Link
                key={path}
                className="button quiet"
                href={urlOf(path)}
                title={`${label} (g ${key})`}
                aria-current={path === here?.path ? 'page' : undefined}
              >
                <Icon />
                <span className="sidebar-label">{label}</span>
              </Link>
            ))}
          </div>
        ))}
      </nav>
      <div className="sidebar-end">
        <ThemeMenu />
        <IconButton icon={Keyboard} label="Keyboard shortcuts (?)" onClick={() => setHelping(true)} />
        {me.auth === 'on' && <IconButton icon={LogOut} label="Sign out" onClick={signOut} />}
      </div>
      {helping && <ShortcutsDialog onClose={() => setHelping(false)} />}
    </header>
  );
}
