// Arguments that several tools take. They stay as they were sent, since the operation parses them.
import { filterFields } from '@spanhouse/model/api';
import { z } from 'zod';

export const offset = z.int().min(0).default(0).describe('The next_offset of the reply before');
export const cursor = z.string().optional().describe('The next_cursor of the reply before');
export const limit = z.int().min(1).max(100).default(20);

export const window = {
  since: z.string().optional().describe('An ISO 8601 time, or a duration before now such as 15m, 24h or 7d'),
  until: z.string().optional(),
};

const { since: _since, until: _until, tag: _tag, ...filters } = filterFields;

/** One object, as in the API's rules and alerts. A schema for each filter would fill much of the model's context. */
export const filter = z
  .record(z.string(), z.union([z.string(), z.number(), z.array(z.string())]))
  .optional()
  .describe(
    `Keys: ${Object.keys(filters).join(', ')}. A list means any of its values. ` +
      'Such as {"status": "error", "score": "accuracy<0.5", "attribute": "http.status_code>=500"}',
  );

export const sort = z.enum(['start_time', 'duration_ms', 'cost_usd', 'tokens']).optional().describe('Highest first');

export const connection = z.string().optional().describe('Needed when the project has more than one');
