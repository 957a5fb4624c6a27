import { SCOPES } from '@spanhouse/model';
import { Amount, defineRoute, pageFields, pageOf, Time, windowFields } from '@spanhouse/model/api';
import { z } from 'zod';

export const Me = z.object({
  auth: z.enum(['on', 'off']),
  project: z.string().nullable().describe('Null for an operator'),
  scope: z.enum(SCOPES).nullable().describe('Null when auth is off, which allows everything'),
});
export type Me = z.infer<typeof Me>;

export const getMe = defineRoute({
  method: 'GET',
  path: '/me',
  scope: 'any',
  summary: 'Whether a key is needed, and what this one may do',
  response: Me,
});

const KeyName = z.string().regex(/^\P{C}{0,100}$/u, 'expected up to 100 printable characters');

export const KeyInfo = z.object({
  id: z.string(),
  project: z.string(),
  scope: z.enum(SCOPES),
  name: z.string(),
  created_at: z.string().meta({ format: 'date-time' }),
  revoked_at: z.string().meta({ format: 'date-time' }).nullable(),
});
export type KeyInfo = z.infer<typeof KeyInfo>;

export const listApiKeys = defineRoute({
  method: 'GET',
  path: '/keys',
  scope: 'admin',
  summary: "The project's keys, the oldest first, without their secrets",
  response: z.object({ data: z.array(KeyInfo) }),
});

export const createApiKey = defineRoute({
  method: 'POST',
  path: '/keys',
  scope: 'admin',
  summary: 'Make a key for the project',
  description: 'It is refused while auth is off, since the key would outlast that setting.',
  body: z.strictObject({ scope: z.enum(SCOPES).exclude(['operator']), name: KeyName.default('') }),
  response: KeyInfo.extend({ key: z.string().describe('Shown only this once') }),
});

export const revokeApiKey = defineRoute({
  method: 'DELETE',
  path: '/keys/:id',
  scope: 'admin',
  summary: 'Revoke a key',
  description: 'A key cannot revoke itself, so a project is not left without an admin by mistake.',
  params: z.object({ id: z.string().regex(/^[\da-f]{12}$/, 'must be the 12 hex digits that name a key') }),
  response: KeyInfo,
});

export const ProjectSettings = z.object({
  project: z.string(),
  retention_days: z.number().describe('0 keeps data for ever'),
  store_content: z.boolean(),
  sample_rate: z.number(),
  rate_limit: z.object({ spans_per_second: Amount, bytes_per_second: Amount }),
  redaction: z.object({
    credentials: z.boolean(),
    presets: z.array(z.string()),
    patterns: z.array(z.string()).describe('Only their names, since a pattern may spell out what it hides'),
    drop_keys: z.array(z.string()),
  }),
});
export type ProjectSettings = z.infer<typeof ProjectSettings>;

export const getSettings = defineRoute({
  method: 'GET',
  path: '/settings',
  scope: 'admin',
  summary: "The project's retention, redaction and limits",
  description: 'They are set in the configuration file.',
  response: ProjectSettings,
});

const AuditAction = z.enum(['read', 'sql', 'export', 'erase', 'change', 'key_create', 'key_revoke']);

export const AuditEntry = z.object({
  time: Time,
  entry_id: z.string(),
  project: z.string().describe('Empty for what concerns every project'),
  actor: z.string().describe('key:ID, cli:USER, or anonymous when auth is off'),
  address: z.string().describe("The peer's address, or the host that a command ran on"),
  action: AuditAction,
  detail: z.string().describe('The request, the query or the key'),
});
export type AuditEntry = z.infer<typeof AuditEntry>;

export const listAudit = defineRoute({
  method: 'GET',
  path: '/audit',
  scope: 'any',
  summary: 'Who read, erased or changed what, the newest first',
  description: "An admin key sees its project's entries and an operator key sees all. Other keys are refused.",
  query: z.strictObject({
    ...windowFields,
    action: AuditAction.optional(),
    limit: pageFields.limit,
    cursor: z
      .string()
      .regex(/^\d{4}-[\d-]{5}T[\d:.]{12}Z_\w+$/, 'must be the next_cursor of the page before')
      .optional(),
  }),
  response: pageOf(AuditEntry),
});
