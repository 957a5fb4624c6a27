import type { Dialect, FieldSource } from '../dialect.ts';
import { readUsageDetails } from '../fields/native-usage.ts';
import { typeFrom } from '../fields/sources.ts';
import { dropUsage } from '../fields/usage.ts';
import { countScanner, decodeCounts } from '../json.ts';

const detail = (side: string, name: string): FieldSource[] =>
  [`gen_ai.usage.${side}_token_details`, 'langsmith.metadata.usage_metadata'].map((key) => ({
    key,
    convert: countScanner(name),
  }));

export const langsmith: Dialect = {
  markers: ['langsmith.*'],
  fields: {
    // Its operation name calls a retriever `embeddings` and a prompt template `chat`.
    type: [
      typeFrom('langsmith.span.kind', {
        llm: 'generation',
        embedding: 'embedding',
        retriever: 'retrieval',
        tool: 'tool',
        chain: 'chain',
        prompt: 'chain',
        parser: 'chain',
      }),
    ],
    // Its `gen_ai.system` is a guess from the model's name.
    provider: ['langsmith.metadata.ls_provider'],
    model: ['langsmith.metadata.ls_model_name'],
    cacheReadTokens: detail('input', 'cache_read'),
    cacheWriteTokens: detail('input', 'cache_creation'),
    reasoningTokens: detail('output', 'reasoning'),
    sessionId: ['session_id', 'thread_id', 'conversation_id'].map((name) => `langsmith.metadata.${name}`),
    userId: ['langsmith.metadata.user_id'],
    tags: ['langsmith.span.tags'],
  },
  refine(facts, { attributes }) {
    if (facts.type === 'generation') {
      readUsageDetails(facts, {
        input_token_details: decodeCounts(attributes.get('gen_ai.usage.input_token_details')),
        output_token_details: decodeCounts(attributes.get('gen_ai.usage.output_token_details')),
      });
    }
    // Any run that passes a model's message on reports its usage again, leaves included.
    if (facts.type !== null && facts.type !== 'generation' && facts.type !== 'embedding') dropUsage(facts);
  },
};
