import { quote } from './sql-text.ts';

/** Days to keep telemetry, by default and for single projects. Zero keeps it for ever. */
export interface Retention {
  days: number;
  projects: Record<string, number>;
}

export const DEFAULT_RETENTION: Retention = { days: 90, projects: {} };

/**
 * Each table that holds telemetry, with the time that its rows' age counts from. A row that can be replaced must
 * outlive the rows that it replaces, so those tables count from a time that only moves forward.
 */
export const TELEMETRY_TABLES = {
  span_data: 'toDateTime(start_time)',
  log_data: 'toDateTime(time)',
  trace_index: 'bucket + toIntervalMinute(5)',
  trace_data: 'start_hour + toIntervalHour(1)',
  call_data: 'start_hour + toIntervalHour(1)',
  score_data: 'written_at',
  update_data: 'toDateTime(received_at)',
  attachment_data: 'toDateTime(created_at)',
  file_data: 'toDateTime(created_at)',
} as const;

export const retentionDaysOf = (retention: Retention, project: string): number =>
  Object.hasOwn(retention.projects, project) ? (retention.projects[project] as number) : retention.days;

interface Rule {
  days: number;
  /** Null for every row. */
  condition: string | null;
}

function rulesOf({ days, projects }: Retention): Rule[] {
  const exceptions = Object.entries(projects)
    .filter(([, own]) => own !== days)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const list = (entries: [string, number][]): string => `(${entries.map(([name]) => quote(name)).join(', ')})`;
  const rules: Rule[] = [...new Set(exceptions.map(([, own]) => own))].map((own) => ({
    days: own,
    condition: `project IN ${list(exceptions.filter(([, other]) => other === own))}`,
  }));
  return [...rules, { days, condition: exceptions.length > 0 ? `project NOT IN ${list(exceptions)}` : null }];
}

/** The expression after `TTL`, or null when nothing expires. */
export function ttlClause(retention: Retention, time: string): string | null {
  const clauses = rulesOf(retention)
    .filter((rule) => rule.days > 0)
    .map(({ days, condition }) => `${time} + toIntervalDay(${days})${condition ? ` DELETE WHERE ${condition}` : ''}`);
  return clauses.length > 0 ? clauses.join(', ') : null;
}

/** True for rows within retention. TTL removes rows only when parts merge, so the views must hide them until then. */
export function withinRetention(retention: Retention, time: string): string {
  const terms = rulesOf(retention).map(({ days, condition }) =>
    [condition, days > 0 && `${time} >= now() - toIntervalSecond(${days * 86_400})`].filter(Boolean).join(' AND '),
  );
  return terms.includes('') ? '1' : `(${terms.join(' OR ')})`;
}

export function describeRetention(retention: Retention): string {
  const rules = rulesOf(retention).map(
    ({ days, condition }) => `${days > 0 ? `${days} days` : 'for ever'}${condition ? ` where ${condition}` : ''}`,
  );
  return `Kept ${rules.join('; ')}`;
}

/** Rows that start before this, in milliseconds since 1970, have expired. */
export function expiryMs(retention: Retention, project: string): number {
  const days = retentionDaysOf(retention, project);
  return days > 0 ? Date.now() - days * 86_400_000 : Number.NEGATIVE_INFINITY;
}
