import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE_DIR } from './collector.ts';
import { freePort } from './ports.ts';
import { tempDir } from './spanhouse.ts';
import { findOnPath } from './toolchain.ts';
import { until } from './wait.ts';

/** SeaweedFS, where .ci/run installs it or on the PATH. */
export const WEED = [join(CACHE_DIR, 'seaweedfs', 'bin', 'weed')].find(existsSync) ?? findOnPath('weed');

export const S3_KEYS = { AWS_ACCESS_KEY_ID: 'coldtestkey', AWS_SECRET_ACCESS_KEY: 'cold-test-secret<&>' };

export type S3Server = Awaited<ReturnType<typeof startS3>>;

/** An S3 server on loopback that checks signatures, with one bucket. */
export async function startS3() {
  const folder = tempDir();
  const credentials = [{ accessKey: S3_KEYS.AWS_ACCESS_KEY_ID, secretKey: S3_KEYS.AWS_SECRET_ACCESS_KEY }];
  const identities = [{ name: 'test', credentials, actions: ['Admin', 'Read', 'Write', 'List'] }];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));
  const ports = await Promise.all(Array.from({ length: 8 }, freePort));
  const listeners = ['s3', 'filer', 'master', 'volume'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const args = [
    ...['server', '-s3', '-ip=127.0.0.1', `-dir=${folder}`, '-s3.config=s3.json', '-s3.port.iceberg=0'],
    ...['-master.telemetry=false', '-master.volumeSizeLimitMB=64', '-volume.max=32', '-volume.minFreeSpace=0'],
    ...listeners.map((flag, index) => `-${flag}=${ports[index]}`),
  ];
  const child = spawn(WEED!, args, { cwd: folder, stdio: 'ignore' });
  const kill = () => void child.kill('SIGKILL');
  process.once('exit', kill);
  const closed = once(child, 'close');

  // The filer shows the bucket as a folder, and asks for no signature.
  const bucket = `http://127.0.0.1:${ports[2]}/buckets/cold`;
  await until('SeaweedFS', async () => (await fetch(`http://127.0.0.1:${ports[0]}/status`)).ok);
  await until('a bucket', async () => (await fetch(`${bucket}/`, { method: 'POST' })).ok);
  const upload = () => fetch(`${bucket}/first`, { method: 'PUT', body: 'x'.repeat(100_000) });
  await until('a volume', async () => (await upload()).ok);

  async function objects(path = ''): Promise<Buffer[]> {
    const listing = await fetch(`${bucket}${path}/?limit=100000`, { headers: { accept: 'application/json' } });
    const found: Buffer[] = [];
    for (const { FullPath, Mode } of (listing.ok && ((await listing.json()) as any).Entries) || []) {
      const inner = FullPath.replace('/buckets/cold', '');
      if (Mode >= 2 ** 31) found.push(...(await objects(inner)));
      else found.push(Buffer.from(await (await fetch(bucket + inner)).arrayBuffer()));
    }
    return found;
  }

  return {
    port: ports[0]!,
    pid: child.pid!,
    /** The content of every object in the bucket `cold`. */
    objects,
    async stop() {
      kill();
      await closed;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
