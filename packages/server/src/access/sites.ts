import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { RequestError, type RequiredScope } from '@spanhouse/model';

export type SiteCheck = (headers: IncomingHttpHeaders, required: RequiredScope) => void;

export interface SitePolicy {
  /** The address that the server listens on. */
  host: string;
  /** More names that it is reached by; `*` for any. */
  allowedHosts: readonly string[];
  corsOrigins: readonly string[];
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export const isLoopback = (host: string): boolean =>
  host.toLowerCase() === 'localhost' || (isIP(host) !== 0 && LOOPBACK.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'));

/** Names that nobody on the internet can point at this machine. */
const LOCAL_NAME = /^(?:(?:[\w-]+\.)*localhost|host\.(?:docker|containers|minikube|lima)\.internal)$/;

const nameOf = (host: string): string =>
  host
    .toLowerCase()
    .replace(/:\d*$/, '')
    .replace(/^\[(.*)\]$|\.$/, '$1');

/**
 * Without keys, a page that the user visits could write here directly, or read by pointing its own name at this
 * machine. The first shows in Origin and the second in Host.
 */
export function siteCheck({ host: listening, allowedHosts, corsOrigins }: SitePolicy): SiteCheck {
  const listed = new Set(allowedHosts.map(nameOf));
  const isOurs = (name: string): boolean =>
    isIP(name) !== 0 ||
    LOCAL_NAME.test(name) ||
    name === listening.toLowerCase() ||
    listed.has(name) ||
    listed.has('*');
  const isShared = !isLoopback(listening);
  const proxied = new Set(allowedHosts.flatMap((host) => [`http://${host}`, `https://${host}`]));

  return ({ host, origin }, required) => {
    // A browser sends Origin with every POST, so without it this is an exporter, which may know us by any name.
    const isExporter = isShared && required === 'ingest' && origin === undefined;
    if (host !== undefined && !isExporter && !isOurs(nameOf(host))) {
      throw new RequestError('forbidden', 'with auth off, this Host is refused; add it to --allowed-hosts');
    }
    if (origin === undefined || origin === `http://${host}` || origin === `https://${host}`) return;
    if (proxied.has(origin) || corsOrigins.includes(origin) || corsOrigins.includes('*')) return;
    throw new RequestError('forbidden', 'with auth off, pages of this Origin are refused; add it to --cors-origins');
  };
}
