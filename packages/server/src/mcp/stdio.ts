import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { getMe } from '@spanhouse/features/access/contract';
import { errorMessage } from '@spanhouse/model';
import { createServer } from './server.ts';
import type { CallApi } from './tool.ts';

/** Serves until standard input ends. An agent may start before Spanhouse does, so every tool is then listed. */
export function serveOverStdio(call: CallApi, version: string): void {
  const warn = (error: unknown): null => {
    console.error(`spanhouse: ${errorMessage(error)}`);
    return null;
  };
  const scope = call(getMe, {}).then((me) => me.scope, warn);
  serveStdio(async () => createServer({ call, version, scope: await scope }), { onerror: warn });
}
