import { KeyRound } from 'lucide-react';
import type { ReactNode } from 'react';
import { useMay } from '../../api/queries.ts';
import { Empty } from '../../components/states.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { useTitle } from '../../lib/hooks.ts';
import { setUrlParams, useUrlParams } from '../../lib/url-state.ts';
import { AuditLog } from './audit-log.tsx';
import { Connections, DataRules } from './configuration.tsx';
import { Keys } from './keys.tsx';

const TABS = [
  { id: 'keys', label: 'Keys', Content: Keys },
  { id: 'data', label: 'Data', Content: DataRules },
  { id: 'connections', label: 'Connections', Content: Connections },
  { id: 'audit', label: 'Audit log', Content: AuditLog },
] as const;

export function SettingsPage(): ReactNode {
  useTitle('Settings');
  const inUrl = useUrlParams().get('tab');
  const { id, Content } = TABS.find((tab) => tab.id === inUrl) ?? TABS[0];
  if (!useMay('admin')) {
    return (
      <Empty icon={KeyRound} title="Settings need an admin key">
        <p>Sign out, and sign in with an admin key of the project.</p>
      </Empty>
    );
  }
  return (
    <>
      <div className="toolbar">
        <h1>Settings</h1>
        <Tabs label="Settings" tabs={TABS} selected={id} onSelect={(tab) => setUrlParams({ tab })} />
      </div>
      <Content />
    </>
  );
}
