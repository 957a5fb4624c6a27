import { availableParallelism } from 'node:os';
import { retentionDays } from '@spanhouse/features/projects';
import type { IngestLimits } from '@spanhouse/ingest';
import { byteSize, GiB, httpUrl, integer, KiB, list, MiB, port, text, toggle } from '@spanhouse/model/settings';
import { z } from 'zod';
import { LOG_LEVELS } from '../logger.ts';

export const ROLES = ['receiver', 'writer', 'api', 'worker'] as const;
export type Role = (typeof ROLES)[number];

/** For every command that needs the database. */
export const databaseSettings = {
  dataDir: text.default('./spanhouse-data').describe('where the embedded ClickHouse keeps its data'),
  clickhouseUrl: httpUrl.optional().describe('use this ClickHouse instead, as http(s)://user:password@host:port'),
  clickhouseUser: text.optional().describe('the user, if it is not in the URL'),
  clickhousePassword: z.string().optional().describe('the password, if it is not in the URL'),
  clickhouseCa: text.optional().describe("a PEM file with the authority of ClickHouse's certificate"),
  clickhouseReaderUrl: httpUrl.optional().describe('the same server as a read-only user, for the SQL that people send'),
  clickhouseCluster: text.optional().describe('shard the tables over this cluster of remote_servers'),
  clickhouseNodes: list(httpUrl).optional().describe("the cluster's other nodes, which each get the DDL"),
  clickhouseOnCluster: toggle.default(false).describe('send DDL once, with ON CLUSTER, instead of to each node'),
  clickhouseReplicated: toggle.default(false).describe('use Replicated table engines'),
  engineMemory: byteSize(256 * MiB, 4096 * GiB)
    .optional()
    .describe('the most memory for the embedded ClickHouse'),
};

export const retentionSettings = {
  retentionDays: retentionDays
    .optional()
    .describe('days to keep telemetry, 0 for ever (default: as last set, and 90 for a new database)'),
};

export const ingestSettings = {
  maxRequestBytes: byteSize(KiB, 256 * MiB)
    .prefault('64MiB')
    .describe('the largest request, before and after decompression'),
  maxSpanBytes: byteSize(64, 128 * MiB)
    .prefault('16MiB')
    .describe('the largest span or log record'),
  maxAttachmentBytes: byteSize(KiB, 256 * MiB)
    .prefault('20MiB')
    .describe('the largest file that is uploaded as an attachment'),
  maxValueDepth: integer(1, 256).default(64).describe('the deepest nesting of a value'),
  maxFutureHours: integer(0, 87_600).default(24).describe('how far ahead a span may start'),
  maxInflightBytes: byteSize(KiB, 64 * GiB)
    .prefault('224MiB')
    .describe('the most that unanswered requests may hold'),
  ingestWorkers: integer(1, 256)
    .default(Math.min(4, availableParallelism()))
    .describe('the most threads that decode requests'),
};

export const querySettings = {
  maxQuerySeconds: integer(1, 3600).default(30).describe('the longest that a query may run'),
  maxQueryMemory: byteSize(16 * MiB, 4096 * GiB)
    .prefault('1GiB')
    .describe('the most memory for one query'),
  maxResultBytes: byteSize(KiB, 256 * MiB)
    .prefault('32MiB')
    .describe('the largest result of POST /api/v1/sql'),
};

export const listenerSettings = {
  host: text.default('127.0.0.1').describe('the address to listen on'),
  port: port.default(4318).describe('OTLP/HTTP, the API and the web UI; 0 picks a free port'),
  grpcPort: port.default(4317).describe('OTLP/gRPC'),
  sqlPort: port.default(8123).describe("the embedded ClickHouse's HTTP port, on loopback"),
  sqlNativePort: port.default(9000).describe("the embedded ClickHouse's native port, on loopback"),
  role: list(z.enum(['all', ...ROLES]))
    .refine((roles) => roles.length > 0, 'expected at least one role')
    .prefault('all')
    .describe('all, or a list of receiver, writer, api and worker'),
  corsOrigins: list(text.regex(/^(\*|https?:\/\/[^/]+)$/, 'expected * or an origin such as https://app.example'))
    .optional()
    .describe('the origins of web pages that may send telemetry and call the API, or *'),
  insertWaitMs: integer(0, 2000)
    .default(1000)
    .describe('the longest that small requests from many senders wait to share an insert'),
  abandonAfterSeconds: integer(1, 31_536_000)
    .optional()
    .describe('an open span with no news for this long is abandoned (default: as last set, and at first 3600)'),
  logLevel: z.enum(LOG_LEVELS).default('info').describe(LOG_LEVELS.join(', ')),
};

export function ingestLimitsOf(settings: IngestLimits): IngestLimits {
  const { maxRequestBytes, maxSpanBytes, maxAttachmentBytes, maxValueDepth, maxFutureHours, maxInflightBytes } =
    settings;
  return { maxRequestBytes, maxSpanBytes, maxAttachmentBytes, maxValueDepth, maxFutureHours, maxInflightBytes };
}
