import type { DraftSpan, Random } from '@spanhouse/demo';
import { MODELS, SCOPE, textPart } from './agent.ts';
import { prose } from './prose.ts';
import { replicasOf } from './services.ts';

const PROMPT_LENGTH = 100_000;

/** One model call a trace, each with its own 100 KB document to summarise. */
export function largePromptTraces(random: Random): (startMs: number) => DraftSpan[] {
  const replicas = replicasOf('summariser', random);

  return (startMs) => {
    const { provider, model } = random.pick(MODELS);
    const summary = [{ role: 'assistant', parts: [textPart(prose(random, 800))], finish_reason: 'stop' }];
    return [
      {
        resource: random.pick(replicas),
        scope: SCOPE,
        traceId: random.hex(32),
        spanId: random.hex(16),
        name: `chat ${model}`,
        kind: 'client',
        startMs,
        endMs: startMs + random.logNormal(9000),
        attributes: {
          'gen_ai.operation.name': 'chat',
          'gen_ai.provider.name': provider,
          'gen_ai.request.model': model,
          'gen_ai.response.id': `resp_${random.base62(24)}`,
          'gen_ai.usage.input_tokens': random.int(24_000, 26_000),
          'gen_ai.usage.output_tokens': random.int(180, 240),
          'gen_ai.input.messages': JSON.stringify([{ role: 'user', parts: [textPart(prose(random, PROMPT_LENGTH))] }]),
          'gen_ai.output.messages': JSON.stringify(summary),
        },
      },
    ];
  };
}
