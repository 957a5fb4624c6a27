// Each case in fixtures/cases is some OTLP requests, a path of the API, and what its reply must hold.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';

const cases = JSON.parse(readFileSync(new URL('../fixtures/cases/cases.json', import.meta.url), 'utf8'));

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ args: ['--retention-days', '0'] });
  const requests = cases.flatMap(({ requests }) => requests);
  const replies = await Promise.all(
    requests.map(async ({ signal, body }) => (await server.post(`/v1/${signal}`, JSON.stringify(body))).text()),
  );
  expect(replies).toEqual(requests.map(() => '{}'));
});
afterAll(() => server?.stop());

for (const { id, why, expect: wanted } of cases) {
  it(id, async () => {
    const reply = await server.api(wanted.path);
    for (const [field, value] of Object.entries(wanted.fields ?? {})) {
      expect(reply[field], `${field}. ${why}`).toEqual(typeof value === 'number' ? expect.closeTo(value, 9) : value);
    }
    for (const [field, text] of Object.entries(wanted.contains ?? {})) {
      const shown = typeof reply[field] === 'string' ? reply[field] : JSON.stringify(reply[field]);
      expect(shown, `${field}. ${why}`).toContain(text);
    }
  });
}
