const GATEWAYS =
  'openai|azure|anthropic|google|google-gla|google-vertex|google_genai|google_vertexai|bedrock|bedrock_converse|groq|mistral|mistralai|cohere|deepseek|xai|grok|openrouter|ollama|together|fireworks';
const BEDROCK_MAKERS = 'anthropic|amazon|meta|mistral|cohere|ai21|openai|qwen|google|nvidia|writer|moonshot|minimax';
const SNAPSHOT = String.raw`20\d\d-?\d\d-?\d\d|(?:0\d|1[0-2])-(?:20)?\d\d|(?:0\d|1[0-2]|2[3-9])[0-3]\d|latest`;

/**
 * The replacements that take a model's name, in lower case, to its family. The SQL views apply the same list, so a
 * family is never stored, and old spans follow every change here. Each pattern must mean the same in RE2.
 */
export const FAMILY_STEPS: readonly (readonly [pattern: string, replacement: string])[] = [
  // A context window, a route, or a version that is not part of the name.
  [String.raw`(?:\[\d+[km]\]|:\d+k|:(?:latest|nitro|floor|exacto|online|free)|@[a-z\d]+|/versions/[^/]+)$`, ''],
  // A path, a gateway's prefix, or Bedrock's region and maker.
  [
    String.raw`^(?:.*/)?(?:(?:${GATEWAYS}):)?(?:(?:[a-z-]+\.)?(?:(?:${BEDROCK_MAKERS})\.|(deepseek)\.))?([a-z])`,
    '$1$2',
  ],
  // Bedrock's version, and a snapshot's date or number.
  [String.raw`-(?:${SNAPSHOT})(?:-v?\d+:\d+)?$|-v?\d+:\d+$`, ''],
  [String.raw`^(gemini-\d.*)-(?:preview|exp|00\d)$|^(claude-.+|text-embedding-ada-002)-(?:0|v\d)$`, '$1$2'],
  // Gateways write a dot in Claude's versions, Azure leaves it out of GPT's, and Bedrock writes one after DeepSeek.
  [String.raw`^(claude-[a-z-]*\d)\.(\d)|^(deepseek)([rv]\d)`, '$1$3-$2$4'],
  [String.raw`^gpt-?([3-6])-?(\d)(-|$)`, 'gpt-$1.$2$3'],
];

const STEPS = FAMILY_STEPS.map(([pattern, replacement]) => [new RegExp(pattern, 's'), replacement] as const);

/** One name for a model, whatever its prefix or snapshot. */
export function modelFamily(model: string): string {
  const name = model.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return STEPS.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), name);
}
