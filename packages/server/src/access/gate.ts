import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { ApiKey, KeyRing } from '@spanhouse/features/access';
import { Deadline } from '@spanhouse/ingest';
import {
  type Access,
  checkScope,
  DEFAULT_PROJECT,
  PROJECT_NAME,
  PROJECT_NAME_RULE,
  RequestError,
  type RequiredScope,
} from '@spanhouse/model';
import type { SiteCheck } from './sites.ts';

/** Decides from the headers alone, so that a request is refused before its body is read. */
export interface Gate {
  /** Refuses what a web page may have sent behind its user's back. Every request passes, with a key or without. */
  checkSite(headers: IncomingHttpHeaders, required: RequiredScope): void;
  admit(headers: IncomingHttpHeaders, required: Exclude<RequiredScope, 'public'>): Promise<Access>;
  /** A token with which a request that has no key may do what `grant` describes, while the signer's key is valid. */
  sign(access: Access, grant: string): string;
  admitSigned(token: string, grant: string, required: RequiredScope): Promise<Access>;
}

const badSignature = (): RequestError =>
  new RequestError('unauthenticated', 'the signature of this URL is wrong, or its key has been revoked');

function namedProject(headers: IncomingHttpHeaders): string | undefined {
  const project = headers['x-spanhouse-project']?.toString();
  if (project === undefined || PROJECT_NAME.test(project)) return project;
  throw new RequestError('bad_request', `X-Spanhouse-Project must be ${PROJECT_NAME_RULE}`);
}

/** Allows everything to whoever can reach the port, other than web pages. */
export const openGate = (checkSite: SiteCheck): Gate => ({
  checkSite,
  admit: async (headers) => ({ project: namedProject(headers) ?? DEFAULT_PROJECT, scope: null, actor: 'anonymous' }),
  sign: ({ project }) => project,
  async admitSigned(project) {
    if (!PROJECT_NAME.test(project)) throw badSignature();
    return { project, scope: null, actor: 'anonymous' };
  },
});

/** X-API-Key comes first, since a proxy in front may use Authorization for itself. */
function presentedKey(headers: IncomingHttpHeaders): string | undefined {
  // Some exporters leave the space encoded when headers come from OTEL_EXPORTER_OTLP_HEADERS.
  return headers['x-api-key']?.toString().trim() || /^bearer(?: +|%20)(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

const accessOf = (key: ApiKey, project: string): Access => ({
  project,
  scope: key.scope,
  actor: `key:${key.id}`,
  keyName: key.name,
});

/** Every process knows the key's hash, so they need share no other secret. */
const tokenOf = (key: ApiKey, project: string, grant: string): string =>
  [key.id, project, createHmac('sha256', key.hash).update(`${project}\n${grant}`).digest('base64url')].join('~');

/** A page cannot make a browser send a key that it does not have, so sites need no check. */
export const keyGate = (keys: Pick<KeyRing, 'find' | 'known' | 'withId' | 'refresh'>): Gate => ({
  checkSite() {},
  async admit(headers, required) {
    const presented = presentedKey(headers);
    if (!presented) {
      throw new RequestError('unauthenticated', 'send an API key as "Authorization: Bearer KEY" or "X-API-Key: KEY"');
    }
    const key = keys.known(presented) ?? (await new Deadline().lookUp(keys.find(presented)));
    if (!key) throw new RequestError('unauthenticated', 'the API key is unknown or revoked');
    checkScope(key.scope, required);
    const project = key.project ?? (required === 'read' || required === 'app or read' ? namedProject(headers) : '');
    if (project === undefined) {
      throw new RequestError('forbidden', 'an operator key has no project; name one with X-Spanhouse-Project');
    }
    return accessOf(key, project);
  },
  sign({ actor, project }, grant) {
    const key = keys.withId(actor.slice('key:'.length));
    if (!key) throw badSignature();
    return tokenOf(key, project, grant);
  },
  async admitSigned(token, grant, required) {
    const [id = '', project = ''] = token.split('~');
    if (!keys.withId(id) && !(await new Deadline().lookUp(keys.refresh()))) {
      throw new RequestError('unavailable', 'the URL cannot be checked while storage is unavailable; try again');
    }
    const key = keys.withId(id);
    const [sent, right] = [Buffer.from(token), Buffer.from(key ? tokenOf(key, project, grant) : '')];
    if (!key || sent.length !== right.length || !timingSafeEqual(sent, right)) throw badSignature();
    if (key.project !== null && key.project !== project) throw badSignature();
    checkScope(key.scope, required);
    return accessOf(key, project);
  },
});
