import { type Json, RequestError } from '@spanhouse/model';
import { notFound, showLabel } from './catalog.ts';
import { BUCKETS, LATEST, type Label, type Share } from './contract.ts';
import type { Edit } from './edit.ts';
import { bucketsOf, resplit, rolledBack, type Split, sharesOf } from './split.ts';

export interface Reason {
  message?: string | null;
  evidence?: Json;
}

function checkMovable(label: string): void {
  if (label === LATEST)
    throw new RequestError(
      'bad_request',
      `the label ${LATEST} always points to the newest version, and cannot be changed`,
    );
}

async function checkShares({ tx, prompt }: Edit, shares: readonly Share[]): Promise<void> {
  const total = shares.reduce((sum, { weight }) => sum + bucketsOf(weight), 0);
  if (total !== BUCKETS)
    throw new RequestError('bad_request', `the weights of rollout add up to ${(100 * total) / BUCKETS}, not to 100`);
  const versions = shares.map(({ version }) => version);
  if (new Set(versions).size < versions.length) throw new RequestError('bad_request', 'rollout names a version twice');
  const rows = await tx
    .selectFrom('prompt_versions')
    .select('version')
    .where('prompt_id', '=', prompt.id)
    .where('version', 'in', versions)
    .execute();
  const missing = versions.find((version) => !rows.some((row) => row.version === version));
  if (missing) throw notFound(prompt.name, `version ${missing}`);
}

async function existing(edit: Edit, label: string): Promise<Split> {
  checkMovable(label);
  const split = (await edit.splits()).get(label);
  if (!split) throw notFound(edit.prompt.name, `label ${label}`);
  return split;
}

/** Every move of a label ends here. */
async function move(
  edit: Edit,
  kind: 'label_moved' | 'label_rolled_back',
  label: string,
  from: Split | undefined,
  to: Split,
  { message = null, evidence = null }: Reason,
): Promise<Label> {
  const shown = showLabel(edit.prompt.name, await edit.setSplit(label, to));
  await edit.record({
    kind,
    label,
    version: shown.version,
    from: from ? sharesOf(from) : null,
    to: sharesOf(to),
    message,
    evidence,
  });
  return shown;
}

export async function moveLabel(
  edit: Edit,
  label: string,
  shares: readonly Share[],
  reason: Reason = {},
): Promise<Label> {
  checkMovable(label);
  await checkShares(edit, shares);
  const from = (await edit.splits()).get(label);
  return move(edit, 'label_moved', label, from, resplit(from, shares), reason);
}

export async function rollBackLabel(edit: Edit, label: string, reason: Reason = {}): Promise<Label> {
  const from = await existing(edit, label);
  const to = rolledBack(from);
  if (!to) throw new RequestError('conflict', `no earlier version has had all the traffic of the label ${label}`);
  return move(edit, 'label_rolled_back', label, from, to, reason);
}

export async function removeLabel(edit: Edit, label: string): Promise<void> {
  const from = await existing(edit, label);
  await edit.tx
    .deleteFrom('prompt_labels')
    .where('prompt_id', '=', edit.prompt.id)
    .where('label', '=', label)
    .execute();
  await edit.record({ kind: 'label_deleted', label, from: sharesOf(from) });
}
