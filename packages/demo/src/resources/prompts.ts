import { CODER, REVIEWER } from '../apps/coding.ts';
import { CITE_SOURCES, PLANNER } from '../apps/research.ts';
import { NEW_SUPPORT, OLD_SUPPORT } from '../apps/support.ts';
import { TRIAGE } from '../apps/triage.ts';
import type { Prompt } from '../model-call.ts';
import { MODELS } from '../models.ts';
import { exists, type Resources } from './api.ts';

interface Version {
  prompt: Prompt;
  message: string;
  labels?: string[];
}

interface DemoPrompt {
  description: string;
  tags: string[];
  config: object;
  /** What follows the system message. */
  turns: object[];
  /** In the order of their numbers in the traces. */
  versions: [Version, ...Version[]];
}

const asked = (content: string): object[] => [{ role: 'user', content }];
const only = (prompt: Prompt): [Version] => [{ prompt, message: 'First version' }];

const TICKET = {
  type: 'object',
  properties: {
    queue: { type: 'string', enum: ['shipping', 'returns', 'billing', 'product', 'sales', 'spam'] },
    priority: { type: 'string', enum: ['low', 'normal', 'urgent'] },
  },
  required: ['queue', 'priority'],
  additionalProperties: false,
};

const PROMPTS: DemoPrompt[] = [
  {
    description: "Answers customers in the shop's chat.",
    tags: ['support'],
    config: { model: MODELS.sonnet.name, temperature: 0.3, max_tokens: 4096 },
    turns: [{ placeholder: 'history' }, ...asked('{{question}}')],
    versions: [
      ...only(OLD_SUPPORT),
      { prompt: NEW_SUPPORT, message: 'Shorter answers that lead with the outcome' },
      {
        prompt: { ...NEW_SUPPORT, text: `${NEW_SUPPORT.text}\n- End with the one thing the customer has to do next.` },
        message: 'Name the next step',
        labels: ['staging'],
      },
    ],
  },
  {
    description: 'Routes incoming email.',
    tags: ['support'],
    config: {
      model: MODELS.selfHosted.name,
      response_format: { type: 'json_schema', json_schema: { name: 'ticket', schema: TICKET } },
    },
    turns: asked('{{email}}'),
    versions: only(TRIAGE),
  },
  {
    description: 'Splits a question among researchers.',
    tags: ['research'],
    config: { model: MODELS.gpt5.name },
    turns: asked('{{question}}'),
    versions: only(PLANNER),
  },
  {
    description: 'Answers from retrieved wiki pages.',
    tags: ['research'],
    config: { model: MODELS.gemini.name },
    turns: asked('{{documents}}\n\nQuestion: {{question}}'),
    versions: only(CITE_SOURCES),
  },
  {
    description: 'Fixes a reported bug.',
    tags: ['coding'],
    config: { model: MODELS.sonnet.name },
    turns: asked('{{task}}'),
    versions: only(CODER),
  },
  {
    description: "Reviews the coding agent's change.",
    tags: ['coding'],
    config: { model: MODELS.haiku.name },
    turns: asked('{{diff}}'),
    versions: only(REVIEWER),
  },
];

/** The prompts that the demo's spans name. */
export const prompts: Resources = {
  name: 'prompts',
  async add(api) {
    let added = 0;
    for (const { turns, versions, ...about } of PROMPTS) {
      const { name } = versions[0].prompt;
      if (await exists(api, `/prompts/${name}?label=latest`)) continue;
      for (const { prompt, message, labels = ['production'] } of versions) {
        const content = [{ role: 'system', content: prompt.text }, ...turns];
        await api('POST', '/prompts', { name, content, message, labels, author: 'demo', ...about });
      }
      added++;
    }
    return added;
  },
};
