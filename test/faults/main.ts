// npm run test:faults -- --seed 1 --faults 200 --only broker
import { parseArgs } from 'node:util';
import { Random } from '@spanhouse/demo';
import { BROKER_TOOLCHAIN, canRunBroker } from '../services/kafka.ts';
import { MOUNT_TOOLCHAIN } from '../services/small-disk.ts';
import { Deployment } from './deployment.ts';
import { canApply, FAULT_KINDS, roundsApart } from './faults.ts';
import { isExact, Trial } from './trial.ts';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    faults: { type: 'string', default: '200' },
    only: { type: 'string', default: '' },
  },
});
const [seed, count] = [Number(values.seed), Number(values.faults)];
if (!Number.isInteger(seed) || !Number.isInteger(count) || count < 1) {
  throw new Error('--seed and --faults take whole numbers');
}
if (!canRunBroker()) throw new Error(`The fault suite needs ${BROKER_TOOLCHAIN}`);
for (const kind of FAULT_KINDS.filter((one) => !canApply(one))) {
  console.warn(`Skipped: "${kind}" needs ${MOUNT_TOOLCHAIN}`);
}
const kinds = FAULT_KINDS.filter((kind) => kind.includes(values.only) && canApply(kind));
if (kinds.length === 0) throw new Error(`--only takes a part of one of these: ${FAULT_KINDS.join('; ')}`);

/** Rounds of the kinds, each in an order that the seed decides. */
function plan(random: Random): string[] {
  const planned: string[] = [];
  for (let round = 0; planned.length < count; round++) {
    const due = kinds.filter((kind) => round % roundsApart(kind) === 0).map((kind) => ({ kind, at: random.float() }));
    planned.push(...due.sort((a, b) => a.at - b.at).map(({ kind }) => kind));
  }
  return planned.slice(0, count);
}

const runs: { kind: string; exact: boolean; seconds: number }[] = [];

function printTable(): void {
  const rows = kinds.map((kind) => {
    const own = runs.filter((run) => run.kind === kind).sort((a, b) => a.seconds - b.seconds);
    const [median, longest] = [own[own.length >> 1], own.at(-1)].map((run) => Math.round(run?.seconds ?? 0));
    const exact = own.filter((run) => run.exact).length;
    return [kind, { runs: own.length, exact, 'median, s': median, 'longest, s': longest }];
  });
  console.table(Object.fromEntries(rows));
}

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));
const deployment = await Deployment.start();
const trial = new Trial(deployment, seed);
process.once('exit', () => {
  printTable();
  const { ledger, retries } = trial.load;
  console.log(`${runs.filter((run) => run.exact).length} of ${count} faults were exact with seed ${seed}.`, {
    ...ledger,
    retries,
  });
});
for (const kind of plan(new Random(-seed))) {
  const began = performance.now();
  const outcome = await trial.run(kind).catch((error: Error) => error);
  const [exact, seconds] = [!(outcome instanceof Error) && isExact(outcome), (performance.now() - began) / 1000];
  runs.push({ kind, exact, seconds });
  if (outcome instanceof Error || !exact) {
    console.error(`Wrong after "${kind}":`, outcome);
    for (const one of [...deployment.receivers, ...deployment.writers.map((writer) => writer.process)]) {
      console.error(one.log().slice(-6000));
    }
    break;
  }
  console.log(
    `${runs.length}. ${outcome.faults.join(' and ')}: exact at ${outcome.ledger.spans} spans, ${seconds.toFixed(1)} s`,
  );
}
await deployment.stop();
process.exit(runs.every((run) => run.exact) ? 0 : 1);
