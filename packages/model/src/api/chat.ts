// What is sent to a model. The shapes are OpenAI's, which most applications already hold; `llm` turns them into the rest.
import { z } from 'zod';
import { AnyJson, JsonObject } from './fields.ts';

export const ContentPart = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({
    type: z.literal('image_url'),
    image_url: z.object({ url: z.string().describe('A data URL, or an address that the provider fetches') }),
  }),
]);
export type ContentPart = z.infer<typeof ContentPart>;

export const ToolCall = z.object({
  id: z.string(),
  type: z.literal('function').default('function'),
  function: z.object({ name: z.string(), arguments: z.string().describe('JSON text') }),
});
export type ToolCall = z.infer<typeof ToolCall>;

export const ChatMessage = z.object({
  role: z.enum(['system', 'developer', 'user', 'assistant', 'tool']),
  content: z
    .union([z.string(), z.array(ContentPart)])
    .nullable()
    .default(null),
  name: z.string().optional(),
  tool_calls: z.array(ToolCall).optional(),
  tool_call_id: z.string().optional(),
});
export type ChatMessage = z.infer<typeof ChatMessage>;

export const Tool = z.object({
  type: z.literal('function').default('function'),
  function: z
    .object({
      name: z.string().min(1),
      description: z.string().optional(),
      parameters: JsonObject.optional().describe('A JSON Schema'),
      strict: z.boolean().optional(),
    })
    .catchall(AnyJson),
});
export type Tool = z.infer<typeof Tool>;

export const ResponseFormat = z.discriminatedUnion('type', [
  z.object({ type: z.enum(['text', 'json_object']) }),
  z.object({
    type: z.literal('json_schema'),
    json_schema: z
      .object({ name: z.string().optional(), schema: JsonObject, strict: z.boolean().optional() })
      .catchall(AnyJson),
  }),
]);

export const ModelConfig = z
  .object({
    model: z.string().min(1),
    temperature: z.number(),
    top_p: z.number(),
    top_k: z.int(),
    max_tokens: z.int().min(1),
    stop: z.union([z.string(), z.array(z.string())]),
    seed: z.int(),
    frequency_penalty: z.number(),
    presence_penalty: z.number(),
    reasoning_effort: z.string(),
    thinking_budget: z.int().describe('The most tokens to think with, for Anthropic and Gemini'),
    tools: z.array(Tool),
    tool_choice: z.union([
      z.enum(['auto', 'none', 'required']),
      z.object({ type: z.literal('function'), function: z.object({ name: z.string() }) }),
    ]),
    response_format: ResponseFormat,
  })
  .partial()
  .catchall(AnyJson)
  .describe('Only what is set is sent. Other keys are kept for the application, and are not sent');
export type ModelConfig = z.infer<typeof ModelConfig>;
