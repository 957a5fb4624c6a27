import { expect, test } from 'vitest';
import type { BudgetRule } from '../src/budgets/contract.ts';
import { periodAt } from '../src/budgets/period.ts';
import { Account, decide } from '../src/budgets/policy.ts';

const NOW = Date.UTC(2028, 1, 29, 23, 59);

function account(name: string, rule: Partial<BudgetRule>, spent?: Record<string, number>) {
  const defaults = {
    limit_usd: 1,
    period: 'day',
    per: null,
    filter: {},
    action: 'block',
    throttle_seconds: 10,
    endpoint: null,
  };
  const made = new Account(name, name, { ...defaults, ...rule } as BudgetRule);
  if (!spent) return made;
  made.update(new Map(Object.entries(spent)), NOW);
  made.freshUntil = NOW + 10_000;
  return made;
}

test('periods are days and months in UTC', () => {
  expect(periodAt('day', NOW)).toEqual({ start: Date.UTC(2028, 1, 29), end: Date.UTC(2028, 2, 1) });
  expect(periodAt('month', Date.UTC(2027, 11, 31))).toEqual({ start: Date.UTC(2027, 11), end: Date.UTC(2028, 0) });
});

test('the strictest budget decides, and else the one with the least left', () => {
  const accounts = [
    account('all', { limit_usd: 10, action: 'warn' }, { '': 9.5 }),
    account('each', { per: 'user_id', action: 'throttle' }, { ann: 1, bo: 0.7 }),
  ];
  const ask = (user_id?: string) => decide(accounts, { user_id }, NOW)[0];
  expect(ask('ann')).toMatchObject({ action: 'throttle', budget: 'each', remaining_usd: 0, retry_after_seconds: 10 });
  expect(ask('bo')).toMatchObject({ action: 'allow', budget: 'each', remaining_usd: 0.3 });
  for (const user of ['constructor', undefined]) expect(ask(user)).toMatchObject({ budget: 'all', remaining_usd: 0.5 });
});

test('a filter picks the checks that a budget applies to', () => {
  const blocks = (filter: BudgetRule['filter'], question: object) =>
    decide([account('off', { limit_usd: 0, filter })], question, NOW)[0].action === 'block';
  expect([{ agent_name: 'a' }, { agent_name: 'b' }, {}].map((asked) => blocks({ agent_name: 'a' }, asked))).toEqual([
    true,
    false,
    false,
  ]);
  expect(
    [{ environment: 'prod' }, { environment: 'dev' }, {}].map((asked) => blocks({ environment: 'prod' }, asked)),
  ).toEqual([true, false, true]);
  expect(['gpt-4o', 'gpt-4o-mini', null].map((model) => blocks({ model: 'gpt-4o-2024-08-06' }, { model }))).toEqual([
    true,
    false,
    false,
  ]);
});

test('without ClickHouse the last figures hold until the period ends, and a kill switch needs none', () => {
  const spent = [account('all', {}, { '': 2 })];
  expect(decide(spent, {}, NOW + 30_000)[0]).toMatchObject({ action: 'block', stale: true });
  expect(decide(spent, {}, NOW + 60_000)[0]).toMatchObject({ action: 'allow', stale: true, spent_usd: 0 });
  expect(decide([account('new', {})], {}, NOW)[0]).toMatchObject({ action: 'allow', stale: true, spent_usd: null });
  const off = account('off', { limit_usd: 0, per: 'user_id', action: 'warn' });
  expect(decide([off], {}, NOW)[0]).toMatchObject({ action: 'block', stale: false });
});

test('a new limit applies at once to what is known', () => {
  const [lowered, other] = [account('all', { limit_usd: 0.5 }), account('all', { period: 'month' })];
  for (const next of [lowered, other]) next.inherit(account('all', {}, { '': 0.6 }));
  expect([lowered, other].map((one) => one.answer({}, NOW).spent_usd)).toEqual([0.6, null]);
  expect(lowered.answer({}, NOW).action).toBe('block');
});
