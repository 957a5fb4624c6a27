import { Count, defineRoute, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';

const erasure = {
  method: 'DELETE',
  scope: 'admin',
  response: z.object({ erased_traces: Count.describe('The stored traces that this request erased') }),
} as const;
const OF_A_SESSION_OR_USER =
  'Erases each trace in which a span names it, with its logs and scores. Traces that start later are stored as usual.';

export const deleteTrace = defineRoute({
  ...erasure,
  path: '/traces/:trace_id',
  summary: 'Erase a trace',
  description: 'Erases its spans, logs and scores, also those that arrive later.',
  params: z.object({ trace_id: TraceId }),
});

export const deleteSession = defineRoute({
  ...erasure,
  path: '/sessions/:session_id',
  summary: 'Erase a session',
  description: OF_A_SESSION_OR_USER,
  params: z.object({ session_id: z.string().min(1) }),
});

export const deleteUser = defineRoute({
  ...erasure,
  path: '/users/:user_id',
  summary: 'Erase a user',
  description: OF_A_SESSION_OR_USER,
  params: z.object({ user_id: z.string().min(1) }),
});
