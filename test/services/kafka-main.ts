// npm run dev:kafka -- --port 9092 --dir ./kafka-data
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BROKER_TOOLCHAIN, canRunBroker, downloadKafka, prepareBroker, spawnBroker } from './kafka-broker.ts';
import { freePort } from './ports.ts';

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

const { values } = parseArgs({
  options: {
    port: { type: 'string', default: '9092' },
    dir: { type: 'string', default: 'kafka-data' },
    'download-only': { type: 'boolean' },
  },
});
if (!/^\d+$/.test(values.port) || Number(values.port) > 65535) fail('--port must be a number from 0 to 65535');
if (!canRunBroker()) fail(`The development broker needs ${BROKER_TOOLCHAIN} on the PATH.`);

await downloadKafka();
if (!values['download-only']) {
  const port = Number(values.port) || (await freePort());
  const dir = resolve(process.env.INIT_CWD ?? '.', values.dir);
  const broker = spawnBroker(await prepareBroker({ port, dir }), 'inherit');
  console.log(`Kafka is starting, with its data in ${dir}. Use --kafka-brokers 127.0.0.1:${port}`);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => broker.kill('SIGTERM'));
  broker.on('exit', (code) => process.exit(broker.killed ? 0 : (code ?? 1)));
}
