// The two distributions that a comparison needs. Both are the incomplete beta function, and tests hold them to SciPy.
import { LRUCache } from 'lru-cache';

/** Stirling's series, after stepping up to where it is exact to a double. */
function logGamma(x: number): number {
  if (x < 20) return logGamma(x + 1) - Math.log(x);
  const series = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5) - 1 / (1680 * x ** 7);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

/** I_x(a, b), by the continued fraction of DLMF 8.17.22, evaluated with Lentz's method. */
function incompleteBeta(x: number, a: number, b: number): number {
  if (x <= 0) return 0;
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  const logFront = a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b);
  let [fraction, upper, lower] = [1, 1, 0];
  for (let step = 1; step < 100_000; step++) {
    const m = Math.floor(step / 2);
    const term = (x * (step % 2 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + step - 1) * (a + step));
    lower = 1 / (1 + term * lower || 1e-300);
    upper = 1 + term / upper || 1e-300;
    fraction *= upper * lower;
    if (Math.abs(upper * lower - 1) < 1e-15) break;
  }
  return Math.exp(logFront) / (a * fraction);
}

/** The chance that Student's t lies further from 0 than `t`, on either side. */
export const tTails = (t: number, degrees: number): number =>
  incompleteBeta(degrees / (degrees + t * t), degrees / 2, 0.5);

const criticals = new LRUCache<string, number>({ max: 1000 });

/** The t that leaves `tails` outside of it. */
export function tCritical(tails: number, degrees: number): number {
  const key = `${tails} ${degrees}`;
  const known = criticals.get(key);
  if (known) return known;
  let [low, high] = [0, 1];
  while (tTails(high, degrees) > tails) high *= 2;
  for (let step = 0; step < 45; step++) {
    const middle = (low + high) / 2;
    if (tTails(middle, degrees) > tails) low = middle;
    else high = middle;
  }
  criticals.set(key, high);
  return high;
}

/** The chance that a fair coin splits its throws at least this unevenly. */
export function coinTails(heads: number, tails: number): number {
  if (Math.abs(heads - tails) <= 1) return 1;
  return 2 * incompleteBeta(0.5, Math.max(heads, tails), Math.min(heads, tails) + 1);
}
