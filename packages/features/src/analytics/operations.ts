import { defineOperation, type Operation } from '../core/operation.ts';
import { settledContextOf, settledReaderOf } from '../core/reading.ts';
import { readAnalytics } from './aggregate.ts';
import { getAnalytics, getFacets } from './contract.ts';
import { readFacets } from './facets.ts';

export const operations: Operation[] = [
  defineOperation(getAnalytics, async (call, services) =>
    readAnalytics(await settledContextOf(call, services), call.query),
  ),
  defineOperation(getFacets, async (call, services) => ({
    data: await readFacets(await settledReaderOf(call, services), call.query),
  })),
];
