import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { KeyRing } from '@spanhouse/features/access';
import { AuditLog } from '@spanhouse/features/core';
import { errorMessage, SetupError } from '@spanhouse/model';
import { type Gate, isLoopback, keyGate, openGate, siteCheck } from '@spanhouse/server';
import { Database } from '@spanhouse/store';
import { needsKeys } from '../settings/access.ts';
import type { ServeSettings } from '../settings/resolve.ts';
import { clickhouse } from './clickhouse.ts';
import type { Part } from './runtime.ts';

function readTls({ tlsCert, tlsKey }: ServeSettings): SecureContextOptions | undefined {
  if (!tlsCert && !tlsKey) return undefined;
  if (!tlsCert || !tlsKey) throw new SetupError('TLS needs both --tls-cert and --tls-key.');
  try {
    const tls = { cert: readFileSync(tlsCert), key: readFileSync(tlsKey) };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new SetupError(`Cannot use --tls-cert and --tls-key: ${errorMessage(error)}`);
  }
}

/** First of all, so that a bad certificate starts no database. */
export const tls: Part<SecureContextOptions | undefined> = {
  name: 'tls',
  start: async ({ settings }) => readTls(settings),
};

export const auditLog: Part<AuditLog> = {
  name: 'audit log',
  async start({ logger, scheduler, get }) {
    const log = new AuditLog(get(clickhouse).db, logger);
    scheduler.add(log.task);
    return log;
  },
  stop: (log) => log.close(),
};

export const gate: Part<{ gate: Gate; close?(): Promise<void> }> = {
  name: 'keys',
  async start({ settings, roles, logger, scheduler, get }) {
    const { host, allowedHosts = [], corsOrigins = [] } = settings;
    if (!needsKeys(settings)) {
      if (!isLoopback(host)) {
        logger.warn({ host }, 'auth is off, so anyone who can reach this address can read and erase');
      }
      return { gate: openGate(siteCheck({ host, allowedHosts, corsOrigins })) };
    }
    // With connections of its own, a revocation never waits behind slow queries.
    const own = new Database(get(clickhouse).db.connection);
    const keys = new KeyRing(own, logger);
    if (roles.receiver || roles.api) {
      await keys.refresh();
      scheduler.add(keys.task);
    }
    const close = (): Promise<void> => {
      keys.stop();
      return own.close();
    };
    return { gate: keyGate(keys), close };
  },
  stop: ({ close }) => close?.(),
};
