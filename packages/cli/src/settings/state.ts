import { httpUrl } from '@spanhouse/model/settings';
import { z } from 'zod';

export const postgresUrl = z
  .string()
  .regex(/^postgres(ql)?:\/\//, { error: 'expected postgres://user:password@host:port/database' })
  .optional()
  .describe('keep prompts, datasets, evaluators and alerts in this PostgreSQL instead of SQLite in the data folder');

export const stateSettings = {
  postgresUrl,
  publicUrl: httpUrl.optional().describe('where people open the web UI, for the links in alerts'),
};
