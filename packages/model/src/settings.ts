import { z } from 'zod';

// A setting is text when it comes from a flag or a variable, and may be typed when it comes from YAML.

export function integer(least: number, most: number): z.ZodType<number> {
  const error = `expected a whole number from ${least} to ${most}`;
  return z.preprocess(
    (value) => (typeof value === 'string' && /^-?\d+$/.test(value.trim()) ? Number(value) : value),
    z.int({ error }).min(least, { error }).max(most, { error }),
  );
}

export const port = integer(0, 65_535);

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;
const UNITS: Record<string, number> = { '': 1, b: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: KiB, mib: MiB, gib: GiB };

/** A number of bytes, or a number with a unit such as `64MiB`. */
export function byteSize(least: number, most: number): z.ZodType<number> {
  const error = `expected a size from ${least} to ${most} bytes, such as 1048576 or 64MiB`;
  return z.preprocess(
    (value) => {
      const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(String(value).trim().toLowerCase()) ?? [];
      return Math.round(Number(amount) * (UNITS[unit] ?? Number.NaN));
    },
    z.int({ error }).min(least, { error }).max(most, { error }),
  );
}

const BOOLEANS: Record<string, boolean> = {
  true: true,
  on: true,
  yes: true,
  1: true,
  false: false,
  off: false,
  no: false,
  0: false,
};

/** As a flag it needs no value. */
export const toggle = z.preprocess(
  (value) => BOOLEANS[String(value).toLowerCase()] ?? value,
  z.boolean({ error: 'expected true or false' }),
);

export const text = z.string({ error: 'expected text' }).min(1, { error: 'expected text that is not empty' });

/** A YAML list, or items parted by commas. */
export function list<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess(
    (value) =>
      typeof value === 'string'
        ? value
            .split(',')
            .map((part) => part.trim())
            .filter(Boolean)
        : value,
    z.array(item, { error: 'expected a list' }),
  );
}

export const httpUrl = z.url({ protocol: /^https?$/, error: 'expected a URL that starts with http:// or https://' });
