import {
  Amount,
  AnyJson,
  ChatMessage,
  Count,
  Deleted,
  defineRoute,
  JsonObject,
  ModelConfig,
  Name,
  numberParam,
  pageFields,
  pageOf,
  SavedTime,
  Text,
  windowFields,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Guard, GuardDraft } from '../guards/contract.ts';
import { TextDiff } from '../traces/contract.ts';

export const MAX_VERSION_BYTES = 1024 * 1024;
export const MAX_PROMPTS = 1000;
export const MAX_LABELS = 50;
/** A subject's bucket is the first four bytes of SHA-256 of `name\nlabel\nsubject`, big-endian, modulo this. */
export const BUCKETS = 10_000;
export const LATEST = 'latest';
export const DEFAULT_LABEL = 'production';

const Version = z
  .int()
  .min(1)
  .max(2 ** 31 - 1);
const LabelName = z
  .string()
  .regex(/^[\w][\w.-]{0,63}$/, { error: 'expected up to 64 letters, digits, dots, dashes and underscores' });
const Note = z.string().max(4000);
const Author = z.string().max(255).optional().describe('Who asked for it. The key that was used is recorded too');
const Tags = z.array(z.string().min(1).max(100)).max(50);

export const Placeholder = z.object({
  placeholder: z
    .string()
    .regex(/^[\p{L}_][\p{L}\p{N}_]*$/u, { error: 'expected a name of letters, digits and underscores' }),
});
/** Unknown keys are dropped, so a misspelled `content` would otherwise be saved as an empty message. */
const FilledMessage = ChatMessage.refine(({ content, tool_calls }) => content !== null || tool_calls?.length, {
  error: 'a message needs content or tool_calls',
});
export const PromptContent = z.union(
  [
    z.string(),
    z
      .array(z.union([FilledMessage, Placeholder]))
      .min(1)
      .max(1000),
  ],
  {
    error:
      'expected text, or a list of up to 1000 {role, content} and {placeholder}; a role is system, developer, user, assistant or tool',
  },
);
export type PromptContent = z.infer<typeof PromptContent>;

const Share = z.object({ version: Version, weight: z.number().min(0).max(100).multipleOf(0.01) });
export type Share = z.infer<typeof Share>;

export const Label = z.object({
  name: z.string().describe('Of the prompt'),
  label: z.string(),
  version: Version.describe('The stable version, which a caller without a subject gets'),
  rollout: z.array(Share).nullable().describe('Null when one version has all the traffic'),
  buckets: z.array(z.tuple([Version, Count, Count])).describe('Each version with a range of buckets, its end excluded'),
  guard: Guard.nullable().describe('Any move that is not its own removes it'),
  rollback_version: Version.nullable().describe('Where a rollback would go'),
  updated_at: SavedTime,
  updated_by: z.string(),
});
export type Label = z.infer<typeof Label>;

export const VersionInfo = z.object({
  version: Version,
  labels: z.array(z.string()).describe('Those that send it any traffic'),
  message: Text,
  author: z.string(),
  created_by: z.string().describe('The key that saved it'),
  created_at: SavedTime,
  content_hash: z.string().describe('SHA-256 of the content, the configuration and the schema'),
});
export type VersionInfo = z.infer<typeof VersionInfo>;

export const Prompt = z.object({
  name: z.string(),
  ...VersionInfo.shape,
  type: z.enum(['text', 'chat']),
  content: PromptContent,
  config: ModelConfig,
  variables: z.array(z.string()).describe('Placeholders included'),
  variables_schema: JsonObject.nullable(),
  description: Text,
  tags: z.array(z.string()),
  latest_version: Version,
  rollouts: z.array(Label).describe("The prompt's labels that split traffic"),
});
export type Prompt = z.infer<typeof Prompt>;

