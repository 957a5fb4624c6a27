// The oldest and the newest major of Langfuse's SDKs, each installed once into the cache.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { CACHE_DIR } from './collector.ts';

const run = promisify(execFile);

const OTEL = ['api@1.9.1', 'core@2.12.2', 'sdk-trace-node@2.12.2', 'exporter-trace-otlp-http@0.223.2'];
const js = (...own: string[]) => [
  ...own.map((name) => `@langfuse/${name}`),
  ...OTEL.map((name) => `@opentelemetry/${name}`),
];

export const LANGFUSE_SDKS = [
  { name: 'python-3', language: 'python', packages: ['langfuse==3.15.0'] },
  { name: 'python-5', language: 'python', packages: ['langfuse==5.4.0'] },
  { name: 'js-4', language: 'js', packages: js('client@4.6.1', 'tracing@4.6.1', 'otel@4.6.1') },
  { name: 'js-6', language: 'js', packages: js('client@6.1.0', 'tracing@6.2.0', 'otel@6.2.0') },
] as const;
export type LangfuseSdk = (typeof LANGFUSE_SDKS)[number];

const folderOf = ({ name, packages }: LangfuseSdk) =>
  join(CACHE_DIR, `langfuse-${name}-${createHash('sha256').update(packages.join()).digest('hex').slice(0, 8)}`);

export async function installSdk(sdk: LangfuseSdk): Promise<void> {
  const folder = folderOf(sdk);
  const done = join(folder, 'installed');
  if (existsSync(done)) return;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  if (sdk.language === 'js')
    await run('npm', ['install', '--prefix', folder, '--no-audit', '--no-fund', ...sdk.packages]);
  else {
    await run('python3', ['-m', 'venv', folder]);
    await run(join(folder, 'bin/pip'), ['install', '--quiet', '--no-compile', ...sdk.packages]);
  }
  writeFileSync(done, '');
}

/** Runs a program with the SDK. Of this process's environment it has only PATH, so no key or proxy reaches it. */
export function runWithSdk(sdk: LangfuseSdk, program: string, env: Record<string, string>) {
  const folder = folderOf(sdk);
  const options = { env: { PATH: process.env.PATH, ...env } };
  if (sdk.language === 'python') return run(join(folder, 'bin/python'), [program], options);
  // Node looks for packages beside the program.
  const copy = join(folder, basename(program));
  cpSync(program, copy);
  return run(process.execPath, [copy], options);
}
