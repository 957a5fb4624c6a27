import { SCOPES } from '@spanhouse/model';
import { defineRoute, pageFields, pageOf, Time, windowFields } from '@spanhouse/model/api';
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
