import type { Retention } from '@spanhouse/store';

import type { ProjectRules } from './rules.ts';

/** Of any command, whether or not it has the flag for retention. */
export interface PolicySettings extends ProjectRules {
  retentionDays?: number;
  configFile?: string;
}

/** What is not set stays as it is stored, so that a forgotten flag never deletes data. */
export function wantedRetention(settings: PolicySettings, stored: Retention): Retention {
  const configured = Object.entries(settings.projects ?? {}).flatMap(([name, { retention_days: days }]) =>
    days === undefined ? [] : [[name, days] as const],
  );
  return {
    days: settings.retentionDays ?? stored.days,
    projects: settings.projects ? Object.fromEntries(configured) : stored.projects,
  };
}
