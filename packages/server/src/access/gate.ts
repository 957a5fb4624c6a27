import type { IncomingHttpHeaders } from 'node:http';
import { Deadline } from '@spanhouse/ingest';
import {
  DEFAULT_PROJECT,
  type Need,
  PROJECT_NAME,
  PROJECT_NAME_RULE,
  RequestError,
  type Scope,
} from '@spanhouse/model';
import type { KeyRing } from '@spanhouse/store';
import type { SiteCheck } from './sites.ts';

/** Who is asking, and the one project that they may touch. */
export interface Access {
  /** Empty for an operator on a route that is about no project. No project has that name. */
  project: string;
  /** Null when auth is off. */
  scope: Scope | null;
  /** For the audit log. */
  actor: string;
}

/** Decides from the headers alone, so that a request is refused before its body is read. */
export interface Gate {
  /** Refuses what a web page may have sent behind its user's back. Every request passes, with a key or without. */
  checkSite(headers: IncomingHttpHeaders, need: Need): void;
  admit(headers: IncomingHttpHeaders, need: Exclude<Need, 'public'>): Promise<Access>;
}

function namedProject(headers: IncomingHttpHeaders): string | undefined {
  const project = headers['x-spanhouse-project']?.toString();
  if (project === undefined || PROJECT_NAME.test(project)) return project;
  throw new RequestError('bad_request', `X-Spanhouse-Project must be ${PROJECT_NAME_RULE}`);
}

/** Allows everything to whoever can reach the port, other than web pages. */
export const openGate = (checkSite: SiteCheck): Gate => ({
  checkSite,
  admit: async (headers) => ({ project: namedProject(headers) ?? DEFAULT_PROJECT, scope: null, actor: 'anonymous' }),
});

/** An operator can read every project with SQL anyway, but writes to none. */
const COVERS: Record<Scope, readonly Scope[]> = {
  ingest: ['ingest'],
  read: ['read'],
  admin: ['ingest', 'read', 'admin'],
  operator: ['read', 'operator'],
};

/** X-API-Key comes first, since a proxy in front may use Authorization for itself. */
function presentedKey(headers: IncomingHttpHeaders): string | undefined {
  // Some exporters leave the space encoded when headers come from OTEL_EXPORTER_OTLP_HEADERS.
  return headers['x-api-key']?.toString().trim() || /^bearer(?: +|%20)(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

/** A page cannot make a browser send a key that it does not have, so sites need no check. */
export const keyGate = (keys: Pick<KeyRing, 'find'>): Gate => ({
  checkSite() {},
  async admit(headers, need) {
    const presented = presentedKey(headers);
    if (!presented) {
      throw new RequestError('unauthenticated', 'send an API key as "Authorization: Bearer KEY" or "X-API-Key: KEY"');
    }
    const key = await new Deadline().lookUp(keys.find(presented));
    if (!key) throw new RequestError('unauthenticated', 'the API key is unknown or revoked');
    if (need !== 'any' && !COVERS[key.scope].includes(need)) {
      throw new RequestError('forbidden', `this needs a key with the ${need} scope, not the ${key.scope} scope`);
    }
    const project = key.project ?? (need === 'read' ? namedProject(headers) : '');
    if (project === undefined) {
      throw new RequestError('forbidden', 'an operator key has no project; name one with X-Spanhouse-Project');
    }
    return { project, scope: key.scope, actor: `key:${key.id}` };
  },
});
