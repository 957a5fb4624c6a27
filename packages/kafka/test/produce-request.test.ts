import { createRequire } from 'node:module';
import * as fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { encodeProduceRequest } from '../src/kafkajs/produce-request.ts';

const plainRequest = createRequire(import.meta.url)('kafkajs/src/protocol/requests/produce/v7/request.js');

it("encodes a Produce request to the same bytes as kafkajs's own encoder", async () => {
  vi.spyOn(Date, 'now').mockReturnValue(1_800_000_000_123);
  const value = fc.oneof(
    fc.uint8Array({ maxLength: 200, size: 'max' }).map((bytes) => Buffer.from(bytes)),
    fc.constantFrom(63, 64, 8191, 8192).map((length) => Buffer.alloc(length, 'abc')),
  );
  const headers = fc.dictionary(fc.constantFrom('reason', 'message'), fc.string({ unit: 'grapheme' }));
  const messages = fc.array(fc.record({ value, headers }, { requiredKeys: ['value'] }), { minLength: 1 });
  const partitions = fc.array(fc.record({ partition: fc.nat(10_000), messages }), { maxLength: 4 });
  const topicData = fc.array(fc.record({ topic: fc.string({ minLength: 1 }), partitions }), { maxLength: 2 });
  const property = fc.property(fc.record({ acks: fc.constant(-1), timeout: fc.nat(), topicData }), async (request) => {
    const { buffer } = await plainRequest(request).encode();
    expect(encodeProduceRequest(request).toString('hex')).toBe(buffer.toString('hex'));
  });
  await fc.assert(property, { seed: 4, numRuns: 60 });
});
