import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { connect, type OutgoingHttpHeaders, type SecureClientSessionOptions } from 'node:http2';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { findRunningEngine } from '@spanhouse/engine';
import { runSql } from './engine.ts';
import { runCli, type Spanhouse } from './spanhouse.ts';

export async function createKey(dataDir: string, scope: string, project?: string) {
  const args = ['keys', 'create', '--data-dir', dataDir, '--scope', scope, ...(project ? ['--project', project] : [])];
  const { code, stdout, stderr } = await runCli(args);
  if (code !== 0) throw new Error(stderr);
  return stdout.trimEnd();
}

export async function engineOf({ dataDir }: Pick<Spanhouse, 'dataDir'>) {
  const users = await findRunningEngine(dataDir);
  if (!users) throw new Error(`no engine runs on ${dataDir}`);
  const url = new URL(users.admin.url);
  url.username = users.admin.username;
  url.password = users.admin.password;
  return { ...users, adminUrl: url.href, sql: (query: string) => runSql(users.admin, query) };
}

/** The tables whose rows, as they lie on disk, mention the text. */
export async function tablesHolding(server: Pick<Spanhouse, 'dataDir'>, needle: string) {
  const { sql } = await engineOf(server);
  const tables = await sql(
    "SELECT database || '.' || name FROM system.tables WHERE database LIKE 'spanhouse%' AND engine LIKE '%MergeTree' ORDER BY 1",
  );
  const probes = tables
    .split('\n')
    .map(
      (table) =>
        `SELECT DISTINCT '${table}' AS name FROM ${table} WHERE position(formatRow('RowBinary', *), '${needle}')`,
    );
  const found = await sql(
    `SELECT * FROM (${probes.join(' UNION ALL ')}) ORDER BY name SETTINGS apply_deleted_mask = 0`,
  );
  return found.split('\n').filter(Boolean);
}

export const filesHolding = (folder: string, needle: string) =>
  readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && readFileSync(join(folder, entry.name)).includes(needle))
    .map((entry) => entry.name);

/** Unlike fetch, it sends any Host, and without a body it leaves the request unfinished. */
export async function rawRequest(
  url: string,
  method: string,
  headers: Record<string, string>,
  body?: string | Uint8Array,
) {
  const request = httpRequest(url, { method, headers, agent: false }).on('error', () => {});
  if (body === undefined) request.flushHeaders();
  else request.end(body);
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  const reply = { status: response.statusCode, headers: response.headers, text: await text(response) };
  request.destroy();
  return reply;
}

/** One request over HTTP/2, on a connection of its own. */
export async function http2Request(
  url: string,
  headers: OutgoingHttpHeaders = {},
  body?: string | Uint8Array,
  options: SecureClientSessionOptions = {},
) {
  const { origin, pathname, search } = new URL(url);
  const session = connect(origin, { maxSessionMemory: 256, ...options }).on('error', () => {});
  try {
    const stream = session.request({
      ':method': body === undefined ? 'GET' : 'POST',
      ':path': pathname + search,
      ...headers,
    });
    const [fields] = await once(stream.end(body), 'response');
    return { status: fields[':status'] as number, headers: fields, text: await text(stream) };
  } finally {
    session.destroy();
  }
}

/** One OTLP/gRPC call with the message exactly as given. With a `grpc-encoding` it is marked as compressed. */
export async function grpcExport(
  url: string,
  message: Uint8Array,
  headers: Record<string, string> = {},
  options: SecureClientSessionOptions = {},
) {
  const session = connect(url, { maxSessionMemory: 256, ...options }).on('error', () => {});
  const stream = session.request({
    ':method': 'POST',
    ':path': '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
    'content-type': 'application/grpc',
    ...headers,
  });
  const prefix = Buffer.from([headers['grpc-encoding'] ? 1 : 0, 0, 0, 0, 0]);
  prefix.writeUInt32BE(message.length, 1);
  const received: Record<string, string> = {};
  const keep = (fields: object) => Object.assign(received, fields);
  stream.on('response', keep).on('trailers', keep).write(prefix);
  try {
    const body = await text(stream.end(message));
    return {
      status: Number(received['grpc-status']),
      text: decodeURI(received['grpc-message'] ?? '') + body.slice(prefix.length),
      details: Buffer.from(received['grpc-status-details-bin'] ?? '', 'base64').toString('latin1'),
    };
  } finally {
    session.destroy();
  }
}
