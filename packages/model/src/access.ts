import { RequestError } from './errors.ts';

export const SCOPES = ['ingest', 'app', 'read', 'write', 'admin', 'operator'] as const;
export type Scope = (typeof SCOPES)[number];

/** What a route asks of its caller: a key that covers a scope, any valid key, or nothing. */
export type RequiredScope = Scope | 'app or read' | 'any' | 'public';

export const DEFAULT_PROJECT = 'default';

/** Rows rely on a project's name being short ASCII. */
export const PROJECT_NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;
export const PROJECT_NAME_RULE =
  'up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit';

/** Who is asking, and the one project that they may touch. */
export interface Access {
  /** Empty for an operator on a route that is about no project. No project has that name. */
  project: string;
  /** Null when auth is off. */
  scope: Scope | null;
  /** For the audit log. */
  actor: string;
  /** What the key was named when it was made. */
  keyName?: string;
}

/** An operator can read every project with SQL anyway, but writes to none. */
const COVERS: Record<Scope, readonly RequiredScope[]> = {
  ingest: ['ingest'],
  app: ['ingest', 'app', 'app or read'],
  read: ['read', 'app or read'],
  write: ['ingest', 'app', 'read', 'app or read', 'write'],
  admin: ['ingest', 'app', 'read', 'app or read', 'write', 'admin'],
  operator: ['read', 'app or read', 'operator'],
};

export const covers = (held: Scope, required: RequiredScope): boolean =>
  required === 'any' || required === 'public' || COVERS[held].includes(required);

export function checkScope(held: Scope, required: RequiredScope): void {
  if (covers(held, required)) return;
  throw new RequestError('forbidden', `this needs a key with the ${required} scope, not the ${held} scope`);
}
