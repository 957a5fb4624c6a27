// Every prompt of every project, in memory, so that fetching one waits for no store.
//
// Invariants:
// - An entry is never changed, only replaced. What is cached on it goes with it.
// - A version never changes, and is cached under its prompt's id. Labelled versions are loaded before their entry shows.
// - A miss is answered only after a fresh look at the store, so a prompt saved through another process is found.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { type Change, ChangeFollower, type State } from '@spanhouse/state';
import { LRUCache } from 'lru-cache';
import { EncodedReply } from '../core/replies.ts';
import { perProcess, stateOf } from '../core/services.ts';
import { DEFAULT_LABEL, LATEST, type Label, type Prompt, type PromptRef, type VersionInfo } from './contract.ts';
import { rolledBack, type Split, sharesOf, stableVersion, versionFor } from './split.ts';
import { type Db, type PromptTables, TOPIC } from './tables.ts';

export type VersionBody = Pick<Prompt, 'type' | 'content' | 'config' | 'variables' | 'variables_schema'>;
export type StoredInfo = Omit<VersionInfo, 'version' | 'labels'>;
type StoredVersion = VersionBody & StoredInfo & { version: number };
type VersionKey = { prompt_id: string; version: number };

export interface Entry {
  id: string;
  about: Pick<Prompt, 'name' | 'description' | 'tags'>;
  labels: Map<string, { split: Split; shown: Label }>;
  replies: WeakMap<StoredVersion, EncodedReply>;
}

const CACHE_CHARACTERS = 128 * 1024 * 1024;
const VERSIONS_PER_READ = 50;
/** A store that hangs must not hold an application's request for long. */
const MISS_WAIT_MS = 3000;

export function showLabel(name: string, row: PromptTables['prompt_labels']): Label {
  const split = JSON.parse(row.split) as Split;
  return {
    name,
    label: row.label,
    version: stableVersion(split),
    rollout: split.ranges.length > 1 ? sharesOf(split) : null,
    buckets: split.ranges,
    guard: split.guard ?? null,
    rollback_version: row.label === LATEST ? null : (rolledBack(split)?.history.at(-1) ?? null),
    updated_at: savedTime(row.updated_at),
    updated_by: JSON.parse(row.updated_by) as string,
  };
}

export const labelsOf = (entry: Entry, version: number): string[] =>
  [...entry.labels]
    .filter(([, { split }]) => split.ranges.some(([one]) => one === version))
    .map(([label]) => label)
    .sort();

export const notFound = (name: string, what?: string): RequestError =>
  new RequestError(
    'not_found',
    what ? `the prompt ${JSON.stringify(name)} has no ${what}` : `there is no prompt named ${JSON.stringify(name)}`,
  );

function versionOf(entry: Entry, { name, version, label = DEFAULT_LABEL, subject }: PromptRef): number | undefined {
  const found = entry.labels.get(label);
  if (version !== undefined || !found) return version;
  return subject && found.shown.rollout ? versionFor(found.split, name, label, subject) : found.shown.version;
}

function show(entry: Entry, stored: StoredVersion): Prompt {
  return {
    ...entry.about,
    ...stored,
    labels: labelsOf(entry, stored.version),
    latest_version: entry.labels.get(LATEST)?.shown.version ?? stored.version,
    rollouts: [...entry.labels.values()].map(({ shown }) => shown).filter(({ rollout }) => rollout),
  };
}

export const etagOf = (json: string | Buffer): string =>
  `"${createHash('sha256').update(json).digest('base64url').slice(0, 27)}"`;

export class Catalog {
  private projects = new Map<string, Map<string, Entry>>();
  private readonly versions = new LRUCache<string, StoredVersion>({ maxSize: CACHE_CHARACTERS });
  private readonly follower: ChangeFollower;
  private readonly db: Db;
  private isLoaded = false;

  constructor(state: State) {
    this.db = state.db<PromptTables>();
    this.follower = new ChangeFollower(state, TOPIC, (changes) => this.apply(changes));
  }

  sync(): Promise<void> {
    return this.follower.sync();
  }

  /** For a job: a worker does not poll, so it looks at the store first. */
  async current(project: string, ref: PromptRef): Promise<Prompt> {
    await this.sync();
    return this.prompt(project, ref);
  }

