import { afterAll, beforeAll, expect, it } from 'vitest';
import { BROKER_TOOLCHAIN, canRunBroker } from '../services/kafka.ts';
import { describeNeeding } from '../services/toolchain.ts';
import { Deployment } from './deployment.ts';
import { FAULT_NAMES } from './faults.ts';
import { Trial } from './trial.ts';

describeNeeding(BROKER_TOOLCHAIN, canRunBroker(), 'the views equal the ledger after each fault', () => {
  let deployment: Deployment;
  let trial: Trial;
  beforeAll(async () => {
    deployment = await Deployment.start();
    trial = new Trial(deployment, 7);
  });
  afterAll(async () => {
    await trial?.load.abandon();
    await deployment?.stop();
  });

  it.each(FAULT_NAMES)('%s', { timeout: 240_000 }, async (fault) => {
    const before = trial.load.ledger.spans;
    const { ledger, poison, ...seen } = await trial.run(fault);
    expect(seen).toEqual({ stored: [ledger, ledger], lag: 0, violations: [] });
    expect(poison.setAside).toBe(poison.sent);
    expect(ledger.spans).toBeGreaterThan(before);
  });
});
