import { Chat } from '../chat.ts';
import { VERCEL_SCOPE, vercelAi } from '../instrumentations.ts';
import { type Prompt, text } from '../model-call.ts';
import { MODELS } from '../models.ts';
import type { App } from '../visit.ts';

export const TRIAGE: Prompt = {
  name: 'ticket-triage',
  version: '1',
  text: 'Sort the email into a queue (shipping, returns, billing, product, sales or spam) and give it a priority (low, normal or urgent).',
};

export const EMAILS = [
  ['Tracking says delivered but there is nothing on my porch, and we leave on Saturday.', 'shipping', 'urgent'],
  ['Could you send a new return label? The link in the first email has expired.', 'returns', 'normal'],
  ['I need an invoice with our company name on it for the order I placed yesterday.', 'billing', 'normal'],
  ['The stove leaks gas at the valve even when it is closed.', 'product', 'urgent'],
  ['Will the 40 L backpack come back in green?', 'product', 'low'],
  ['We run a summer camp and need 35 sleeping bags. Do you offer group prices?', 'sales', 'normal'],
  ['Boost your ranking with 10,000 premium backlinks, today only!!!', 'spam', 'low'],
] as const;

/** One structured call through the Vercel AI SDK, to a model that the team hosts itself. */
export const triage: App = {
  service: 'ticket-triage',
  language: 'nodejs',
  script: ({ random, userId }) => [
    (trace) => {
      const [email, queue, priority] = random.pick(EMAILS);
      const chat = new Chat({ model: MODELS.selfHosted, prompt: TRIAGE, tracedBy: [vercelAi] }).ask(text(email));
      const attributes = {
        'ai.operationId': 'ai.generateObject',
        'ai.telemetry.functionId': TRIAGE.name,
        'ai.telemetry.metadata.userId': userId,
        'ai.telemetry.metadata.tags': ['email', queue],
        'ai.prompt': JSON.stringify({ system: TRIAGE.text, prompt: email }),
      };
      trace.span({ name: 'ai.generateObject', scope: VERCEL_SCOPE, attributes }, (span) => {
        span.attributes['ai.response.object'] = chat.answer(trace, JSON.stringify({ queue, priority }));
      });
    },
  ],
};
