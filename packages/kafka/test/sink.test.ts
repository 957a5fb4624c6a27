import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { KafkaSink } from '@spanhouse/kafka';
import { Registry } from 'prom-client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { testKafkaConfig } from '../../../test/services/kafka.ts';
import { connect } from './harness.ts';
import { spans } from './rows.ts';

it('says "try again in 1 s" within 5 s when Kafka never answers', async () => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume());
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void silent.close());
  const { cluster } = connect(testKafkaConfig({ brokers: [`127.0.0.1:${(silent.address() as AddressInfo).port}`] }));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());

  const failed = vi.fn();
  new KafkaSink(cluster, new Registry()).write([spans(1)]).catch(failed);
  await vi.advanceTimersByTimeAsync(5000);
  expect(failed.mock.calls).toMatchObject([[{ code: 'unavailable', retryAfterSeconds: 1 }]]);
});
