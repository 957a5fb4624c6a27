import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { encodeLogsRequest, encodeTraceRequest, type OtlpLogsRequest, type OtlpTraceRequest } from '@spanhouse/otlp';
import { stringify } from 'yaml';
import { migratedDir, tempDir } from './folders.ts';

export const BIN = fileURLToPath(new URL('../../bin/spanhouse.js', import.meta.url));

export { migratedDir, tempDir };

export interface SpanhouseOptions {
  /** Added after flags that pick free ports, so they can override those. */
  args?: string[];
  env?: Record<string, string>;
  /** Written to a YAML file and passed as --config. */
  config?: object;
  /** Without one, a temporary folder is used and `stop` removes it. */
  dataDir?: string;
  bin?: string;
  /** Sent with every request that the helpers make. */
  headers?: Record<string, string>;
}

const running = new Set<ChildProcess>();
process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

function launch(args: string[], { bin = BIN, env = {} }: SpanhouseOptions) {
  // Node would read a machine's extra certificates at every start, and nothing on loopback needs them.
  const child = spawn(process.execPath, [bin, ...args], {
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...env },
  });
  running.add(child);
  const chunks = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  child.stdout.on('data', (chunk) => chunks.stdout.push(chunk));
  child.stderr.on('data', (chunk) => chunks.stderr.push(chunk));
  child.stdin.on('error', () => {});
  const exited = once(child, 'close').then(([code]) => {
    running.delete(child);
    return code as number | null;
  });
  const stdoutBytes = () => Buffer.concat(chunks.stdout);
  return { child, exited, stdoutBytes, stderr: () => Buffer.concat(chunks.stderr).toString() };
}

/** Runs a command to its end. */
export async function runCli(args: string[], options: SpanhouseOptions & { input?: string | Buffer } = {}) {
  const { child, exited, stdoutBytes, stderr } = launch(args, options);
  child.stdin.end(options.input);
  return { code: await exited, stdout: stdoutBytes().toString(), stdoutBytes: stdoutBytes(), stderr: stderr() };
}

export const FREE_PORTS = ['--port', '0', '--grpc-port', '0', '--sql-port', '0', '--sql-native-port', '0'];

export type Spanhouse = Awaited<ReturnType<typeof startSpanhouse>>;

/** The built product in a process of its own. Resolves once it is ready. */
export async function startSpanhouse(options: SpanhouseOptions = {}) {
  const scratch = tempDir();
  const dataDir = options.dataDir ?? join(scratch, 'data');
  if (!options.dataDir && !options.args?.includes('--clickhouse-url')) migratedDir(dataDir);
  const args = ['serve', ...FREE_PORTS, '--data-dir', dataDir, ...(options.args ?? [])];
  if (options.config) {
    writeFileSync(join(scratch, 'config.yaml'), stringify(options.config));
    args.push('--config', join(scratch, 'config.yaml'));
  }
  const { child, exited, stdoutBytes, stderr } = launch(args, options);
  const ready = await new Promise<{ url: string; grpcUrl: string; enginePid?: number }>((resolve, reject) => {
    const look = () => {
      const line = /^\{.*"msg":"ready"\}$/m.exec(stderr())?.[0];
      if (!line) return;
      child.stderr.off('data', look);
      resolve(JSON.parse(line));
    };
    child.stderr.on('data', look);
    exited.then((code) => reject(new Error(`spanhouse exited with ${code}: ${stderr()}`)));
  }).catch((error) => {
    rmSync(scratch, { recursive: true, force: true });
    throw error;
  });

  const request = (path: string, init: RequestInit = {}) =>
    fetch(ready.url + path, { ...init, headers: { ...options.headers, ...(init.headers as object) } });
  const post = (path: string, body: string | Uint8Array, headers: Record<string, string> = {}) => {
    const type = typeof body === 'string' ? 'application/json' : 'application/x-protobuf';
    return request(path, { method: 'POST', body, headers: { 'content-type': type, ...headers } });
  };
  /** Gives the JSON reply of a route under /api/v1, and throws unless it succeeded. */
  const api = async (path: string, body?: unknown, method = body === undefined ? 'GET' : 'POST'): Promise<any> => {
    const headers: Record<string, string> = body === undefined ? {} : { 'content-type': 'application/json' };
    const response = await request(`/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
    return text ? JSON.parse(text) : undefined;
  };
  /** Throws unless every record was stored. Like an exporter, it tries again when a busy machine makes storage late. */
  const send = async (telemetry: OtlpTraceRequest | OtlpLogsRequest, headers?: Record<string, string>) => {
    const [path, body] =
      'resourceSpans' in telemetry
        ? ['/v1/traces', encodeTraceRequest(telemetry)]
        : ['/v1/logs', encodeLogsRequest(telemetry)];
    for (let attempt = 1; ; attempt++) {
      const response = await post(path, body, headers);
      const text = await response.text();
      if (response.ok && !text) return;
      if (attempt === 3 || !text.includes('not answering in time'))
        throw new Error(`OTLP gave ${response.status}: ${text}`);
    }
  };

  return {
    url: ready.url,
    grpcUrl: ready.grpcUrl,
    /** The first engine process; a restart gives it another id. */
    enginePid: ready.enginePid,
    pid: child.pid as number,
    dataDir,
    exited,
    stdout: () => stdoutBytes().toString(),
    log: stderr,
    request,
    post,
    api,
    send,
    /** Rows through POST /api/v1/sql, which first settles what this process has stored. */
    sql: async (query: string): Promise<any[]> => (await api('/sql', { query })).data,
    /** The sum of a metric's series whose labels contain `labels`. */
    metric: async (name: string, labels = '') =>
      (await (await request('/metrics')).text())
        .split('\n')
        .filter((line) => /^\w+/.exec(line)?.[0] === name && line.includes(labels))
        .reduce((total, line) => total + Number(line.slice(line.lastIndexOf(' '))), 0),
    stop: async (signal: NodeJS.Signals = 'SIGTERM') => {
      child.kill(signal);
      const code = await exited;
      rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
      return code;
    },
  };
}
