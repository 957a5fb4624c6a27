import { createMcpHandler } from '@modelcontextprotocol/server';
import { RequestError } from '@spanhouse/model';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { HttpCaller } from '../api/caller.ts';
import { type Backend, createServer } from './server.ts';

/** The others are for Fastify and the gate, and HTTP/2 has some that `Headers` refuses. */
const PROTOCOL_HEADER = /^(accept|content-type|mcp-.*)$/;

export async function answer(request: FastifyRequest, reply: FastifyReply, backend: Backend): Promise<Response> {
  const { method, body } = request;
  if (method !== 'POST') return new Response('MCP is served by POST', { status: 405, headers: { allow: 'POST' } });
  // A batch would run any number of queries at once. The protocol dropped batches in 2025.
  if (Array.isArray(body)) throw new RequestError('bad_request', 'send one JSON-RPC message, not a list');
  const headers = Object.entries(request.headers)
    .filter(([name]) => PROTOCOL_HEADER.test(name))
    .map(([name, value]): [string, string] => [name, String(value)]);
  const { signal } = new HttpCaller(request, reply);
  // The tools never change, so there is nothing to subscribe to.
  const handler = createMcpHandler(() => createServer(backend), { maxSubscriptions: 0 });
  return handler.fetch(new Request('http://localhost/mcp', { method, headers, signal }), { parsedBody: body });
}
