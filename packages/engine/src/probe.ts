import { request } from 'node:http';
import type { ClickHouseConnection } from '@spanhouse/model';

/** `silent`: it took the connection and gave no answer in time. `absent`: nothing of ours listens there. */
export type Health = 'answering' | 'silent' | 'absent';

export interface Answer {
  health: Health;
  /** Empty unless the statement succeeded. */
  rows: string[];
  /** What ClickHouse said, if it answered with an error. */
  error?: string;
}

/** Runs a statement on a connection of its own. Never rejects. */
export function ask({ url, username, password }: ClickHouseConnection, sql: string, waitMs: number): Promise<Answer> {
  return new Promise((resolve) => {
    const options = { method: 'POST', auth: `${username}:${password}`, agent: false, timeout: waitMs };
    const absent = (): void => resolve({ health: 'absent', rows: [] });
    const call = request(url, options, (response) => {
      const { headers, statusCode } = response;
      // An error of ClickHouse's own, such as a memory limit, still shows that it is alive.
      const ours = headers['x-clickhouse-summary'] && statusCode !== 401 && statusCode !== 403;
      let text = '';
      response.setEncoding('utf8').on('error', absent);
      response.on('data', (chunk) => {
        text += chunk;
      });
      response.on('end', () => {
        if (!ours) absent();
        else if (statusCode === 200) resolve({ health: 'answering', rows: text.split('\n').filter(Boolean) });
        else resolve({ health: 'answering', rows: [], error: text.trim() });
      });
    });
    call.on('timeout', () => {
      resolve({ health: 'silent', rows: [] });
      call.destroy();
    });
    call.on('error', absent).end(sql);
  });
}

/** Signs in, so that another server on the same port does not pass for the engine. */
export async function probe(connection: ClickHouseConnection, waitMs: number): Promise<Health> {
  return (await ask(connection, 'SELECT 1', waitMs)).health;
}
