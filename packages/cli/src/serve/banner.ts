import { resolve } from 'node:path';
import type { RunningServer } from '@spanhouse/server';
import { VERSION } from '../paths.ts';
import type { Storage } from '../storage.ts';
import type { Runtime } from './runtime.ts';

export interface Addresses {
  url: string;
  grpcUrl: string | null;
}

export function addressesOf(host: string, server: RunningServer, secure: boolean): Addresses {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host.includes(':') ? `[${host}]` : host;
  const at = (port: number): string => `${secure ? 'https' : 'http'}://${reachable}:${port}`;
  return { url: at(server.port), grpcUrl: server.grpcPort === null ? null : at(server.grpcPort) };
}

function sqlLines({ db, engine }: Storage, dataDir: string): string[] {
  if (!engine) return [`Query with any SQL client: the database spanhouse at ${db.connection.url}`];
  const { url, username } = engine.reader;
  return [
    'Query with SQL:',
    `  spanhouse sql --data-dir ${JSON.stringify(resolve(dataDir))} "SELECT * FROM traces LIMIT 5"`,
    `  or any ClickHouse client: ${url} (native port ${engine.nativePort}), database spanhouse,`,
    `  user ${username}, password in ${engine.credentialsFile}`,
  ];
}

/** What a newcomer needs next. It names the file with the passwords, since output often ends up in logs. */
export function banner(
  { roles, settings }: Runtime,
  { url, grpcUrl }: Addresses,
  storage: Storage,
  needsKey: boolean,
): string {
  const database = settings.clickhouseUrl
    ? '--clickhouse-url URL'
    : `--data-dir ${JSON.stringify(resolve(settings.dataDir))}`;
  const sections = [
    [
      `Spanhouse ${VERSION} is ready at ${url}`,
      roles.api && `  Web UI and API  ${url}/`,
      roles.receiver && `  OTLP/HTTP       ${url}/v1/traces`,
      grpcUrl && `  OTLP/gRPC       ${grpcUrl}`,
    ],
    needsKey && [
      'Requests need a key. Make one that can send and read:',
      `  spanhouse keys create --project default --scope admin ${database}`,
    ],
    roles.receiver && [
      'Point an OpenTelemetry SDK at it:',
      `  export OTEL_EXPORTER_OTLP_ENDPOINT=${url}`,
      '  export OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf',
      '  export OTEL_METRICS_EXPORTER=none',
      needsKey && '  export OTEL_EXPORTER_OTLP_HEADERS=x-api-key=KEY',
      `Or send sample traces: spanhouse demo --endpoint ${url}`,
    ],
    (roles.api || roles.writer) && sqlLines(storage, settings.dataDir),
  ];
  return sections.flatMap((lines) => (lines ? `${lines.filter(Boolean).join('\n')}\n` : [])).join('\n');
}
