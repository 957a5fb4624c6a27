import { REPLAY_MODES, replayTrace } from '@spanhouse/features/replay/contract';
import { JsonObject } from '@spanhouse/model/api';
import { z } from 'zod';
import { brief, clip } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { connection } from './fields.ts';

export const replayTools = [
  defineTool({
    name: 'replay_trace',
    description:
      'Run a stored trace again as a new trace, perhaps with another model or prompt, and then use diff_traces. ' +
      'It calls a model and costs money, except in the mode mocked.',
    scope: 'write',
    effect: 'spends',
    input: z.strictObject({
      trace_id: z.string(),
      mode: z
        .enum(REPLAY_MODES)
        // A live replay runs the application's real tools, which is for a person to ask for.
        .exclude(['live'])
        .optional()
        .describe('call repeats one model call, hybrid runs the loop on recorded tool results, mocked calls nothing'),
      span_id: z.string().optional().describe('A model call, or a span above some'),
      connection,
      model: z.string().optional(),
      prompt: z
        .strictObject({ name: z.string(), version: z.int().optional(), label: z.string().optional() })
        .optional()
        .describe('A stored prompt, whose system messages replace the recorded ones'),
      config: JsonObject.optional().describe('Such as {"temperature": 0}'),
    }),
    async run({ trace_id, ...body }, call) {
      const { output, ...replay } = await call(replayTrace, { params: { trace_id }, body });
      return { ...(brief(replay, 500) as object), output: output && clip(output, 4000) };
    },
  }),
];
