import { isDeepStrictEqual } from 'node:util';
import { Random } from '@spanhouse/demo';
import { listDeadLetters } from '@spanhouse/kafka';
import { withTimeout } from '../../packages/kafka/src/timing.ts';
import { totalLag } from '../services/kafka.ts';
import { until } from '../services/wait.ts';
import type { Deployment } from './deployment.ts';
import { EVALUATION_PROJECT } from './evaluation.ts';
import { faultsOf } from './faults.ts';
import { storedTotals, type Totals } from './ledger.ts';
import { Load } from './load.ts';

/** Only a run that has gone wrong waits this long, so they are generous. */
const FAULT_LIMIT_MS = 400_000;
const RECOVERY_LIMIT_MS = 180_000;

export interface Outcome {
  faults: string[];
  /** What was acknowledged, since the first fault. */
  ledger: Totals;
  /** By each route through the views. */
  stored: Totals[];
  /** Poison records sent, and distinct records in the dead-letter topic. */
  poison: { sent: number; setAside: number };
  lag: number;
  violations: string[];
}

export const isExact = ({ ledger, stored, poison, lag, violations }: Outcome): boolean =>
  isDeepStrictEqual(stored, [ledger, ledger]) && poison.sent === poison.setAside && lag + violations.length === 0;

/** Applies faults to a deployment under load. The ledger runs on, so a late duplicate fails a later fault. */
export class Trial {
  readonly load: Load;
  private readonly random: Random;

  constructor(
    private readonly deployment: Deployment,
    seed: number,
  ) {
    this.random = new Random(seed);
    this.load = new Load(() => deployment.receivers.map((receiver) => receiver.url), new Random(seed + 1));
  }

  /** Gives the first outcome that is exact, or the last one when time runs out. */
  async run(kind: string): Promise<Outcome> {
    const { deployment, load, random } = this;
    const faults = faultsOf(kind, random);
    const names = faults.map(([name]) => name);
    // Each has its own numbers, so that the order in which two of them draw does not matter.
    const strikes = faults.map(([, apply]) =>
      apply.bind(null, { deployment, load, random: new Random(random.int(0, 2 ** 30)) }),
    );
    load.start();
    try {
      await load.progress(random.int(1, 9));
      await withTimeout(FAULT_LIMIT_MS, Promise.all(strikes.map((strike) => strike())));
      await load.progress(random.int(1, 9));
      await withTimeout(RECOVERY_LIMIT_MS, load.finish());
      await deployment.healthy();
    } catch (cause) {
      await load.abandon();
      throw new Error(`Could not get through: ${names.join(' and ')}`, { cause });
    }

    const exact = async () => {
      // The lag comes first: once it is zero, every copy of a record has been inserted.
      const outcome = (await totalLag(deployment.cluster)) === 0 && (await this.observe(names));
      return outcome && isExact(outcome) ? outcome : undefined;
    };
    return until('exact totals', exact, RECOVERY_LIMIT_MS, 500).catch(() => this.observe(names));
  }

  private async observe(faults: string[]): Promise<Outcome> {
    const { cluster, clickhouse } = this.deployment;
    const lag = await totalLag(cluster);
    const stored = await storedTotals(clickhouse.engine().admin, `project != '${EVALUATION_PROJECT}'`);
    const setAside = new Set<string>();
    await listDeadLetters(cluster, ({ value }) => setAside.add(value.toString('hex')));
    const { ledger, violations, poisonSent } = this.load;
    return { faults, ledger, stored, poison: { sent: poisonSent, setAside: setAside.size }, lag, violations };
  }
}