export const PromptEvent = z.object({
  id: Count,
  kind: z.enum(['saved', 'forked', 'version_deleted', 'label_moved', 'label_rolled_back', 'label_deleted']),
  label: Text,
  version: Version.nullable(),
  from: z.array(Share).nullable(),
  to: z.array(Share).nullable(),
  message: Text,
  evidence: AnyJson.describe('What an automatic move went by'),
  author: z.string(),
  created_by: z.string(),
  created_at: SavedTime,
});
export type PromptEvent = z.infer<typeof PromptEvent>;

export const VersionStats = z.object({
  version: z.string().describe('As the spans name it'),
  calls: Count,
  errors: Count,
  error_rate: z.number(),
  p50_ms: Amount,
  p95_ms: Amount,
  cost_usd: Amount,
  unpriced_calls: Count,
  scores: z.array(z.object({ name: z.string(), count: Count, mean: z.number() })),
});
export type VersionStats = z.infer<typeof VersionStats>;

const selector = {
  label: LabelName.optional().describe(`The default is ${DEFAULT_LABEL}`),
  subject: z
    .string()
    .max(1024)
    .optional()
    .describe('A user or session, which always gets the same version of a rollout'),
};
export const PromptRef = z.strictObject({ name: Name, version: Version.optional(), ...selector });
export type PromptRef = z.infer<typeof PromptRef>;

const ofPrompt = z.object({ name: Name });
const ofLabel = z.object({ name: Name, label: LabelName });
const paging = { limit: pageFields.limit, cursor: pageFields.cursor };

export const savePrompt = defineRoute({
  method: 'POST',
  path: '/prompts',
  scope: 'write',
  summary: 'Save the next version of a prompt',
  description: 'Only the labels that are named move to it.',
  body: z.strictObject({
    name: Name,
    content: PromptContent,
    config: ModelConfig.default({}),
    variables_schema: JsonObject.nullish().describe('A JSON Schema for the object of variables'),
    labels: z.array(LabelName).max(MAX_LABELS).default([]),
    message: Note.nullish(),
    author: Author,
    description: Note.nullish(),
    tags: Tags.optional(),
    base_version: z
      .int()
      .min(0)
      .nullish()
      .describe('The latest version as you know it, or 0 for none. If it is stale: 409'),
  }),
  response: Prompt,
});

export const listPrompts = defineRoute({
  method: 'GET',
  path: '/prompts',
  scope: 'app or read',
  summary: 'Every prompt, by name',
  query: z.strictObject({
    label: LabelName.default(LATEST).describe('Only prompts with this label, each at that version'),
    subject: selector.subject,
    tag: z.string().optional(),
    q: z.string().max(255).optional().describe('Text in the name, the description or a tag'),
    limit: numberParam(z.int().min(1).max(MAX_PROMPTS)).default(MAX_PROMPTS),
    cursor: pageFields.cursor,
  }),
  response: pageOf(Prompt),
});

export const getPrompt = defineRoute({
  method: 'GET',
  path: '/prompts/:name',
  scope: 'app or read',
  summary: 'One version of a prompt',
  description: 'It is served from memory, with an ETag.',
  params: ofPrompt,
  query: z.strictObject({ version: numberParam(Version).optional(), ...selector }),
  response: Prompt,
});

export const renderPrompt = defineRoute({
  method: 'POST',
  path: '/prompts/:name/render',
  scope: 'app or read',
  summary: 'A prompt with its variables filled in',
  params: ofPrompt,
  body: PromptRef.omit({ name: true })
    .extend({
      variables: JsonObject.default({}),
      format: z
        .enum(['messages', 'openai', 'anthropic', 'gemini', 'google'])
        .optional()
        .describe("A list of messages or a provider's request body. Without it, text stays text"),
    })
    .prefault({}),
  response: z.object({ name: z.string(), version: Version, content: AnyJson, config: ModelConfig }),
});

export const updatePrompt = defineRoute({
  method: 'PATCH',
  path: '/prompts/:name',
  scope: 'write',
  summary: "Change a prompt's description or tags",
  params: ofPrompt,
  body: z.strictObject({ description: Note.nullish(), tags: Tags.optional() }),
  response: Prompt,
});

