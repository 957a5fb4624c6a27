import { randomInt } from 'node:crypto';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Logger } from '@spanhouse/model';
import kafkajs, { type ISocketFactory, type Kafka, type SASLOptions } from 'kafkajs';
import type { KafkaConfig } from './config.ts';
import { isSignInRefused } from './errors.ts';
import { patchKafkajs } from './kafkajs/patches.ts';
import { withTimeout } from './timing.ts';

patchKafkajs();

/** For one broker, with TLS and sign-in. */
const CONNECT_TIMEOUT_MS = 3000;
export const REQUEST_TIMEOUT_MS = 30_000;

interface Connectable {
  connect(): Promise<void>;
  disconnect(): Promise<void>;
}

/** Connects kafkajs clients, each through the first of the configured brokers that answers. */
export class Connector {
  /** The broker that answered last. */
  private first: number;

  constructor(
    private readonly config: KafkaConfig,
    private readonly logger: Logger,
  ) {
    this.first = randomInt(config.brokers.length);
  }

  /** Aborting `signal` drops every connection at once, which kafkajs's `disconnect` does not do while a broker hangs. */
  async connect<Role extends Connectable>(newRole: (kafka: Kafka) => Role, signal: AbortSignal): Promise<Role> {
    const { brokers } = this.config;
    let failure: unknown;
    // Given the whole list, kafkajs keeps trying a broker that hangs.
    for (const index of brokers.map((_, step) => (this.first + step) % brokers.length)) {
      if (signal.aborted) throw new Error('the client was closed');
      const { kafka, destroy } = this.createClient(brokers[index] as string);
      const role = newRole(kafka);
      const close = (): void => {
        signal.removeEventListener('abort', close);
        destroy();
        role.disconnect().catch(() => {});
      };
      signal.addEventListener('abort', close);
      try {
        await withTimeout(CONNECT_TIMEOUT_MS, role.connect());
        this.first = index;
        return role;
      } catch (error) {
        close();
        failure = error;
        if (isSignInRefused(error)) break;
      }
    }
    throw failure;
  }

  private createClient(broker: string): { kafka: Kafka; destroy(): void } {
    const { config, logger } = this;
    const sockets = new Set<Socket>();
    let destroyed = false;
    const drop = (socket: Socket): Socket => socket.destroy(new Error('the client was closed'));
    const socketFactory: ISocketFactory = ({ host, port, onConnect }) => {
      const socket = config.tls
        ? connectTls({ host, port, servername: isIP(host) ? undefined : host, ...config.tls }, onConnect)
        : connect({ host, port }, onConnect);
      sockets.add(socket.setNoDelay().setKeepAlive(true, 60_000));
      // kafkajs leaves a listener on a refused socket for each request that was waiting for it.
      socket.setMaxListeners(0);
      socket.once('close', () => sockets.delete(socket));
      return destroyed ? drop(socket) : socket;
    };
    const kafka = new kafkajs.Kafka({
      clientId: 'spanhouse',
      brokers: [broker],
      // A copy, because kafkajs writes to it.
      sasl: config.sasl && ({ ...config.sasl } as SASLOptions),
      socketFactory,
      connectionTimeout: CONNECT_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      retry: { retries: 2, initialRetryTime: 50 },
      logLevel: kafkajs.logLevel.WARN,
      // kafkajs logs each retry as an error. Failures that matter reach our code.
      logCreator:
        () =>
        ({ log: { message, error } }) =>
          logger.debug({ cause: typeof error === 'string' ? error : undefined }, `kafkajs: ${message}`),
    });
    return {
      kafka,
      destroy() {
        destroyed = true;
        sockets.forEach(drop);
      },
    };
  }
}

/** A producer or admin that connects when needed. After a failure it is replaced, so no stale state survives. */
export class Reconnecting<Role extends Connectable> {
  private current?: { role: Promise<Role>; closing: AbortController };
  private closed = false;

  constructor(
    private readonly connector: Connector,
    private readonly newRole: (kafka: Kafka) => Role,
  ) {}

  /** `timeoutMs` bounds the work, after the connection is made. */
  async use<T>(work: (role: Role) => Promise<T>, timeoutMs = REQUEST_TIMEOUT_MS): Promise<T> {
    if (this.closed) throw new Error('the client was closed');
    this.current ??= this.open();
    const { current } = this;
    try {
      return await withTimeout(timeoutMs, work(await current.role));
    } catch (error) {
      if (this.current === current) this.discard();
      throw error;
    }
  }

  close(): void {
    this.closed = true;
    this.discard();
  }

  private open(): NonNullable<typeof this.current> {
    const closing = new AbortController();
    return { role: this.connector.connect(this.newRole, closing.signal), closing };
  }

  private discard(): void {
    this.current?.closing.abort();
    this.current = undefined;
  }
}
