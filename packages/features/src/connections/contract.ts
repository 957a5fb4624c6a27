import { defineRoute } from '@spanhouse/model/api';
import { z } from 'zod';

const problem = z.string().nullable().describe('Why it cannot be used, such as a variable that is not set');

export const ConnectionInfo = z.object({
  name: z.string(),
  kind: z.enum(['openai', 'anthropic', 'google', 'openai-compatible']),
  models: z.array(z.string()).describe('Suggestions from the configuration file. Any other may be named.'),
  problem,
});
export type ConnectionInfo = z.infer<typeof ConnectionInfo>;

export const EndpointInfo = z.object({
  name: z.string(),
  format: z.enum(['json', 'slack']),
  is_signed: z.boolean(),
  problem,
});
export type EndpointInfo = z.infer<typeof EndpointInfo>;

export const listConnections = defineRoute({
  method: 'GET',
  path: '/connections',
  scope: 'read',
  summary: 'The model providers that this project may call',
  description: 'They are set in the configuration file. Their URLs and keys are never shown.',
  response: z.object({ data: z.array(ConnectionInfo) }),
});

export const listEndpoints = defineRoute({
  method: 'GET',
  path: '/endpoints',
  scope: 'read',
  summary: 'The webhooks and application hooks that this project may call',
  description: 'They are set in the configuration file. Their URLs and secrets are never shown.',
  response: z.object({ data: z.array(EndpointInfo) }),
});
