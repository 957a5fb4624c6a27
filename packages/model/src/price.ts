const MILLION = 1_000_000;
const perMillion = <Name extends string>(name: Name) => ({ field: `${name}_per_million`, per: MILLION }) as const;
const perThousand = <Name extends string>(name: Name) => ({ field: `${name}_per_thousand`, per: 1000 }) as const;

/** All that a provider charges for: the name of its rate in a price, and how many of it that rate buys. */
export const UNITS = {
  input: perMillion('input'),
  input_audio: perMillion('input_audio'),
  input_image: perMillion('input_image'),
  input_video: perMillion('input_video'),
  cache_read: perMillion('cache_read'),
  cache_read_audio: perMillion('cache_read_audio'),
  cache_read_image: perMillion('cache_read_image'),
  cache_read_video: perMillion('cache_read_video'),
  cache_write: perMillion('cache_write'),
  cache_write_1h: perMillion('cache_write_1h'),
  output: perMillion('output'),
  output_audio: perMillion('output_audio'),
  output_image: perMillion('output_image'),
  output_video: perMillion('output_video'),
  reasoning: perMillion('reasoning'),
  citation: perMillion('citation'),
  requests: perThousand('requests'),
  web_searches: perThousand('web_searches'),
  file_searches: perThousand('file_searches'),
  other_tool_calls: perThousand('other_tool_calls'),
  audio_seconds: { field: 'audio_per_hour', per: 3600 },
  characters: perMillion('characters'),
  text_messages: perThousand('text_messages'),
  pages: perThousand('pages'),
  annotated_pages: perThousand('annotated_pages'),
} as const;

export type Unit = keyof typeof UNITS;
export type RateField = (typeof UNITS)[Unit]['field'];
export const UNIT_NAMES = Object.keys(UNITS) as Unit[];

/** The units that follow from the five token counts alone. */
export const PLAIN_UNITS = ['input', 'cache_read', 'cache_write', 'output', 'reasoning', 'requests'] as const;
export type DetailUnit = Exclude<Unit, (typeof PLAIN_UNITS)[number]>;

/**
 * The rest of a call's usage, where it is above zero. Tokens here are parts of the five counts, and a part holds its
 * own parts in turn: `input_audio` includes `cache_read_audio`.
 */
export type UsageDetails = Partial<Record<DetailUnit, number>>;

/** In USD, for the quantity that `UNITS` gives. */
export type Rates = Partial<Record<Unit, number>>;

export const SERVICE_TIERS = ['standard', 'batch', 'flex', 'priority', 'fast', 'reserved', 'other'] as const;
export type ServiceTier = (typeof SERVICE_TIERS)[number];

export const PRICED_TIERS = ['batch', 'flex', 'priority', 'fast'] as const;

const MAIN_PRICE_FIELDS = [
  'input_per_million',
  'output_per_million',
  'cache_read_per_million',
  'cache_write_per_million',
] as const;
/** A tier's multiplier applies to the standard rates, but not to fees. */
export type OtherPriceField =
  Exclude<RateField, (typeof MAIN_PRICE_FIELDS)[number]> | `${(typeof PRICED_TIERS)[number]}_multiplier`;
export const OTHER_PRICE_FIELDS = [
  ...UNIT_NAMES.map((unit) => UNITS[unit].field).filter((field) => !MAIN_PRICE_FIELDS.some((main) => main === field)),
  ...PRICED_TIERS.map((tier) => `${tier}_multiplier`),
] as OtherPriceField[];

/** A project's own price for a model. A missing cache rate means the input rate. */
export interface PriceOverride extends Partial<Record<OtherPriceField, number>> {
  model: string;
  /** Null matches the model from any provider. */
  provider: string | null;
  input_per_million: number;
  output_per_million: number;
  cache_read_per_million: number | null;
  cache_write_per_million: number | null;
}
