// Looks at a guarded rollout, and moves its label.
//
// Invariants:
// - A move, its evidence and its webhook are one transaction.
// - A decision is applied only if the label still has the guard, at the step, that it was made for. So a person's move
//   always wins, and two workers cannot both act.
import { durationMs, savedTime } from '@spanhouse/model/api';
import type { Job, JobKind, JobOutcome } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import { look } from '../core/watching.ts';
import type { Label } from '../prompts/contract.ts';
import { catalogOf, edit, moveByGuard, setGuard } from '../prompts/index.ts';
import { GUARD_JOB, type Guard, type GuardComparison, isOver } from './contract.ts';
import { type Decision, decide } from './decide.ts';
import { compareVersions } from './samples.ts';
import type { GuardTables } from './tables.ts';

export const weightOf = ({ rollout, version }: Label, { candidate }: Guard): number =>
  rollout?.find((share) => share.version === candidate)?.weight ?? (version === candidate ? 100 : 0);

async function apply(
  services: Services,
  project: string,
  shown: Label,
  { weight, ...status }: Decision,
  comparisons: GuardComparison[],
): Promise<void> {
  const { name, label } = shown;
  const guard = shown.guard as Guard;
  await edit(services, { project, name, actor: 'guard' }, async (change) => {
    const current = change.row && (await change.splits()).get(label)?.guard;
    if (!current || isOver(current) || current.id !== guard.id || current.step_started_at !== guard.step_started_at)
      return;
    if (weight === undefined) return setGuard(change, label, { ...guard, ...status });
    const { baseline, candidate, step_started_at: since } = guard;
    const until = savedTime(Date.now());
    const evidence = { baseline, candidate, weight: weightOf(shown, guard), since, until, comparisons };
    await moveByGuard(change, label, { ...guard, ...status, step_started_at: until }, weight, evidence);
  });
}

async function watch(services: Services, job: Job): Promise<JobOutcome> {
  const { project, payload } = job;
  const { name, label } = payload as Pick<Label, 'name' | 'label'>;
  const catalog = catalogOf(services);
  await catalog.sync();
  const entry = (await catalog.entries(project)).find(({ about }) => about.name === name);
  const shown = entry?.labels.get(label)?.shown;
  const guard = shown?.guard;
  if (!entry || !shown || !guard || isOver(guard)) return undefined;

  const { found, problem, restMs } = await look(services, job, (context) => compareVersions(context, name, guard));
  const comparisons = found ?? [];
  const row = {
    prompt_id: entry.id,
    label,
    project,
    guard_id: guard.id,
    looked_at: Date.now(),
    found: JSON.stringify(comparisons),
  };
  if (found) {
    await stateOf(services)
      .db<GuardTables>()
      .insertInto('guard_looks')
      .values(row)
      .onConflict((old) => old.columns(['prompt_id', 'label']).doUpdateSet(row))
      .execute();
  } else if (guard.state !== 'error')
    services.logger.warn({ project, label, cause: problem }, 'a guard cannot compare versions');
  const decision: Decision = found
    ? decide(guard, weightOf(shown, guard), found, Date.now())
    : { state: 'error', reason: `The rollout stays as it is, because ${problem}.` };
  if (decision.weight !== undefined || decision.reason !== guard.reason)
    await apply(services, project, shown, decision, comparisons);
  return { againInMs: Math.max(durationMs(guard.every), restMs) };
}

export const guardJob = (services: Services): JobKind => ({
  kind: GUARD_JOB,
  concurrency: 4,
  run: (job) => watch(services, job),
});
