import { getPrompt, listPrompts, type Prompt, savePrompt } from '@spanhouse/features/prompts/contract';
import { JsonObject } from '@spanhouse/model/api';
import { z } from 'zod';
import { brief, pageThatFits, pick, textPage } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { cursor, offset } from './fields.ts';

const PROMPTS_PER_READ = 100;

const showPrompt = (prompt: Prompt): unknown =>
  brief(pick(prompt, 'name', 'version', 'labels', 'type', 'variables', 'description', 'message'));

export const promptTools = [
  defineTool({
    name: 'get_prompts',
    description: "List the stored prompts, or with name read one version's content and configuration, in pages.",
    scope: 'app or read',
    input: z.strictObject({
      name: z.string().optional(),
      version: z.int().optional(),
      label: z.string().optional().describe('Such as production. The default is latest'),
      offset,
      cursor,
    }),
    async run({ name, version, label = version === undefined ? 'latest' : undefined, offset, cursor }, call) {
      if (name === undefined) {
        return pageThatFits(
          PROMPTS_PER_READ,
          (limit) => call(listPrompts, { query: { label, cursor, limit } }),
          showPrompt,
        );
      }
      const prompt = await call(getPrompt, { params: { name }, query: { version, label } });
      const about = pick(prompt, 'name', 'version', 'latest_version', 'labels', 'message', 'variables');
      return textPage(JSON.stringify({ ...about, ...pick(prompt, 'config', 'variables_schema', 'content') }), offset);
    },
  }),
  defineTool({
    name: 'save_prompt',
    description:
      'Save the next version of a prompt, to try in an experiment or a replay. Only the label latest moves to it. ' +
      'Nothing is carried over from the version before.',
    scope: 'write',
    effect: 'adds',
    input: z.strictObject({
      name: z.string(),
      content: z
        .union([z.string(), z.array(JsonObject)])
        .describe('Text, or a list of {role, content} and {placeholder}. A variable is {{name}}'),
      config: JsonObject.optional().describe("The model and its parameters, in OpenAI's names"),
      variables_schema: JsonObject.optional(),
      message: z.string().optional().describe('What changed, and why'),
      base_version: z.int().optional().describe('The latest_version that you read. If it is stale, nothing is saved'),
    }),
    run: async (body, call) => showPrompt(await call(savePrompt, { body: body as z.input<typeof savePrompt.body> })),
  }),
];
