import { expect, it } from 'vitest';
import { modelFamily } from '../src/index.ts';
import { FAMILIES } from './families.ts';

it.each(Object.entries(FAMILIES))('takes each name of %s to that', (family, names) => {
  expect([family, ...names].map(modelFamily)).toEqual([family, ...names].map(() => family));
});
