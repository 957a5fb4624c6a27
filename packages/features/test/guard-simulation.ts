// Made-up traffic for the guard's test. Run as a script, it prints the tables of docs/prompts.md.
import { fileURLToPath } from 'node:url';
import { Random } from '../../demo/src/random.ts';
import type { GuardCheck } from '../src/guards/contract.ts';
import { ALPHA, compare, type Sample } from '../src/guards/sequential-test.ts';

export interface Traffic {
  metric: string;
  /** The new version's share of the subjects. */
  share: number;
  /** Without it, every call comes from a new subject. With it, a few of these make most calls. */
  users?: number;
  /** Gives a subject's way of making values. */
  subject(random: Random, isCandidate: boolean): () => number;
}

/** Keeps a `Sample` of subjects' means up to date, call by call. */
class Arm implements Sample {
  subjects = 0;
  observations = 0;
  mean = 0;
  variance = 0;
  min = Infinity;
  max = -Infinity;
  private sum = 0;
  private squares = 0;

  add(subject: { calls: number; mean: number }, value: number): void {
    const before = subject.mean;
    if (subject.calls++ === 0) this.subjects++;
    subject.mean += (value - before) / subject.calls;
    this.observations++;
    this.sum += subject.mean - before;
    this.squares += subject.mean ** 2 - before ** 2;
    this.mean = this.sum / this.subjects;
    this.variance = Math.max(0, this.squares / this.subjects - this.mean ** 2);
    this.min = Math.min(this.min, subject.mean);
    this.max = Math.max(this.max, subject.mean);
  }
}

/** Looks after every call, and gives the number of calls at which `verdict` first came, or Infinity. */
export function callsUntil(verdict: string, traffic: Traffic, tolerance: number, calls: number, seed: number): number {
  const random = new Random(seed);
  const check: GuardCheck = { metric: traffic.metric, tolerance };
  const [baseline, candidate] = [new Arm(), new Arm()];
  const newSubject = () => {
    const isCandidate = random.chance(traffic.share);
    return { calls: 0, mean: 0, arm: isCandidate ? candidate : baseline, next: traffic.subject(random, isCandidate) };
  };
  const users = Array.from({ length: traffic.users ?? 0 }, newSubject);
  for (let call = 1; call <= calls; call++) {
    const subject = users[Math.floor(users.length * random.float() ** 3)] ?? newSubject();
    subject.arm.add(subject, subject.next());
    if (compare(check, baseline, candidate, ALPHA).verdict === verdict) return call;
  }
  return Infinity;
}

export const outcomes = (runs: number, run: (seed: number) => number): number[] =>
  Array.from({ length: runs }, (_, seed) => run(seed + 1)).sort((a, b) => a - b);
export const shareReached = (calls: number[]): number => calls.filter(Number.isFinite).length / calls.length;

export const errors = (share: number, stable: number, candidate = stable): Traffic => ({
  metric: 'error_rate',
  share,
  subject: (random, isCandidate) => () => Number(random.chance(isCandidate ? candidate : stable)),
});

export const EQUAL_VERSIONS: Record<string, (share: number) => Traffic> = {
  'Errors at 2%, a new subject for each call': (share) => errors(share, 0.02),
  'Errors from 2,000 users, of whom 3% fail half the time': (share) => ({
    metric: 'error_rate',
    share,
    users: 2000,
    subject(random) {
      const rate = random.chance(0.03) ? 0.5 : 0.005;
      return () => Number(random.chance(rate));
    },
  }),
  'Latency with a long tail, from 2,000 users who differ': (share) => ({
    metric: 'duration_ms',
    share,
    users: 2000,
    subject(random) {
      const median = random.logNormal(800, 0.7);
      return () => random.logNormal(median, 1);
    },
  }),
  'A score that passes 80% of the time': (share) => ({
    metric: 'score:good',
    share,
    subject: (random) => () => Number(random.chance(0.8)),
  }),
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [RUNS, WEEK_OF_LOOKS] = [400, 60_480];
  for (const [name, trafficOf] of Object.entries(EQUAL_VERSIONS)) {
    const rates = [0.05, 0.5].map((share) =>
      shareReached(outcomes(RUNS, (seed) => callsUntil('worse', trafficOf(share), 0, WEEK_OF_LOOKS, seed))),
    );
    console.log(`| ${name} | ${rates.map((rate) => `${(100 * rate).toFixed(1)}%`).join(' | ')} |`);
  }
  for (const share of [0.05, 0.25, 0.5]) {
    const cells = [
      outcomes(RUNS, (seed) => callsUntil('worse', errors(share, 0.02, 0.1), 0.02, 1e6, seed)),
      outcomes(RUNS, (seed) => callsUntil('no_worse', errors(share, 0.02), 0.02, 1e6, seed)),
    ].flatMap((calls) => [calls[RUNS / 2], calls[RUNS * 0.9]]);
    console.log(`| ${100 * share}% | ${cells.join(' | ')} |`);
  }
}
