// How a label shares its traffic.
//
// Invariants:
// - The ranges cover every bucket once, and are listed in the order in which their versions got them.
// - A version whose weight does not fall keeps all its buckets. One whose weight falls gives back those it got last.
// - `history` holds the versions that had all the traffic, oldest first.
import { createHash } from 'node:crypto';
import type { Guard } from '../guards/contract.ts';
import { BUCKETS, type Share } from './contract.ts';

type Range = [version: number, start: number, end: number];

export interface Split {
  ranges: Range[];
  history: number[];
  guard?: Guard;
}

const MAX_HISTORY = 100;
const PER_PERCENT = BUCKETS / 100;

export const bucketsOf = (weight: number): number => Math.round(weight * PER_PERCENT);

function sizesOf(ranges: readonly Range[]): Map<number, number> {
  const sizes = new Map<number, number>();
  for (const [version, start, end] of ranges) sizes.set(version, (sizes.get(version) ?? 0) + end - start);
  return sizes;
}

export const sharesOf = ({ ranges }: Split): Share[] =>
  [...sizesOf(ranges)]
    .map(([version, size]) => ({ version, weight: size / PER_PERCENT }))
    .sort((a, b) => a.version - b.version);

export function stableVersion(split: Split): number {
  const shares = sharesOf(split);
  const last = shares.find(({ version }) => version === split.history.at(-1));
  return (last ?? shares.reduce((best, share) => (share.weight > best.weight ? share : best))).version;
}

export function versionFor({ ranges }: Split, name: string, label: string, subject: string): number {
  const bucket = createHash('sha256').update(`${name}\n${label}\n${subject}`).digest().readUInt32BE() % BUCKETS;
  return (ranges.find(([, start, end]) => start <= bucket && bucket < end) as Range)[0];
}

/** The weights must add up to 100. */
export function resplit(before: Split | undefined, shares: readonly Share[]): Split {
  const wanted = new Map(
    shares.filter(({ weight }) => weight > 0).map(({ version, weight }) => [version, bucketsOf(weight)]),
  );
  const history = before?.history ?? [];
  const [only] = wanted.keys();
  if (only !== undefined && wanted.size === 1) {
    return {
      ranges: [[only, 0, BUCKETS]],
      history: history.at(-1) === only ? history : [...history, only].slice(-MAX_HISTORY),
    };
  }
  const ranges: Range[] = [];
  const free: [start: number, end: number][] = [];
  const take = (version: number, start: number, end: number): void => {
    const cut = Math.min(end, start + (wanted.get(version) ?? 0));
    if (cut > start) {
      wanted.set(version, (wanted.get(version) ?? 0) - (cut - start));
      const last = ranges.at(-1);
      if (last?.[0] === version && last[2] === start) last[2] = cut;
      else ranges.push([version, start, cut]);
    }
    if (cut < end) free.push([cut, end]);
  };
  for (const range of before?.ranges ?? [[0, 0, BUCKETS] as Range]) take(...range);
  for (const version of [...wanted.keys()].sort((a, b) => a - b)) {
    while (wanted.get(version)) take(version, ...(free.pop() as [number, number]));
  }
  return { ranges, history };
}

/** The label all on the last version that had all of it, or undefined if there is none. */
export function rolledBack({ ranges, history }: Split): Split | undefined {
  const earlier = ranges.length === 1 ? history.slice(0, -1) : history;
  const version = earlier.at(-1);
  return version === undefined ? undefined : { ranges: [[version, 0, BUCKETS]], history: earlier };
}

/** For a deleted version, which no rollback may reach. */
export const forgetting = ({ history, ...rest }: Split, version: number): Split => ({
  ...rest,
  history: history.filter((one) => one !== version).filter((one, at, all) => one !== all[at - 1]),
});
