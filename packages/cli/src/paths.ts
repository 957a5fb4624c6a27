import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

// This code runs from a bundle in dist/, in a checkout and in an installed package alike.
const besideBundle = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export const INGEST_WORKER = besideBundle('ingest-worker.js');
export const SETTLE_WORKER = besideBundle('settle-worker.js');
export const TRACE_VIEW_WORKER = besideBundle('trace-view-worker.js');
export const REPROCESS_WORKER = besideBundle('reprocess-worker.js');
export const STATE_WORKER = besideBundle('state-worker.js');
export const ENGINE_HOST = besideBundle('engine-host.js');
export const WEB_APP_DIR = besideBundle('ui');
export const SQL_DIR = besideBundle('../clickhouse');

export const sqlitePathOf = (dataDir: string): string => join(dataDir, 'state.sqlite');

export const VERSION = (JSON.parse(readFileSync(besideBundle('../package.json'), 'utf8')) as { version: string })
  .version;
