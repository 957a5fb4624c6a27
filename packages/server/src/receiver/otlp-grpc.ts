import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { Deadline, type Ingestor, toPartialSuccess, type Upload } from '@spanhouse/ingest';
import { RequestError } from '@spanhouse/model';
import {
  CODINGS,
  encodeExportResponse,
  encodeRpcStatus,
  METRICS_NOT_STORED,
  parseCoding,
  type Signal,
} from '@spanhouse/otlp';
import type { Gate } from '../access/gate.ts';
import { type Failure, GrpcCode } from '../statuses.ts';
import { readBody } from './read-body.ts';
import type { Refuse } from './refusals.ts';

/*
 * OTLP needs only unary gRPC, which is one length-prefixed message each way. It is served from HTTP/2 streams here
 * because @grpc/grpc-js buffers and inflates a whole message before its handler runs, outside every limit of ours.
 */

const METHODS = new Map<string | undefined, Signal>([
  ['/opentelemetry.proto.collector.trace.v1.TraceService/Export', 'traces'],
  ['/opentelemetry.proto.collector.logs.v1.LogsService/Export', 'logs'],
]);
const PREFIX_BYTES = 5;
const RESPONSE_HEADERS = { ':status': 200, 'content-type': 'application/grpc', 'grpc-accept-encoding': CODINGS.join() };

export interface GrpcDependencies {
  ingestor: Ingestor;
  gate: Gate;
  refuse: Refuse;
}

export async function serveGrpcCall(
  stream: ServerHttp2Stream,
  headers: IncomingHttpHeaders,
  { ingestor, gate, refuse }: GrpcDependencies,
): Promise<void> {
  const deadline = new Deadline();
  try {
    const signal = METHODS.get(headers[':path']);
    if (!signal) {
      const isMetrics = headers[':path']?.includes('MetricsService');
      throw new RequestError('not_found', isMetrics ? METRICS_NOT_STORED : 'only OTLP traces and logs are served here');
    }
    gate.checkSite({ origin: headers.origin }, 'ingest');
    const { project } = await gate.admit(headers, 'ingest');
    const declared = parseCoding(headers['grpc-encoding']?.toString());
    const { upload, compressed } = await deadline.exclude(readMessage(stream, ingestor, project));
    const coding = compressed ? declared : 'identity';
    const { rejections } = await ingestor.ingest(project, upload, { signal, encoding: 'protobuf', coding }, deadline);
    succeed(stream, encodeExportResponse(signal, 'protobuf', toPartialSuccess(rejections)));
  } catch (error) {
    fail(stream, refuse(error));
  }
}

async function readMessage(
  stream: ServerHttp2Stream,
  ingestor: Ingestor,
  project: string,
): Promise<{ upload: Upload; compressed: boolean }> {
  let prefix = Buffer.alloc(0);
  let upload: Upload | undefined;
  try {
    await readBody(stream, (chunk) => {
      const missing = PREFIX_BYTES - prefix.length;
      if (missing > 0) prefix = Buffer.concat([prefix, chunk.subarray(0, missing)]);
      if (prefix.length < PREFIX_BYTES) return;
      upload ??= ingestor.begin(project, prefix.readUInt32BE(1));
      upload.append(chunk.subarray(missing));
    });
    if (!upload || upload.length !== prefix.readUInt32BE(1)) {
      throw new RequestError('bad_request', 'a gRPC request must be exactly one whole message');
    }
    return { upload, compressed: prefix[0] === 1 };
  } catch (error) {
    upload?.abort();
    throw error;
  }
}

function succeed(stream: ServerHttp2Stream, message: Buffer): void {
  if (stream.destroyed || stream.closed) return;
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  stream.respond(RESPONSE_HEADERS, { waitForTrailers: true });
  stream.once('wantTrailers', () => stream.sendTrailers({ 'grpc-status': GrpcCode.ok }));
  stream.end(Buffer.concat([prefix, message]));
}

function fail(stream: ServerHttp2Stream, { grpc, message, retryAfterSeconds }: Failure): void {
  if (stream.destroyed || stream.closed) return;
  const trailers: OutgoingHttpHeaders = {
    'grpc-status': grpc,
    'grpc-message': encodeURI(message.toWellFormed()),
    'grpc-status-details-bin': encodeRpcStatus('protobuf', { code: grpc, message, retryAfterSeconds }).toString(
      'base64',
    ),
  };
  stream.respond({ ...RESPONSE_HEADERS, ...trailers }, { endStream: true });
  stream.resume();
}
