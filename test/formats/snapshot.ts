import { fileURLToPath } from 'node:url';
import type { Spanhouse } from '../services/spanhouse.ts';

export const FORMATS_DIR = fileURLToPath(new URL('../fixtures/formats', import.meta.url));

const VIEW_ORDER = {
  spans: 'trace_id, span_id',
  llm_calls: 'trace_id, span_id',
  traces: 'trace_id',
  sessions: 'session_id',
  scores: 'score_id',
  logs: 'trace_id, span_id, position',
  attachments: 'trace_id, span_id',
  otel_traces: 'TraceId, SpanId',
};

/** What a user sees of a database: every view, and the typed values of each span. */
export async function snapshot(server: Spanhouse) {
  const seen: Record<string, any[]> = {};
  for (const [view, order] of Object.entries(VIEW_ORDER)) {
    seen[view] = await server.sql(`SELECT * EXCEPT ('^(ingested|settled)_at$') FROM ${view} ORDER BY ${order}`);
  }
  seen.typed = [];
  for (const { trace_id, span_id } of seen.spans!) {
    const { attributes, events, links, resource } = await server.api(`/traces/${trace_id}/spans/${span_id}`);
    seen.typed.push({ attributes, events, links, resource });
  }
  seen.files = [];
  for (const { attachment_id } of seen.attachments!) {
    const reply = await server.request(`/api/v1/attachments/${attachment_id}/content`);
    seen.files.push(Buffer.from(await reply.arrayBuffer()).toString('hex'));
  }
  return seen;
}
