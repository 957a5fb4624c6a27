import type { Feature } from '../core/feature.ts';
import { ledgerOf } from './ledger.ts';
import { operations } from './operations.ts';
import { migrations } from './tables.ts';
import { watchJob } from './watch.ts';

/** A kill switch must hold in every process within 2 s. */
const POLL_MS = 1000;

export const budgets: Feature = {
  operations,
  migrations,
  jobs: (services) => [watchJob(services)],
  tasks(services) {
    const ledger = ledgerOf(services);
    const keepUp = async (): Promise<void> => {
      await ledger.syncIfDue();
      await ledger.refusals.flush();
    };
    // Apart, so that one store's trouble does not hold up what is read from the other.
    return [
      { name: 'load_budgets', intervalMs: POLL_MS, run: keepUp },
      { name: 'read_spending', intervalMs: POLL_MS, run: async () => ledger.readDue() },
    ];
  },
};
