// How an alert goes from state to state. No I/O.
//
// Invariants:
// - An incident opens once, when the alert fires, and closes once, when a query that worked finds no breach.
// - A query that failed says nothing about the figure: it neither opens nor closes an incident, nor restarts `for`.
import { durationMs } from '@spanhouse/model/api';
import type { AlertEvent, AlertRule, AlertState, Measurement } from './contract.ts';

export type Finding = Omit<AlertEvent, 'time' | 'state'>;

export interface Status extends Finding {
  state: AlertState;
  since: number;
  evaluatedAt: number | null;
  /** When the threshold was first found crossed, while it still is. */
  crossedAt: number | null;
  /** The endpoint that was told of the start is told of the end. */
  incident: { firedAt: number; endpoint: string | null } | null;
}

export const NOTHING_FOUND: Finding = { value: null, names: [], last_error: null, traces_path: null };

export const unevaluated = (now: number): Status => ({
  ...NOTHING_FOUND,
  state: 'no_data',
  since: now,
  evaluatedAt: null,
  crossedAt: null,
  incident: null,
});

export const crosses = ({ above, below }: Measurement, value: number | null): boolean =>
  value !== null && ((above !== null && value > above) || (below !== null && value < below));

export function nextStatus(rule: AlertRule, before: Status, finding: Finding, now: number): Status {
  const enter = (state: AlertState, rest: Partial<Status>): Status => ({
    ...before,
    ...finding,
    state,
    since: state === before.state ? before.since : now,
    evaluatedAt: now,
    ...rest,
  });
  if (finding.last_error !== null) return enter('error', {});
  if (!crosses(rule, finding.value)) {
    return enter(finding.value === null ? 'no_data' : 'ok', { crossedAt: null, incident: null });
  }
  const crossedAt = before.crossedAt ?? now;
  if (!before.incident && now - crossedAt < durationMs(rule.for)) return enter('pending', { crossedAt });
  return enter('firing', { crossedAt, incident: before.incident ?? { firedAt: now, endpoint: rule.endpoint } });
}
