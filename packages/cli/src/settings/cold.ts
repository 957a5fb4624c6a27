import { COLD_POLICY } from '@spanhouse/engine';
import { SetupError } from '@spanhouse/model';
import { integer, text } from '@spanhouse/model/settings';
import type { WantedColdStorage } from '@spanhouse/store';
import type { z } from 'zod';

export const coldSettings = {
  coldStorage: text.optional().describe('a folder or S3 address for old spans and logs (default: as last set)'),
  coldAfterDays: integer(1, 20_000)
    .optional()
    .describe('days after its end that a month moves to cold storage (default: as last set, at first 30)'),
  clickhouseStoragePolicy: text
    .optional()
    .describe('with --clickhouse-url, the storage policy whose last volume is cold storage (default: as last set)'),
};

/** Of any command, whether or not it has these flags. */
export type ColdSettings = z.output<z.ZodObject<typeof coldSettings>>;

export function wantedColdStorage(settings: ColdSettings & { clickhouseUrl?: string }): WantedColdStorage {
  const { clickhouseUrl, coldStorage, clickhouseStoragePolicy: policy, coldAfterDays: afterDays } = settings;
  if (clickhouseUrl && coldStorage) {
    throw new SetupError(
      '--cold-storage is for the embedded ClickHouse. For your own, give --clickhouse-storage-policy.',
    );
  }
  if (!clickhouseUrl && policy) {
    throw new SetupError('--clickhouse-storage-policy needs --clickhouse-url. The embedded one takes --cold-storage.');
  }
  return { policy: coldStorage ? COLD_POLICY : policy, afterDays };
}
