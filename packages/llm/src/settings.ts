import { PROJECT_NAME, PROJECT_NAME_RULE } from '@spanhouse/model';
import { httpUrl, integer, list, text } from '@spanhouse/model/settings';
import { z } from 'zod';

export const KINDS = ['openai', 'anthropic', 'google', 'openai-compatible'] as const;
export type ConnectionKind = (typeof KINDS)[number];

/** Node's fetch waits no longer for a reply. */
const MAX_TIMEOUT_SECONDS = 300;

const fields = {
  kind: z.enum(KINDS, { error: `expected one of ${KINDS.join(', ')}` }),
  base_url: httpUrl
    .refine((url) => !/^[^/]*\/\/[^/]*@|[?#]/.test(url), {
      error: 'expected a URL without a password, query or fragment; name the key with api_key_env',
    })
    .optional(),
  api_key_env: text
    .regex(/^[A-Za-z_]\w*$/, { error: 'expected the name of an environment variable, not the key itself' })
    .optional(),
  max_concurrency: integer(1, 1000).default(8),
  timeout_seconds: integer(1, MAX_TIMEOUT_SECONDS).default(120),
  projects: list(text.regex(PROJECT_NAME, { error: `expected a project's name: ${PROJECT_NAME_RULE}` })).optional(),
  models: list(text).default([]),
};

export const connectionSchema = z
  .strictObject(fields, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown setting ${issue.keys.join(', ')}; expected ${Object.keys(fields).join(', ')}`
        : 'expected settings such as { kind: openai }',
  })
  .refine(({ kind, base_url }) => kind !== 'openai-compatible' || base_url, {
    path: ['base_url'],
    error: 'an openai-compatible connection needs one, such as http://127.0.0.1:11434/v1',
  });
export type ConnectionSettings = z.output<typeof connectionSchema>;

/** The `connections` key of the configuration file. */
export const connectionsSchema = z.record(z.string().regex(PROJECT_NAME), connectionSchema, {
  error: (issue) =>
    issue.code === 'invalid_key'
      ? `expected a name of ${PROJECT_NAME_RULE}`
      : 'expected connections by name, such as { main: { kind: openai } }',
});
export type ConnectionsSettings = z.output<typeof connectionsSchema>;
