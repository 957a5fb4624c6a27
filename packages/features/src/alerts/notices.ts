import { savedTime } from '@spanhouse/model/api';
import type { Kysely } from 'kysely';
import { rounded } from '../core/watching.ts';
import type { EventType } from '../webhooks/contract.ts';
import { announce } from '../webhooks/index.ts';
import type { AlertRule } from './contract.ts';
import type { Status } from './status.ts';
import type { AlertRow, AlertTables } from './tables.ts';

function describe({ metric, window }: AlertRule, { value, names }: Status): string {
  if (value === null) return `${metric} has no data for the last ${window}`;
  return `${metric} is ${rounded(value)} over ${window}${names.length > 0 ? ` (${names.join(', ')})` : ''}`;
}

/** Tells of what changed from the row's status to `after`. `cause` says why an alert ends, if not by its figure. */
export async function announceChange(
  tx: Kysely<AlertTables>,
  row: AlertRow,
  after: Status,
  cause?: string,
): Promise<void> {
  const { id, project, name } = row;
  const rule = JSON.parse(row.rule) as AlertRule;
  const before = JSON.parse(row.status) as Status;
  const incident = after.incident ?? before.incident;
  const { metric, window, filter, above, below } = rule;
  const { state, value, names } = after;
  const tell = (type: EventType, summary: string, endpoint?: string | null): Promise<unknown> =>
    announce(tx, project, {
      type,
      source: `alert:${id}`,
      endpoint,
      summary: `The alert "${name}" ${summary}.`,
      path: after.traces_path ?? `/alerts/${encodeURIComponent(name)}`,
      data: {
        id,
        name,
        state,
        metric,
        value,
        above,
        below,
        window,
        filter,
        names,
        fired_at: incident && savedTime(incident.firedAt),
      },
    });
  if (after.incident && !before.incident) {
    const threshold = above === null ? `below ${below}` : `above ${above}`;
    await tell('alert.firing', `is firing: ${describe(rule, after)}, which is ${threshold}`, after.incident.endpoint);
  } else if (before.incident && !after.incident) {
    await tell('alert.resolved', `has ended: ${cause ?? describe(rule, after)}`, before.incident.endpoint);
  } else if (state === 'error' && before.state !== 'error') {
    await tell('alert.error', `cannot be evaluated: ${after.last_error}`);
  }
}
