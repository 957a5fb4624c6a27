import { afterAll, beforeAll, expect, it } from 'vitest';
import { BROKER_TOOLCHAIN, canRunBroker } from '../services/kafka.ts';
import { MOUNT_TOOLCHAIN } from '../services/small-disk.ts';
import { describeNeeding } from '../services/toolchain.ts';
import { Deployment } from './deployment.ts';
import { canApply, FAULT_KINDS, needsMount } from './faults.ts';
import { Trial } from './trial.ts';

describeNeeding(BROKER_TOOLCHAIN, canRunBroker(), 'the views equal the ledger after each fault', () => {
  let deployment: Deployment;
  let trial: Trial;
  beforeAll(async () => {
    deployment = await Deployment.start();
    trial = new Trial(deployment, 7);
  }, 600_000);
  afterAll(async () => {
    await trial?.load.abandon();
    await deployment?.stop();
  });

  for (const kind of FAULT_KINDS) {
    const test = () =>
      it(kind, { timeout: 900_000 }, async () => {
        const before = trial.load.ledger.spans;
        const { ledger, poison, faults, ...seen } = await trial.run(kind);
        expect(seen, faults.join(' and ')).toEqual({ stored: [ledger, ledger], lag: 0, violations: [] });
        expect(poison.setAside).toBe(poison.sent);
        expect(ledger.spans).toBeGreaterThan(before);
      });
    if (needsMount(kind)) describeNeeding(MOUNT_TOOLCHAIN, canApply(kind), 'with a small disk', test);
    else test();
  }
});