  /** The project's prompts by name, as last seen. */
  async entries(project: string): Promise<Entry[]> {
    if (!this.isLoaded) await this.syncSoon();
    return [...(this.projects.get(project) ?? [])].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entry]) => entry);
  }

  async entry(project: string, name: string, has: (entry: Entry) => boolean = () => true): Promise<Entry> {
    let entry = this.projects.get(project)?.get(name);
    if (entry && has(entry)) return entry;
    await this.syncSoon();
    entry = this.projects.get(project)?.get(name);
    if (entry) return entry;
    throw notFound(name);
  }

  async prompt(project: string, ref: PromptRef): Promise<Prompt> {
    return show(...(await this.find(project, ref)));
  }

  async reply(project: string, ref: PromptRef): Promise<EncodedReply> {
    const [entry, stored] = await this.find(project, ref);
    let reply = entry.replies.get(stored);
    if (!reply) {
      const json = JSON.stringify(show(entry, stored));
      reply = new EncodedReply(json, etagOf(json));
      entry.replies.set(stored, reply);
    }
    return reply;
  }

  private async find(project: string, ref: PromptRef): Promise<[Entry, StoredVersion]> {
    const { name, version: asked, label = DEFAULT_LABEL } = ref;
    if (asked !== undefined && ref.label !== undefined)
      throw new RequestError('bad_request', 'give version or label, not both');
    const entry = await this.entry(project, name, ({ labels }) =>
      asked === undefined ? labels.has(label) : asked <= (labels.get(LATEST)?.shown.version ?? 0),
    );
    const version = versionOf(entry, ref);
    if (version === undefined)
      throw notFound(name, `label ${label}; it has ${[...entry.labels.keys()].sort().join(', ')}`);
    const stored =
      this.versions.get(`${entry.id} ${version}`) ?? (await this.loadVersions([{ prompt_id: entry.id, version }]))[0];
    if (!stored) throw notFound(name, `version ${version}`);
    return [entry, stored];
  }

  private async syncSoon(): Promise<void> {
    const timer = new AbortController();
    const late = sleep(MISS_WAIT_MS, true, { signal: timer.signal }).catch(() => false);
    const isLate = await Promise.race([this.sync(), late]).finally(() => timer.abort());
    if (isLate)
      throw new RequestError('unavailable', 'the second store does not answer, and this prompt is not in memory');
  }

  private async loadVersions(keys: VersionKey[]): Promise<StoredVersion[]> {
    const rows = await this.db
      .selectFrom('prompt_versions')
      .selectAll()
      .where((eb) => eb.or(keys.map((key) => eb.and(key))))
      .execute();
    return rows.map(({ prompt_id: id, version, info, body }) => {
      const stored: StoredVersion = { version, ...JSON.parse(body), ...JSON.parse(info) };
      // Twice, for its encoded reply.
      this.versions.set(`${id} ${version}`, stored, { size: 2 * (body.length + info.length) });
      return stored;
    });
  }

  /** One statement, so that a prompt and its labels are of one moment. */
  private async load(change?: Change): Promise<Map<string, Map<string, Entry>>> {
    let query = this.db.selectFrom('prompts').innerJoin('prompt_labels', 'prompt_id', 'id').selectAll();
    if (change) query = query.where('project', '=', change.project).where('name', '=', change.key);
    const projects = new Map<string, Map<string, Entry>>();
    const missing = new Map<string, VersionKey>();
    for (const row of await query.execute()) {
      const { id, project, name } = row;
      const entries = projects.get(project) ?? new Map<string, Entry>();
      const entry: Entry = entries.get(name) ?? {
        id,
        about: { name, ...JSON.parse(row.about) },
        labels: new Map(),
        replies: new WeakMap(),
      };
      projects.set(project, entries.set(name, entry));
      const split = JSON.parse(row.split) as Split;
      entry.labels.set(row.label, { split, shown: showLabel(name, row) });
      for (const [version] of split.ranges)
        if (!this.versions.has(`${id} ${version}`)) missing.set(`${id} ${version}`, { prompt_id: id, version });
    }
    for (const keys = [...missing.values()]; keys.length > 0;) await this.loadVersions(keys.splice(-VERSIONS_PER_READ));
    return projects;
  }

  /** Drops cached versions that were deleted, or that a restore from a backup has taken back or replaced. */
  private async dropStale(id?: string): Promise<void> {
    if (this.versions.size === 0) return;
    let query = this.db.selectFrom('prompt_versions').select(['prompt_id', 'version', 'info']);
    if (id) query = query.where('prompt_id', '=', id);
    const infos = new Map((await query.execute()).map((row) => [`${row.prompt_id} ${row.version}`, row.info]));
    for (const [key, { created_at }] of [...this.versions.entries()]) {
      if ((!id || key.startsWith(id)) && !infos.get(key)?.includes(created_at)) this.versions.delete(key);
    }
  }

  private async apply(changes: Change[] | 'all'): Promise<void> {
    if (changes === 'all') {
      await this.dropStale();
      this.projects = await this.load();
      this.isLoaded = true;
      return;
    }
    for (const change of changes) {
      const entries = this.projects.get(change.project) ?? new Map<string, Entry>();
      const old = entries.get(change.key);
      const entry = (await this.load(change)).get(change.project)?.get(change.key);
      if (entry) this.projects.set(change.project, entries.set(change.key, entry));
      else entries.delete(change.key);
      if (old) await this.dropStale(old.id);
    }
  }
}

export const catalogOf = perProcess((services) => new Catalog(stateOf(services)));
