// The changes that a guard makes to its label. The feature `guards` decides on them.
import { randomUUID } from 'node:crypto';
import { type Json, RequestError } from '@spanhouse/model';
import { enqueue } from '@spanhouse/state';
import { GUARD_JOB, type Guard, type GuardDraft } from '../guards/contract.ts';
import type { Label, Share } from './contract.ts';
import type { Edit } from './edit.ts';
import { checkMovable, checkShares, existing, move } from './labels.ts';
import { resplit, sharesOf, stableVersion } from './split.ts';

export async function startGuardedRollout(
  edit: Edit,
  label: string,
  shares: readonly Share[],
  draft: GuardDraft,
  message?: string | null,
): Promise<Label> {
  checkMovable(label);
  await checkShares(edit, shares);
  const from = (await edit.splits()).get(label);
  const to = resplit(from, shares);
  const baseline = stableVersion(to);
  const [candidate, ...others] = sharesOf(to).filter(({ version }) => version !== baseline);
  if (!candidate || others.length > 0) {
    throw new RequestError('bad_request', 'a guard needs a rollout that gives traffic to exactly two versions');
  }
  const now = edit.signature.created_at;
  to.guard = {
    ...draft,
    id: randomUUID(),
    baseline,
    candidate: candidate.version,
    step_count: 1 + draft.steps.filter((step) => step > candidate.weight && step < 100).length,
    started_at: now,
    step_started_at: now,
    state: 'waiting',
    reason: 'There is too little traffic: the rollout has just begun.',
  };
  const { project, name } = edit.prompt;
  await enqueue(edit.tx, { kind: GUARD_JOB, project, key: `${label} ${name}`, payload: { name, label } });
  return move(edit, 'label_moved', label, from, to, { message });
}

/** Changes what the guard says, and nothing else of the label. */
export async function setGuard(edit: Edit, label: string, guard: Guard): Promise<void> {
  await edit.tx
    .updateTable('prompt_labels')
    .set({ split: JSON.stringify({ ...(await existing(edit, label)), guard }) })
    .where((eb) => eb.and({ prompt_id: edit.prompt.id, label }))
    .execute();
}

/** Gives the new version `weight`. With 0 that is a rollback. */
export async function moveByGuard(
  edit: Edit,
  label: string,
  guard: Guard,
  weight: number,
  evidence: Json,
): Promise<void> {
  const from = await existing(edit, label);
  const to = resplit(from, [
    { version: guard.baseline, weight: 100 - weight },
    { version: guard.candidate, weight },
  ]);
  const reason = { message: guard.reason, evidence, endpoint: guard.endpoint };
  await move(edit, weight === 0 ? 'label_rolled_back' : 'label_moved', label, from, { ...to, guard }, reason);
}
