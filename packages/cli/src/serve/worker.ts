import { JobRunner } from '@spanhouse/state';
import { describeError } from '@spanhouse/store';
import type { Part } from './runtime.ts';
import { services } from './server.ts';

/** Runs the features' jobs: experiments, rules, alerts, deliveries and the like. */
export const worker: Part<JobRunner | undefined> = {
  name: 'worker',
  async start({ logger, registry, scheduler, get }) {
    const given = get(services);
    if (!given.state) return undefined;
    const kinds = given.features.flatMap((feature) => feature.jobs?.(given) ?? []);
    const runner = new JobRunner({ state: given.state, kinds, logger, registry, describeError });
    for (const task of runner.tasks) scheduler.add(task);
    return runner;
  },
  stop: (runner) => runner?.stop(),
};
