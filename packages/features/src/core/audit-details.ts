import { API_PREFIX, type Route } from '@spanhouse/model/api';
import { type AuditEvent, pseudonym } from './audit-log.ts';

const PERSONAL = new Set(['user_id', 'session_id']);
/** Any other value may be text that someone searched for, so only its name is recorded. */
const ID_OR_TIME = /^(?:[\da-f-]{16,36}|\d{4}-\d\d-\d\d[\dT:.Z+-]*|\d{1,4}[smhd])$/i;

function shown(name: string, value: string): string {
  if (PERSONAL.has(name)) return pseudonym(value);
  if (name === 'version' && /^\d+$/.test(value)) return value;
  return /_id$|^(?:id|a|b|since|until)$/.test(name) && ID_OR_TIME.test(value) ? value : '*';
}

/** Reads of content, and changes other than telemetry, are recorded. */
export function auditActionOf({ method, readsContent, scope }: Route): AuditEvent['action'] | undefined {
  if (readsContent) return 'read';
  return method !== 'GET' && (scope === 'admin' || scope === 'write') ? 'change' : undefined;
}

/** In the form of an HTTP request, whatever carried the call. */
export function describeCall({ method, path }: Route, params: unknown, query: unknown): string {
  const filled = path.replace(/:(\w+)/g, (_, name: string) => {
    const value = String((params as Record<string, unknown>)[name]);
    return name === 'name' || name === 'label' ? encodeURIComponent(value) : shown(name, value);
  });
  const pairs = Object.entries(query ?? {}).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}=${shown(name, String(value))}`),
  );
  return `${method} ${API_PREFIX}${filled}${pairs.length > 0 ? `?${pairs.join('&')}` : ''}`;
}
