import type { Retention } from '@spanhouse/store';
import type { retentionSettings } from './core.ts';
import type { Settings } from './resolve.ts';

/** Of any command, whether or not it has the flag for retention. */
export type PolicySettings = Partial<Omit<Settings<typeof retentionSettings>, 'isSet'>>;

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
