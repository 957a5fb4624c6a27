// Every budget of every project with its spending, in the memory of each API process.
//
// Invariants:
// - A check waits for a store only to warm up, and then for WARM_UP_MS at most. After a failure none waits.
// - What was last known stays in force while a store is down, and the answer says that it is stale.
// - Work follows demand: a process that gets no checks looks at the stores once a minute.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Change, ChangeFollower } from '@spanhouse/state';
import { Counter } from 'prom-client';
import { perProcess, type Services, stateOf } from '../core/services.ts';
import { look } from '../core/watching.ts';
import type { PolicyAnswer, PolicyQuestion } from './contract.ts';
import { Account, decide } from './policy.ts';
import { RefusalLog } from './refusals.ts';
import { readSpent } from './spending.ts';
import { type BudgetTables, TOPIC } from './tables.ts';

const BUSY_REFRESH_MS = 2000;
const IDLE_REFRESH_MS = 60_000;
/** A project is busy for this long after a check. */
const BUSY_MS = 5 * 60_000;
const WARM_UP_MS = 2000;
/** How late a read may be before answers are called stale. */
const OVERDUE_MS = 15_000;
const MAX_PROJECTS_AT_ONCE = 4;

/** One project's budgets. */
interface Book {
  accounts: Account[];
  askedAt: number;
  readAt: number;
  restMs: number;
  reading?: Promise<void>;
  /** Checks wait for this. */
  warming?: Promise<unknown>;
  /** It has a budget that has not been read, nor tried. */
  isNew: boolean;
}

const briefly = (work: Promise<unknown>): Promise<unknown> =>
  Promise.race([work.catch(() => {}), sleep(WARM_UP_MS, undefined, { ref: false })]);

export class Ledger {
  readonly refusals: RefusalLog;
  private readonly books = new Map<string, Book>();
  private readonly follower: ChangeFollower;
  private readonly checks: Counter<'action'>;
  private askedAt = 0;
  private syncedAt = 0;
  private warming: Promise<unknown> | undefined;

  constructor(private readonly services: Services) {
    const state = stateOf(services);
    this.follower = new ChangeFollower(state, TOPIC, (changes) => this.apply(changes));
    this.refusals = new RefusalLog(state);
    this.checks = new Counter({
      name: 'spanhouse_policy_checks_total',
      help: 'Answers of the policy check',
      labelNames: ['action'],
      registers: [services.registry],
    });
  }

  async check(project: string, question: PolicyQuestion): Promise<PolicyAnswer> {
    const asked = Date.now();
    if (asked - this.askedAt > BUSY_MS) this.warming = briefly(this.sync()).then(() => (this.warming = undefined));
    this.askedAt = asked;
    if (this.warming) await this.warming;
    const book = this.books.get(project);
    if (book) {
      if (book.isNew || asked - book.askedAt > BUSY_MS) this.warmUp(project, book);
      book.askedAt = asked;
      if (book.warming) await book.warming;
    }
    const now = Date.now();
    const [answer, account] = decide(book?.accounts ?? [], question, now);
    answer.stale ||= now - this.syncedAt > OVERDUE_MS;
    if (this.syncedAt === 0) answer.reason = 'the budgets have not been read yet, because the second store is down';
    if (account && (answer.action === 'block' || answer.action === 'throttle')) {
      this.refusals.record(account.id, account.subjectOf(question), answer.action, now);
    }
    this.checks.inc({ action: answer.action });
    return answer;
  }

  async sync(): Promise<void> {
    await this.follower.sync();
    this.syncedAt = Date.now();
  }

  async syncIfDue(): Promise<void> {
    const now = Date.now();
    if (now - this.askedAt < BUSY_MS || now - this.syncedAt > IDLE_REFRESH_MS) await this.sync();
  }

  /** Starts the reads that are due, those that have waited longest first. It waits for none, so a slow project delays no other. */
  readDue(): void {
    const now = Date.now();
    const dueAt = ({ readAt, restMs, askedAt }: Book): number =>
      readAt + Math.max(restMs, now - askedAt < BUSY_MS ? BUSY_REFRESH_MS : IDLE_REFRESH_MS);
    const due = [...this.books].filter(([, book]) => !book.reading && dueAt(book) <= now);
    const room = MAX_PROJECTS_AT_ONCE - [...this.books.values()].filter((book) => book.reading).length;
    due.sort(([, a], [, b]) => dueAt(a) - dueAt(b));
    for (const [project, book] of due.slice(0, Math.max(0, room)))
      void this.read(project, book).then(() => this.readDue());
  }

  private warmUp(project: string, book: Book): void {
    book.isNew = false;
    // A read under way may not cover the newest budget.
    const reading = Promise.resolve(book.reading).then(() => this.read(project, book));
    // A kill switch needs no figures.
    if (book.accounts.every(({ rule }) => rule.limit_usd === 0)) return;
    book.warming = briefly(reading).then(() => (book.warming = undefined));
  }

  /** It never rejects. */
  private read(project: string, book: Book): Promise<void> {
    book.reading ??= this.readAccounts(project, book).finally(() => (book.reading = undefined));
    return book.reading;
  }

  private async readAccounts(project: string, book: Book): Promise<void> {
    let restMs = 0;
    for (const account of book.accounts) {
      const began = Date.now();
      const read = await look(this.services, { project }, (context) =>
        readSpent(context, account.rule, account.periodAt(began)),
      );
      if (read.found) account.update(read.found, began);
      else if (account.freshUntil > 0) {
        this.services.logger.warn(
          { project, cause: read.problem },
          'a budget cannot be read; policy checks go by what was last known',
        );
      }
      account.freshUntil = read.found ? Date.now() + Math.max(book.restMs, read.restMs) + OVERDUE_MS : 0;
      restMs += read.restMs;
    }
    book.restMs = restMs;
    book.readAt = Date.now();
  }

  private async apply(changes: Change[] | 'all'): Promise<void> {
    const changed = changes === 'all' ? undefined : [...new Set(changes.map(({ project }) => project))];
    if (changed?.length === 0) return;
    const rows = await stateOf(this.services)
      .db<BudgetTables>()
      .selectFrom('budgets')
      .select(['id', 'project', 'name', 'rule'])
      .$if(changed !== undefined, (all) => all.where('project', 'in', changed as string[]))
      .orderBy('name')
      .execute();
    for (const project of changed ?? new Set([...this.books.keys(), ...rows.map((row) => row.project)])) {
      const book = this.books.get(project) ?? { accounts: [], askedAt: 0, readAt: 0, restMs: 0, isNew: true };
      const before = book.accounts;
      book.accounts = rows
        .filter((row) => row.project === project)
        .map(({ id, name, rule }) => {
          const old = before.find((account) => account.id === id);
          if (old && JSON.stringify(old.rule) === rule) return old;
          const account = new Account(id, name, JSON.parse(rule));
          if (old) account.inherit(old);
          book.isNew ||= account.asOf === null;
          return account;
        });
      if (book.accounts.length > 0) this.books.set(project, book);
      else this.books.delete(project);
    }
  }
}

export const ledgerOf = perProcess((services) => new Ledger(services));
