import type { Me } from '@spanhouse/features/access/contract';
import { Keyboard, LogOut, Monitor, Moon, Plug, Sun } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { navigate, usePathname } from 'wouter/use-browser-location';
import { signOut } from '../api/keys.ts';
import { IconButton } from '../components/buttons.tsx';
import { MenuItem, Popover } from '../components/popover.tsx';
import { useHotkeys } from '../lib/hotkeys.ts';
import { useStored } from '../lib/stored.ts';
import { pageUrl, useUrlParams } from '../lib/url-state.ts';
import logo from './logo.svg?no-inline';
import { ProjectMenu } from './project-menu.tsx';
import { ShortcutsDialog } from './shortcuts.tsx';
import { theme } from './theme.ts';

const SECTIONS = [
  { path: '/traces', label: 'Traces', key: 't' },
  { path: '/sessions', label: 'Sessions', key: 's' },
  { path: '/users', label: 'Users', key: 'u' },
  { path: '/overview', label: 'Overview', key: 'o' },
  { path: '/sql', label: 'SQL', key: 'q' },
  { path: '/prices', label: 'Prices', key: 'p' },
  { path: '/emitters', label: 'Emitters', key: 'e' },
];

const THEMES = [
  { value: null, label: 'System', icon: <Monitor /> },
  { value: 'light', label: 'Light', icon: <Sun /> },
  { value: 'dark', label: 'Dark', icon: <Moon /> },
];

function ThemeMenu(): ReactNode {
  const current = useStored(theme);
  const { icon } = THEMES.find(({ value }) => value === current) ?? { icon: <Monitor /> };
  return (
    <Popover label="Theme" triggerClass="quiet icon" align="end" trigger={icon}>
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

export function TopBar({ me }: { me: Me }): ReactNode {
  const here = usePathname().replace('/compare', '/traces');
  const params = useUrlParams();
  const [helping, setHelping] = useState(false);
  // A chosen time range follows the user from section to section.
  const urlOf = (path: string): string => pageUrl(path, { since: params.get('since'), until: params.get('until') });
  useHotkeys({
    '?': () => setHelping(true),
    ...Object.fromEntries(SECTIONS.map(({ path, key }) => [`g ${key}`, () => navigate(urlOf(path))])),
  });
  return (
    <header className="top-bar">
      <Link className="row brand" href={pageUrl('/traces')}>
        <img src={logo} alt="" width={20} height={20} />
        Spanhouse
      </Link>
      <nav aria-label="Sections">
        {SECTIONS.map(({ path, label }) => (
          <Link
            key={path}
            className="button quiet"
            href={urlOf(path)}
            aria-current={here.startsWith(path) ? 'page' : undefined}
          >
            {label}
          </Link>
        ))}
      </nav>
      <span className="push" />
      <ProjectMenu me={me} />
      <Link className="button quiet" href={pageUrl('/setup')} aria-current={here === '/setup' ? 'page' : undefined}>
        <Plug />
        Connect
      </Link>
      <ThemeMenu />
      <IconButton icon={Keyboard} label="Keyboard shortcuts (?)" onClick={() => setHelping(true)} />
      {me.auth === 'on' && <IconButton icon={LogOut} label="Sign out" onClick={signOut} />}
      {helping && <ShortcutsDialog onClose={() => setHelping(false)} />}
    </header>
  );
}
