import { Worker } from 'node:worker_threads';
import { type Pool, type Rows, type Session, StateUnavailable } from '../pool.ts';
import type { Answer, Question } from './messages.ts';

const ACQUIRE_TIMEOUT_MS = 15_000;

interface Channel {
  ask(question: Question): Promise<Answer>;
  end(): Promise<unknown>;
}

/** A thread that dies is replaced at the next question. */
function threadChannel(path: string, script: string): Channel {
  let thread: Worker | undefined;
  const waiting: ((answer: Answer) => void)[] = [];
  function start(): Worker {
    let error = 'its thread ended';
    return new Worker(script, { workerData: path })
      .on('message', (answer: Answer) => waiting.shift()?.(answer))
      .on('error', ({ message }: Error) => (error = message))
      .on('exit', () => {
        thread = undefined;
        for (const resolve of waiting.splice(0)) resolve({ error, isOutage: true });
      });
  }
  return {
    ask: (question) =>
      new Promise((resolve) => {
        thread ??= start();
        thread.postMessage(question);
        waiting.push(resolve);
      }),
    end: async () => thread?.terminate(),
  };
}

function directChannel(path: string): Channel {
  const answerer = import('./answer.ts').then(({ answererOf }) => answererOf(path));
  return { ask: async (question) => (await answerer)(question), end: async () => {} };
}

/** One connection that callers take turns on. With no `script` it blocks the calling thread. */
export class SqlitePool implements Pool {
  readonly dialect = 'sqlite';
  readonly name = 'SQLite';
  private readonly channel: Channel;
  private readonly queue = new Set<() => void>();
  private isHeld = false;
  private isClosed = false;

  constructor(path: string, script?: string) {
    this.channel = script ? threadChannel(path, script) : directChannel(path);
  }

  async acquire(): Promise<Session> {
    if (this.isHeld) await this.waitForTurn();
    this.isHeld = true;
    return {
      query: (sql, parameters) => this.query(sql, parameters),
      // Takes the write lock at once, so a transaction never fails halfway for want of it.
      begin: async () => void (await this.query('BEGIN IMMEDIATE')),
      release: () => {
        const [next] = this.queue;
        if (next) next();
        else this.isHeld = false;
      },
    };
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await this.channel.ask('close');
    await this.channel.end();
  }

  private waitForTurn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.queue.delete(take);
        reject(new StateUnavailable(this.name, `it was busy for ${ACQUIRE_TIMEOUT_MS / 1000} s`));
      }, ACQUIRE_TIMEOUT_MS);
      const take = (): void => {
        clearTimeout(timer);
        this.queue.delete(take);
        resolve();
      };
      this.queue.add(take);
    });
  }

  private async query(sql: string, parameters?: readonly unknown[]): Promise<Rows> {
    if (this.isClosed) throw new StateUnavailable(this.name, 'the process is stopping');
    const answer = await this.channel.ask({ sql, parameters });
    if (!('error' in answer)) return answer;
    throw answer.isOutage ? new StateUnavailable(this.name, answer.error) : new Error(answer.error);
  }
}
