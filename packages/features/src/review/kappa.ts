import type { Agreement } from './contract.ts';

type Table = Pick<Agreement, 'both_pass' | 'both_fail' | 'too_lenient' | 'too_strict'>;

/** Cohen's kappa for two raters and two verdicts: agreement beyond chance, over the most that there could be. */
export function agreementOf(table: Table): Pick<Agreement, 'pairs' | 'agreement' | 'kappa'> {
  const { both_pass: a, too_lenient: b, too_strict: c, both_fail: d } = table;
  const pairs = a + b + c + d;
  const room = (a + b) * (b + d) + (a + c) * (c + d);
  return {
    pairs,
    agreement: pairs > 0 ? (a + d) / pairs : null,
    kappa: room > 0 ? (2 * (a * d - b * c)) / room : null,
  };
}
