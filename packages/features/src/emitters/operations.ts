import { defineOperation, type Operation } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import { listEmitters } from './contract.ts';
import { readEmitters } from './emitters.ts';

export const operations: Operation[] = [
  defineOperation(listEmitters, async (call, services) => {
    const reader = await settledReaderOf(call, services);
    const { configuredPrices = [], priceOverrides, storeContent } = await services.policies.of(call.project);
    return readEmitters(reader, call.query, { prices: [...configuredPrices, ...priceOverrides], storeContent });
  }),
];
