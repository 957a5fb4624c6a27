const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** Seeded random values (sfc32). Its 128 bits of state keep ids from repeating over millions of spans. */
export class Random {
  #a = 0x9e3779b9;
  #b = 0x243f6a88;
  #c: number;
  #count = 1;

  constructor(seed: number) {
    this.#c = seed | 0;
    for (let round = 0; round < 16; round++) this.#next();
  }

  #next(): number {
    const result = (this.#a + this.#b + this.#count++) | 0;
    this.#count |= 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + result) | 0;
    return result >>> 0;
  }

  /** At least `low` and below `high`. */
  float(low = 0, high = 1): number {
    return low + (this.#next() / 2 ** 32) * (high - low);
  }

  /** From `low` to `high`, both included. */
  int(low: number, high: number): number {
    return Math.floor(this.float(low, high + 1));
  }

  chance(probability: number): boolean {
    return this.float() < probability;
  }

  /** Log-normal around a median, with the long tail that latencies and lengths have. */
  logNormal(median: number, spread = 0.35): number {
    const normal = Math.sqrt(-2 * Math.log(1 - this.float())) * Math.cos(2 * Math.PI * this.float());
    return median * Math.exp(normal * spread);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.int(0, items.length - 1)] as T;
  }

  weighted<T>(choices: readonly (readonly [item: T, weight: number])[]): T {
    let left = this.float() * choices.reduce((sum, [, weight]) => sum + weight, 0);
    for (const [item, weight] of choices) {
      left -= weight;
      if (left < 0) return item;
    }
    throw new RangeError('no choice has a weight');
  }

  hex(digits: number): string {
    let text = '';
    while (text.length < digits) text += this.#next().toString(16).padStart(8, '0');
    return text.slice(0, digits);
  }

  base62(length: number): string {
    let text = '';
    while (text.length < length) text += BASE62[this.int(0, 61)];
    return text;
  }
}
