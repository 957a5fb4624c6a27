import type { Json } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import type { EventType, WebhookPayload } from './contract.ts';
import type { DeliveryRow } from './tables.ts';

export interface Message {
  type: EventType;
  /** One sentence for people. It may hold users' text, unescaped. */
  summary: string;
  /** The page of the web UI that shows it, with any query, such as `/experiments/ID`. */
  path: string;
  data: Record<string, Json>;
}

export function payloadOf({ message, project, created_at }: DeliveryRow, publicUrl: string): WebhookPayload {
  const { type, summary, path, data } = JSON.parse(message) as Message;
  const url = `${publicUrl}${path}${path.includes('?') ? '&' : '?'}project=${project}`;
  return { type, timestamp: savedTime(created_at), project, summary, url, data };
}

/** Without these three, no text can mention a channel or disguise a link. */
const escapeForSlack = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

export const slackBodyOf = ({ project, summary, url }: WebhookPayload): Json => ({
  text: `[${project}] ${escapeForSlack(summary)} <${escapeForSlack(url)}|Open in Spanhouse>`,
  unfurl_links: false,
});
