import { CERTAIN_ENDING, LIKELY_ENDING, MIN_LIKELY_SECRET } from './credential-names.ts';
import { atLeast, patternRule, type Rule, wordStarting } from './rule.ts';

// credential-anchors.ts must find every text that a rule here, or a name, can change.

/** How providers' keys begin. */
export const KEY_PREFIXES = `sk- sk_ rk_live_ whsec_ AIza ya29. ghp_ gho_ ghu_ ghs_ ghr_ github_pat_ glpat- xoxa- xoxb-
  xoxp- xoxs- xapp- hf_ gsk_ xai- pplx- r8_ fw_ csk- nvapi- lsv2_ pcsk_ tvly- npm_ pypi- shk_`.split(/\s+/);
export const AWS_PREFIXES = ['AKIA', 'ASIA'];
export const MIN_KEY_TAIL = 16;
export const MIN_BEARER_TOKEN = 8;
export const MAX_USER_INFO = 512;
const MAX_OPTION_PREFIX = 20;

const hasLetterAndDigit = (text: string): boolean => /\d/.test(text) && /[a-z]/i.test(text);

/** Tells a key from words joined by dashes, such as sk-learn-pipeline-example. */
const looksRandom = (text: string): boolean =>
  /[a-z\d]{16}|[\da-f]{8}-[\da-f]{4}-|\d{10}/i.test(text) ||
  (/\d/.test(text) && /[a-z]/.test(text) && /[A-Z]/.test(text));

/** For a value whose name is no proof. A path, a resource's name or a word is no secret. */
export const looksSecret = (text: string): boolean =>
  text.length >= MIN_LIKELY_SECRET &&
  !/[^!-~]|["'\\]|^(?:[.~]{0,2}\/|[$<{[]|arn:|projects\/|\w{2,10}:\/\/)/.test(text) &&
  hasLetterAndDigit(text) &&
  // Random text goes from letters to digits again and again, and `billing_api_v2_prod` does not.
  (/[a-z\d]{16}/i.test(text) || /[a-z]\d/i.test(text.replace(/[a-z]\d/i, ' ')));

const BASE64URL = String.raw`\w\-`;
const TOKEN = String.raw`\w.~+/=\-`;
const QUOTE = String.raw`(?:\\{0,7}["'])`;
const assigned = (signs: string): string => `${QUOTE}?(?<sign> {0,2}[${signs}] {0,2})\\[?(?:b?(?<quote>${QUOTE}))?`;
/** In quotes, a secret may have any symbol in it. It starts like no placeholder. */
const secretValue = (length: number): string => {
  const bare = `${TOKEN}!@#%^*`;
  const quoted = `${bare}$&?|:;()<>`;
  return `(?<secret>(?<=["'])(?![$<])${atLeast(length, quoted)}(?=${QUOTE})|${atLeast(length, bare)})`;
};
const PEM_LABEL = '[A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----';
const PEM_LINE = String.raw`(?:\s|\\{1,4}[nr]){0,16}[A-Za-z0-9+/=]{16,4096}`;
const COOKIE = String.raw`[\w.%\-]{1,128}=[^\s;"'\\]*`;
const PREFIX = KEY_PREFIXES.map((prefix) => prefix.replace('.', '\\.')).join('|');

/** A name followed by a value is often code, so the value must look like no variable. */
function isAssignedSecret(secret: string, { groups, input, index, 0: whole }: RegExpExecArray): boolean {
  if (groups?.quote) return hasLetterAndDigit(secret) || looksRandom(secret);
  const isExpression = /[([]/.test(input[index + whole.length] ?? '') || /^[a-z_]+\.[a-z_]/i.test(secret);
  if (isExpression || !hasLetterAndDigit(secret)) return false;
  return groups?.sign !== ' = ' || looksRandom(secret);
}

export const CREDENTIAL_RULES: readonly Rule[] = [
  patternRule(
    'private_key',
    // A key that was cut short has no last line.
    `-----BEGIN ${PEM_LABEL}(?:(?:(?!-----)[^"']){16,16384}-----END ${PEM_LABEL}|(?:${PEM_LINE}){1,256})`,
  ),
  patternRule('api_key', `${wordStarting(PREFIX)}(?<tail>${atLeast(MIN_KEY_TAIL, BASE64URL)})`, '', (_, { groups }) =>
    looksRandom(groups?.tail ?? ''),
  ),
  patternRule('api_key', `${wordStarting(AWS_PREFIXES.join('|'))}[A-Z0-9]{${MIN_KEY_TAIL}}(?![A-Za-z0-9])`),
  patternRule(
    'jwt',
    String.raw`${wordStarting('eyJ', BASE64URL)}${atLeast(8, BASE64URL)}\.(?:[\w-]*(?:\.[\w-]*[\w-]){1,3}|eyJ[\w-]*)`,
  ),
  patternRule(
    'bearer_token',
    `${wordStarting('bearer ')}(?<secret>${atLeast(MIN_BEARER_TOKEN, TOKEN)})`,
    'i',
    (secret) => hasLetterAndDigit(secret) || looksRandom(secret),
  ),
  patternRule(
    'authorization',
    `authorization${assigned(':=')}(?<scheme>(?:basic|bearer|token|bot|api-?key|key|negotiate|ntlm) )?(?<secret>${atLeast(4, TOKEN)})`,
    'i',
    (secret, { groups }) => Boolean(groups?.scheme) || (secret.length >= MIN_KEY_TAIL && hasLetterAndDigit(secret)),
  ),
  patternRule(
    'authorization',
    String.raw`authorization${assigned(':=')}(?:digest|oauth|aws4-hmac-sha256) (?<secret>\w{1,32}=[^\r\n']*)`,
    'i',
  ),
  patternRule('cookie', `cookies?${assigned(':')}(?<secret>${COOKIE}(?:; ?${COOKIE}){0,200})`, 'i'),
  patternRule('named_secret', `${CERTAIN_ENDING}${assigned(':=')}${secretValue(6)}`, 'i', isAssignedSecret),
  patternRule(
    'named_secret',
    `${LIKELY_ENDING}${assigned(':=')}${secretValue(MIN_LIKELY_SECRET)}`,
    'i',
    (secret, match) => looksSecret(secret) && isAssignedSecret(secret, match),
  ),
  patternRule(
    'named_secret',
    // The option of a command.
    `--[a-z-]{0,${MAX_OPTION_PREFIX}}(?:${CERTAIN_ENDING}|${LIKELY_ENDING}) ${QUOTE}?${secretValue(MIN_LIKELY_SECRET)}`,
    'i',
    looksSecret,
  ),
  patternRule(
    'url_password',
    String.raw`:(?://|\\/\\/)[^\s/\\:"'<>?#]{0,128}:(?<secret>[^\s/\\"<>[{$][^\s/\\"<>]{0,${MAX_USER_INFO - 132}})(?=@[\w[])`,
    '',
    // A port, and then a query or a list that has an e-mail address in it.
    (secret) => !/^\d+[?#,;']/.test(secret),
  ),
];
