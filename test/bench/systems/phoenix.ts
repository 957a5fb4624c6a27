import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CACHE_DIR } from '../../services/collector.ts';
import { freePort } from '../../services/ports.ts';
import { progress } from '../harness/report.ts';
import type { System } from './system.ts';

export const PHOENIX_VERSION = '20.26.1';
/** Phoenix does not bound its OpenTelemetry packages, and does not start with 1.46. Its own image has these. */
const REQUIREMENTS = [
  `arize-phoenix==${PHOENIX_VERSION}`,
  'opentelemetry-sdk==1.45.0',
  'opentelemetry-exporter-otlp==1.45.0',
];
const VENV = join(CACHE_DIR, `phoenix-${PHOENIX_VERSION}`);
const PYTHON = join(VENV, 'bin', 'python');
const START_TIMEOUT_MS = 300_000;
const COUNT_SPANS =
  "import sqlite3, sys; print(sqlite3.connect(sys.argv[1], timeout=60).execute('SELECT count(*) FROM spans').fetchone()[0])";

function install(): void {
  const marker = join(VENV, 'installed');
  if (existsSync(marker)) return;
  progress(`Installing Phoenix ${PHOENIX_VERSION} into ${VENV}`);
  execFileSync('python3', ['-m', 'venv', VENV]);
  execFileSync(PYTHON, ['-m', 'pip', 'install', '--quiet', ...REQUIREMENTS]);
  writeFileSync(marker, '');
}

/** Arize Phoenix with its defaults, but for everything that would make it call out. */
export async function startPhoenix(): Promise<System> {
  install();
  const folder = mkdtempSync(join(tmpdir(), 'spanhouse-phoenix-'));
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const child = spawn(join(VENV, 'bin', 'phoenix'), ['serve'], {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'pipe'],
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      PHOENIX_HOST: '127.0.0.1',
      PHOENIX_PORT: String(port),
      PHOENIX_GRPC_PORT: String(await freePort()),
      PHOENIX_WORKING_DIR: folder,
      PHOENIX_TELEMETRY_ENABLED: 'false',
      PHOENIX_ALLOW_EXTERNAL_RESOURCES: 'false',
      PHOENIX_DISABLE_AGENT_ASSISTANT: 'true',
    },
  });
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    log += text;
  });
  const exited = once(child, 'exit');
  const kill = (): void => void child.kill('SIGKILL');
  process.once('exit', kill);
  const stop = async (): Promise<void> => {
    process.off('exit', kill);
    kill();
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await fetch(`${url}/healthz`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error(`Phoenix did not start:\n${log}`);
    }
    await sleep(500);
  }
  return {
    url,
    pids: { phoenix: child.pid! },
    queryableSpans: async () => Number(execFileSync(PYTHON, ['-S', '-c', COUNT_SPANS, join(folder, 'phoenix.db')])),
    stop,
  };
}
