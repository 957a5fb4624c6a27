// Finds a model in the data bundled with @pydantic/genai-prices. Nothing here asks that library to update itself.
import { calcPrice, findProvider, type MatchLogic, type ModelInfo } from '@pydantic/genai-prices';
import { normaliseProvider } from '../fields/provider.ts';
import { hostOfPath, undecorated } from './names.ts';
import { withoutRerouting } from './rerouting.ts';

/** A model, and the catalog's id of the provider that sells it. */
export interface Listing {
  host: string;
  model: ModelInfo;
}

const MAX_NAME_LENGTH = 256;
const CATALOG_IDS = new Map([
  ['azure.ai.openai', 'azure'],
  ['azure.ai.inference', 'azure'],
  ['gcp.gen_ai', 'google'],
  ['x_ai', 'x-ai'],
  ['togetherai', 'together'],
  ['fireworks_ai', 'fireworks'],
]);
/** A model that runs on the user's own machines does not cost what its maker charges. */
const SELF_HOSTED = /^(ollama|vllm|lm[-_ ]?studio|llama[-_.]?cpp|hosted_vllm|local)/;
/** These clients are also used to reach other makers' models. */
const GENERIC_CLIENTS = ['openai', 'anthropic'];
const BEDROCK_ID = /^(arn:aws|([a-z-]+\.)?(anthropic|amazon|meta|mistral|cohere|deepseek|openai|qwen)\.)/;
const RELEASE_WORD = /^(\d{2,}|v\d+|latest|preview|exp|experimental|beta|thinking|instruct|it|\d+k)$/;

/** Whether the text after a catalog name only picks a release of that model, such as `-20250514-v1:0`. */
function isRelease(name: string, rest: string, id: string): boolean {
  if (rest === '' || /^ft:|\.ft-/.test(name)) return true;
  const joined = /[a-z\d]$/.test(name) && /^[a-z\d]/.test(rest);
  // A name may end part-way through a date, but `4-1` is not the start of `4-10`.
  if (joined && !/^\d{3,}$/.test(`${/\d*$/.exec(name)?.[0]}${/^[a-z\d]*/.exec(rest)?.[0]}`)) return false;
  const words = (joined ? rest.replace(/^\d+/, '') : rest).replace(/:\d+|^\.\d$/g, '').split(/[-_.:@[\]]/);
  const idWords = id.toLowerCase().split(/[-_.:@]/);
  return words.every(
    (word) => word === '' || RELEASE_WORD.test(word) || (/^[a-z]/.test(word) && idWords.includes(word)),
  );
}

/** The catalog matches by prefix and substring, which would price `gemini-2.5-pro-ultra` as `gemini-2.5-pro`. */
function namesSameModel(match: MatchLogic, model: string, id: string): boolean {
  if ('or' in match) return match.or.some((rule) => namesSameModel(rule, model, id));
  if ('and' in match) return match.and.every((rule) => namesSameModel(rule, model, id));
  if ('regex' in match) return new RegExp(match.regex).test(model);
  if ('equals' in match) return match.equals.toLowerCase() === model;
  const name = (
    'contains' in match ? match.contains : 'starts_with' in match ? match.starts_with : match.ends_with
  ).toLowerCase();
  const at = model.indexOf(name);
  // Only a region, a maker or a path may come before the name.
  return (
    at >= 0 && (at === 0 || './'.includes(model.charAt(at - 1))) && isRelease(name, model.slice(at + name.length), id)
  );
}

function lookUp(providerId: string | undefined, model: string): Listing | null {
  const priced = calcPrice({}, model, { providerId });
  if (!priced) return null;
  const found = priced.model;
  const dashedDate = model.replace(/(20\d\d)(\d\d)(\d\d)/, '$1-$2-$3');
  const same =
    found.id.toLowerCase() === model || [model, dashedDate].some((name) => namesSameModel(found.match, name, found.id));
  return same ? { host: priced.provider.id, model: found } : null;
}

function catalogId(provider: string | null): string | undefined {
  return provider === null ? undefined : findProvider({ providerId: CATALOG_IDS.get(provider) ?? provider })?.id;
}

function find(provider: string | null, model: string): Listing | null {
  if (SELF_HOSTED.test(provider ?? '')) return null;
  const host = catalogId(provider);
  const hosted = host ? lookUp(host, model) : null;
  if (hosted) return hosted;
  if (BEDROCK_ID.test(model)) return lookUp('aws', model);
  const hasOwnPrices = host !== undefined && !GENERIC_CLIENTS.includes(host);
  // Gateways write `openai/gpt-4o` or `openai:gpt-4o`, and Google writes `models/gemini-2.5-pro`.
  const [, prefix, rest] = /^([a-z_.-]+)[/:](.+)$/.exec(model) ?? [];
  if (prefix && rest && prefix !== 'ft') {
    const named = normaliseProvider(prefix);
    const inner = find(hasOwnPrices || !(catalogId(named) || SELF_HOSTED.test(prefix)) ? provider : named, rest);
    if (inner || SELF_HOSTED.test(prefix)) return inner;
  }
  return hasOwnPrices
    ? null
    : (lookUp(undefined, model) ?? lookUp('openai', model) ?? lookUp('google', model) ?? lookUp('cohere', model));
}

export function findModel(provider: string | null, model: string): Listing | null {
  if (model.length > MAX_NAME_LENGTH) return null;
  const name = model.trim().toLowerCase();
  const host = hostOfPath(name) ?? provider;
  const found = find(provider, name) ?? find(host, undecorated(name));
  return found?.host === 'google' && host !== 'gcp.gemini' ? { ...found, model: withoutRerouting(found.model) } : found;
}

/** Whether the name says where the model runs, which the name in a response often does not. */
export function namesHost(model: string): boolean {
  return BEDROCK_ID.test(model.replace(/^bedrock\w*\/(converse\/|invoke\/)?/, '')) || SELF_HOSTED.test(model);
}