export const deletePrompt = defineRoute({
  method: 'DELETE',
  path: '/prompts/:name',
  scope: 'write',
  summary: 'Delete a prompt with its versions, labels and history',
  params: ofPrompt,
  response: Deleted,
});

export const forkPrompt = defineRoute({
  method: 'POST',
  path: '/prompts/:name/fork',
  scope: 'write',
  summary: 'Start a new prompt from a version of this one',
  params: ofPrompt,
  body: z.strictObject({
    name: Name,
    version: Version.optional().describe('The default is the latest'),
    author: Author,
  }),
  response: Prompt,
});

export const listVersions = defineRoute({
  method: 'GET',
  path: '/prompts/:name/versions',
  scope: 'read',
  summary: "A prompt's versions, newest first",
  params: ofPrompt,
  query: z.strictObject(paging),
  response: pageOf(VersionInfo),
});

export const deleteVersion = defineRoute({
  method: 'DELETE',
  path: '/prompts/:name/versions/:version',
  scope: 'write',
  summary: 'Delete a version that no label points to',
  description: 'Its number is not used again.',
  params: z.object({ name: Name, version: numberParam(Version) }),
  response: Deleted,
});

export const diffVersions = defineRoute({
  method: 'GET',
  path: '/prompts/:name/diff',
  scope: 'read',
  summary: 'What changed from version a to version b',
  params: ofPrompt,
  query: z.strictObject({ a: numberParam(Version), b: numberParam(Version) }),
  response: z.object({ content: TextDiff, config: TextDiff, variables_schema: TextDiff }),
});

export const listPromptHistory = defineRoute({
  method: 'GET',
  path: '/prompts/:name/history',
  scope: 'read',
  summary: 'Who saved versions and moved labels, newest first',
  params: ofPrompt,
  query: z.strictObject({ label: LabelName.optional(), ...paging }),
  response: pageOf(PromptEvent),
});

export const getPromptStats = defineRoute({
  method: 'GET',
  path: '/prompts/:name/stats',
  scope: 'read',
  summary: 'How each version does on live traces',
  description: "Spanhouse's own runs are left out. Without since, it looks at the last 30 days.",
  params: ofPrompt,
  query: z.strictObject(windowFields),
  response: z.object({ data: z.array(VersionStats) }),
});

export const listLabels = defineRoute({
  method: 'GET',
  path: '/prompts/:name/labels',
  scope: 'app or read',
  summary: "A prompt's labels",
  params: ofPrompt,
  response: pageOf(Label),
});

export const getLabel = defineRoute({
  method: 'GET',
  path: '/prompts/:name/labels/:label',
  scope: 'app or read',
  summary: 'Where a label points',
  params: ofLabel,
  response: Label,
});

export const putLabel = defineRoute({
  method: 'PUT',
  path: '/prompts/:name/labels/:label',
  scope: 'write',
  summary: 'Point a label at a version, or split its traffic',
  params: ofLabel,
  body: z.strictObject({
    version: Version.optional(),
    rollout: z.array(Share).min(1).max(10).optional().describe('The weights add up to 100'),
    guard: GuardDraft.nullish().describe('Watches a rollout of two versions, and advances it or rolls it back'),
    message: Note.nullish(),
    author: Author,
  }),
  response: Label,
});

export const rollbackLabel = defineRoute({
  method: 'POST',
  path: '/prompts/:name/labels/:label/rollback',
  scope: 'write',
  summary: 'Return a label to the last version that had all its traffic',
  params: ofLabel,
  body: z.strictObject({ message: Note.nullish(), author: Author }).prefault({}),
  response: Label,
});

export const deleteLabel = defineRoute({
  method: 'DELETE',
  path: '/prompts/:name/labels/:label',
  scope: 'write',
  summary: 'Remove a label',
  params: ofLabel,
  response: Deleted,
});
