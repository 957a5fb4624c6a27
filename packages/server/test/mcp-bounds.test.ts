import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { asReply, brief, clipToEnd, MAX_REPLY_BYTES, rowsThatFit, textPage } from '../src/mcp/bounds.ts';

const longText = fc
  .tuple(fc.string({ unit: 'binary', minLength: 1 }), fc.nat(8000))
  .map(([piece, times]) => piece.repeat(times));
const RUNS = { seed: 1, numRuns: 40 };

it('cuts any text into pages of whole characters that join up', async () => {
  await fc.assert(
    fc.property(longText, (text) => {
      let whole = '';
      for (let offset = 0; offset !== undefined;) {
        const page = textPage(text, offset);
        expect([asReply(page) === page, page.isWellFormed()]).toEqual([true, true]);
        offset = JSON.parse(page.slice(0, page.indexOf('\n'))).next_offset;
        whole += page.slice(page.indexOf('\n') + 1);
      }
      expect(whole === text).toBe(true);
      expect(text.endsWith(clipToEnd(text, 100).replace(/^\(\d+ earlier characters\) …/, ''))).toBe(true);
    }),
    RUNS,
  );
});

it('keeps at least one row, and never more than fit', async () => {
  await fc.assert(
    fc.property(fc.array(fc.oneof(longText, fc.constant('"'.repeat(30_000))), { minLength: 1 }), (rows) => {
      const kept = rowsThatFit(rows);
      expect(kept.length).toBeGreaterThan(0);
      expect(Buffer.byteLength(JSON.stringify({ data: kept }))).toBeLessThan(MAX_REPLY_BYTES);
    }),
    RUNS,
  );
});

it('rounds fractions but not counts, and leaves out only what is unknown', () => {
  const row = { tokens: 1_234_567, cost: 0.000123456, errors: 0, unknown: null, tags: [] };
  expect(brief(row)).toEqual({ tokens: 1_234_567, cost: 0.0001235, errors: 0 });
});
