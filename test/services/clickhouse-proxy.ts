import { once } from 'node:events';
import { createServer, request, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

const CLICKHOUSE_MAX_URI_BYTES = 2 ** 20;
const SPAN_INSERT = /^INSERT INTO spanhouse\.span_data /;
const INDEX_LOOKUP = /^SELECT .* FROM spanhouse\.trace_index\b/s;

/** What to do with a statement, in place of passing it on. */
export type Meddling =
  /** Answer with this error of ClickHouse's. */
  | { error: string }
  /** Pass it on once this resolves. */
  | { after: Promise<unknown> }
  /** Answer as a replica that has none of the rows would. */
  | 'empty';

/** Stands between one process and ClickHouse's HTTP port. */
export class ClickHouseProxy {
  /** Sees each statement, and the bytes that came with it. */
  meddle: (statement: string, body: Buffer) => Meddling | undefined = () => undefined;
  /** Told how many rows ClickHouse read for each request, whose text has its parameters too. */
  onRead?: (request: string, rows: number) => void;
  private readonly server: Server;
  private holding?: { statement: RegExp; onHeld: () => void };
  private readonly held: (() => void)[] = [];

  constructor(clickhouseUrl: string) {
    this.server = createServer({ maxHeaderSize: CLICKHOUSE_MAX_URI_BYTES }, async (incoming, outgoing) => {
      const body = await buffer(incoming).catch(() => undefined);
      if (!body) return;
      const statement = new URL(incoming.url!, clickhouseUrl).searchParams.get('query') ?? body.toString();
      const meddling = this.meddle(statement, body);
      if (meddling === 'empty') return void outgoing.end();
      if (meddling && 'error' in meddling) {
        return void outgoing.writeHead(500).end(`Code: 999. DB::Exception: Made up by a test. (${meddling.error})`);
      }
      await meddling?.after;
      const options = { method: incoming.method, headers: incoming.headers, path: incoming.url, agent: false };
      const upstream = request(clickhouseUrl, options, (reply) => {
        reply.on('error', () => outgoing.destroy());
        const forward = (): void => void reply.pipe(outgoing.writeHead(reply.statusCode!, reply.headers));
        this.onRead?.(
          incoming.url! + body,
          Number(/"read_rows":"(\d+)/.exec(`${reply.headers['x-clickhouse-summary']}`)?.[1] ?? 0),
        );
        if (reply.statusCode !== 200 || !this.holding?.statement.test(statement)) return forward();
        this.held.push(forward);
        this.holding.onHeld();
      });
      upstream.on('error', () => outgoing.destroy()).end(body);
    });
  }

  async listen(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** Resolves when ClickHouse has next stored spans. The reply is held back until `release`. */
  nextInsert(): Promise<void> {
    return new Promise((onHeld) => {
      this.holding = { statement: SPAN_INSERT, onHeld };
    });
  }

  /** Resolves when ClickHouse has next answered such a statement. That one reply is held back until `release`. */
  nextReply(statement: RegExp): Promise<void> {
    return new Promise((resolve) => {
      const onHeld = () => {
        this.holding = undefined;
        resolve();
      };
      this.holding = { statement, onHeld };
    });
  }

  /** The next look-ups in `trace_index` find nothing. Resolves once they have been made. */
  staleLookups(count: number): Promise<void> {
    let left = count;
    return new Promise((resolve) => {
      this.meddle = (statement) => {
        if (left === 0 || !INDEX_LOOKUP.test(statement)) return undefined;
        if (--left === 0) resolve();
        return 'empty';
      };
    });
  }

  /** Stops meddling, and lets the replies that were held back go. */
  release(): void {
    this.holding = this.onRead = undefined;
    this.meddle = () => undefined;
    for (const forward of this.held.splice(0)) forward();
  }

  close(): void {
    this.server.close().closeAllConnections();
  }
}
