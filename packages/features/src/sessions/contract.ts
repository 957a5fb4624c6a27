import {
  anyOf,
  Count,
  defineRoute,
  filterFields,
  pageFields,
  pageOf,
  rangeFields,
  repeated,
  sortParam,
  Text,
  Time,
  Usage,
  windowFields,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Score } from '../scores/contract.ts';
import { Trace } from '../traces/contract.ts';

const totalFields = {
  start_time: Time,
  end_time: Time,
  trace_count: Count,
  error_count: Count,
  llm_calls: Count,
  ...Usage.shape,
  unpriced_calls: Count,
  partial_calls: Count,
};

const listQuery = z.strictObject({
  ...windowFields,
  ...pageFields,
  ...rangeFields,
  sort: sortParam('start_time', ['end_time', 'trace_count', 'error_count']),
  session_id: anyOf,
  user_id: anyOf,
  status: repeated(z.enum(['ok', 'error'])),
  service: anyOf,
  environment: anyOf,
  model: anyOf,
  model_family: anyOf,
  tags: anyOf,
  tag: filterFields.tag,
});

/** A row of the `sessions` view. */
export const Session = z.object({ project: z.string(), session_id: z.string(), ...totalFields, user_id: Text });
export type Session = z.infer<typeof Session>;

export const listSessions = defineRoute({
  method: 'GET',
  path: '/sessions',
  scope: 'read',
  summary: 'List sessions',
  description: 'Lists the sessions with a trace that passes the filters. The totals are over the whole session.',
  query: listQuery,
  response: pageOf(Session),
});

export const SessionDetail = Session.extend({
  traces: z.array(Trace).describe('Oldest first'),
  next_cursor: Text.describe('For the rest of the traces'),
  scores: z.array(Score).describe('On the session'),
});
export type SessionDetail = z.infer<typeof SessionDetail>;

export const getSession = defineRoute({
  method: 'GET',
  path: '/sessions/:session_id',
  scope: 'read',
  readsContent: true,
  summary: 'Get a session with its traces in order',
  params: z.object({ session_id: z.string().min(1) }),
  query: z.strictObject({ limit: pageFields.limit.unwrap().default(1000), cursor: pageFields.cursor }),
  response: SessionDetail,
});

export const User = z.object({ project: z.string(), user_id: z.string(), ...totalFields, session_count: Count });
export type User = z.infer<typeof User>;

export const listUsers = defineRoute({
  method: 'GET',
  path: '/users',
  scope: 'read',
  summary: 'List users',
  description: 'The totals are over the traces that pass the filters.',
  query: listQuery,
  response: pageOf(User),
});

export const ModelUsage = z.object({
  provider: Text,
  model: Text,
  llm_calls: Count,
  ...Usage.shape,
  unpriced_calls: Count,
  partial_calls: Count,
});
export type ModelUsage = z.infer<typeof ModelUsage>;

export const FamilyUsage = ModelUsage.omit({ provider: true, model: true }).extend({ model_family: Text });
export type FamilyUsage = z.infer<typeof FamilyUsage>;

export const UserDetail = User.extend({
  models: z.array(ModelUsage).describe('The costliest first'),
  model_families: z.array(FamilyUsage).describe('The same calls, with one row for each model'),
});
export type UserDetail = z.infer<typeof UserDetail>;

export const getUser = defineRoute({
  method: 'GET',
  path: '/users/:user_id',
  scope: 'read',
  summary: 'Get a user with their cost by model',
  params: z.object({ user_id: z.string().min(1) }),
  query: z.strictObject(windowFields),
  response: UserDetail,
});
