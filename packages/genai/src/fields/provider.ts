import type { AttributeValue } from '@spanhouse/model';
import { memoise } from '../memo.ts';

// The OpenTelemetry name of each provider, by the other spellings in use. The first match wins.
const SPELLINGS: readonly (readonly [RegExp, string | null])[] = [
  // Frameworks that put their own name where the provider's belongs.
  [/^(strands[-_]agents|gcp\.vertex\.agent|microsoft\.agent_framework|spring_ai|pydantic[-_]ai)$/, null],
  [/^(langchain|langgraph|llama_?index|crewai|autogen|openai[-_]agents|unknown|none)$/, null],
  [/^az(ure)?[._-]ai([._-]inference)?$/, 'azure.ai.inference'],
  [/^(azure|az\.ai\.openai)/, 'azure.ai.openai'],
  [/bedrock|^(aws|amazon)$/, 'aws.bedrock'],
  [/vertex/, 'gcp.vertex_ai'],
  [/gemini|^googleai$|^google[._-](generative[-_]?ai|gla|ai_studio)/, 'gcp.gemini'],
  [/^(google([._-]gen_?ai)?|gcp\.gen_ai)$/, 'gcp.gen_ai'],
  [/^x[._-]?ai\b/, 'x_ai'],
  [/^mistral/, 'mistral_ai'],
  [/watsonx/, 'ibm.watsonx.ai'],
  [/^cohere/, 'cohere'],
];
const API_SUFFIX = /\.(chat|responses|messages|completions?|(text)?embeddings?|image|reranking|speech|transcription)$/;
/** LiveKit gives the host that it called. */
const API_HOST = /^api\.(\w+)\.(?:com|ai)$/;

const normalise = memoise((raw): string | null => {
  const name = raw.trim().toLowerCase().replace(API_SUFFIX, '').replace(API_HOST, '$1');
  const known = SPELLINGS.find(([pattern]) => pattern.test(name));
  return known ? known[1] : name || null;
});

export function normaliseProvider(value: AttributeValue | undefined): string | null {
  return typeof value === 'string' ? normalise(value) : null;
}
