import { attributeMappingsSchema, scopeRulesSchema } from '@spanhouse/genai';
import { DEFAULT_REDACTION, PRESETS, type ProjectPolicy, patternFault, type RateLimit } from '@spanhouse/ingest';
import { PROJECT_NAME, PROJECT_NAME_RULE } from '@spanhouse/model';
import { byteSize, GiB, integer, list, text, toggle } from '@spanhouse/model/settings';
import { z } from 'zod';
import { NewPrice } from '../prices/contract.ts';

export const retentionDays = integer(0, 20_000);

const patternSchema = z.strictObject({
  name: z.string().regex(/^[a-z]\w{0,39}$/i, 'expected up to 40 letters, digits and underscores'),
  pattern: text.superRefine((pattern, context) => {
    const fault = patternFault(pattern);
    if (fault) context.addIssue(`expected a pattern in RE2's syntax: ${fault}`);
  }),
});

const redaction = z
  .strictObject({
    credentials: toggle.optional(),
    presets: list(z.enum(PRESETS)).optional(),
    patterns: z.array(patternSchema).optional(),
    drop_keys: list(text).optional(),
  })
  .optional();
const rateLimit = z
  .strictObject({ spans_per_second: integer(1, 1e9).optional(), bytes_per_second: byteSize(1, 64 * GiB).optional() })
  .optional();
const SHARE = 'expected a number from 0 to 1';
const sampleRate = z.number(SHARE).min(0, SHARE).max(1, SHARE).optional();
const storeContent = toggle.optional();
const mappings = attributeMappingsSchema.optional();
const scopes = scopeRulesSchema.optional();
const prices = z.array(NewPrice).optional();

const projectSchema = z.strictObject({
  retention_days: retentionDays.optional(),
  mappings,
  scopes,
  prices,
  redaction,
  store_content: storeContent,
  sample_rate: sampleRate,
  rate_limit: rateLimit,
});

/** What only the configuration file can hold: rules for every project, and for single ones. */
export const fileOnlySettings = {
  mappings,
  scopes,
  prices,
  redaction,
  storeContent,
  sampleRate,
  rateLimit,
  projects: z
    .record(z.string().regex(PROJECT_NAME, `a project's name is ${PROJECT_NAME_RULE}`), projectSchema)
    .optional(),
};

export type ProjectRules = z.output<z.ZodObject<typeof fileOnlySettings>>;

/** The rules alone, without the other settings, some of which are passwords. */
export const rulesOf = (settings: ProjectRules): ProjectRules =>
  Object.fromEntries(Object.keys(fileOnlySettings).map((name) => [name, settings[name as keyof ProjectRules]]));

type Resolved = Pick<
  ProjectPolicy,
  'mappings' | 'scopes' | 'configuredPrices' | 'redaction' | 'storeContent' | 'sampleRate'
> & {
  rateLimit: RateLimit | undefined;
};

/** A project's lists add to the general ones, so that naming a project never weakens redaction by accident. */
export function resolveRules({ projects = {}, ...all }: ProjectRules, project: string): Resolved {
  const own = (Object.hasOwn(projects, project) && projects[project]) || {};
  const layers = [all.redaction, own.redaction];
  const limit = own.rate_limit ?? all.rateLimit;
  return {
    mappings: { ...all.mappings, ...own.mappings },
    scopes: { ...all.scopes, ...own.scopes },
    configuredPrices: [...(all.prices ?? []), ...(own.prices ?? [])],
    redaction: {
      credentials: own.redaction?.credentials ?? all.redaction?.credentials ?? DEFAULT_REDACTION.credentials,
      presets: [...new Set(layers.flatMap((layer) => layer?.presets ?? []))],
      patterns: layers.flatMap((layer) => layer?.patterns ?? []),
      dropKeys: layers.flatMap((layer) => layer?.drop_keys ?? []),
    },
    storeContent: own.store_content ?? all.storeContent ?? true,
    sampleRate: own.sample_rate ?? all.sampleRate ?? 1,
    rateLimit: limit && { spansPerSecond: limit.spans_per_second, bytesPerSecond: limit.bytes_per_second },
  };
}
