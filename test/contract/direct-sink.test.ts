import { GroupedSink } from '@spanhouse/ingest';
import { describe } from 'vitest';
import { sinkContract } from './sink-contract.ts';

describe('the direct sink', () =>
  sinkContract('direct', async (store) => {
    const sink = new GroupedSink(store);
    return {
      sink,
      async delivered() {},
      causes: async (refusals) => refusals.map((refusal) => refusal.message),
      close: () => sink.drain(),
    };
  }));
