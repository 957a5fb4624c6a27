import type { Me } from '@spanhouse/features/access/contract';
import type { listProjects } from '@spanhouse/features/operator/contract';
import { ChevronDown, Folder } from 'lucide-react';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { useGet } from '../api/queries.ts';
import { MenuItem, Popover } from '../components/popover.tsx';
import { currentParam, withParams } from '../lib/url-state.ts';
import { sectionAt } from '../sections.ts';

export const projectOf = (me: Me | undefined): string => me?.project ?? currentParam('project') ?? 'default';

export function openProject(name: string): void {
  const section = sectionAt(location.pathname)?.path ?? '/traces';
  navigate(withParams(section, { project: name === 'default' ? null : name }));
}

export const seesAllProjects = (me: Me | undefined): boolean => me?.auth === 'off' || me?.scope === 'operator';

/** The projects that hold traces, for someone who sees them all. */
export function useProjects(enabled: boolean): string[] {
  return useGet<typeof listProjects>('/projects', {}, { enabled }).data?.data ?? [];
}

function ProjectList({ current, close }: { current: string; close(): void }): ReactNode {
  const projects = useProjects(true);
  const choose = (name: string): void => {
    close();
    openProject(name);
  };
  return (
    <>
      <div className="filter-options">
        {[...new Set([current, ...projects])].sort().map((name) => (
          <MenuItem key={name} chosen={name === current} onClick={() => choose(name)}>
            {name}
          </MenuItem>
        ))}
      </div>
      <hr />
      <form action={(form) => choose(String(form.get('project')))}>
        <input
          className="input"
          name="project"
          required
          pattern="[A-Za-z0-9][\w.\-]{0,63}"
          aria-label="Another project"
          placeholder="Another project"
        />
      </form>
    </>
  );
}

export function ProjectMenu({ me }: { me: Me }): ReactNode {
  const name = (
    <>
      <Folder />
      <span className="truncate sidebar-label">{projectOf(me)}</span>
    </>
  );
  if (!seesAllProjects(me)) {
    return (
      <span className="row muted project" title={`Signed in with a key of scope ${me.scope}`}>
        {name}
      </span>
    );
  }
  const trigger = (
    <>
      {name}
      <ChevronDown className="push sidebar-label" />
    </>
  );
  return (
    <Popover label="Project" triggerClass="project" trigger={trigger}>
      {(close) => <ProjectList current={projectOf(me)} close={close} />}
    </Popover>
  );
}
