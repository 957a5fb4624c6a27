// Which names hold a credential. They are matched by how they end, as in OPENAI_API_KEY or dbPassword.

const anyOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`;

const CERTAIN_KEYS = 'api secret access private subscription signing encryption';

/** Whatever such a name holds is a secret. */
export const CERTAIN_ENDING = anyOf(`
  password passwd passphrase
  ${anyOf(CERTAIN_KEYS)}[_-]?key
  ${anyOf('access refresh auth authentication authorization session security api bearer')}[_-]?token
  ${anyOf('client api app consumer webhook signing jwt')}[_-]?secret`);

const LIKELY_KEYS = `account admin app application auth client consumer developer hmac licence license master role
  service shared write anthropic azure cohere gemini google groq mistral openai openrouter stripe`;
/** Tokens that only mark a place in a list, or a request. */
const PLACE = anyOf('page paging pagination next continuation cursor sync resume cancellation idempotency request');

/** Such a name may as well hold a word of a model's output or a count, so its value must look like a secret. */
export const LIKELY_ENDING = anyOf(`
  token(?<!${PLACE}[_-]?token) secret credentials? pwd ${anyOf(LIKELY_KEYS)}[_-]?key`);

/** Every name above ends in one of these. */
export const NAME_STEMS = 'password passwd passphrase pwd key token secret credential credentials'.split(' ');
/** What can stand just before `key` in those names. */
export const BEFORE_KEY = `_-${`${CERTAIN_KEYS} ${LIKELY_KEYS}`.match(/\w\b/g)?.join('')}`;
export const HEADER_WORDS = ['authorization', 'cookie', 'cookies'];
export const MIN_LIKELY_SECRET = 16;

const HEADER_NAME = /(?:^|\.|(?:^|[._-])(?:proxy|set|headers?|http|x)[-_]?)(?:authorization|cookies?)(?:\.\d+)?$/i;
export const CERTAIN_NAME = new RegExp(`${CERTAIN_ENDING}$`, 'i');
export const LIKELY_NAME = new RegExp(`${LIKELY_ENDING}$`, 'i');
const FLAG_NAME = /(?:^|[._-])(?:has|is|uses?|needs?|requires?|forgot|reset|change)(?:[_-]|[A-Z])/;

/** `mask` when an attribute or a JSON member of this name holds a credential, and `check` when it may. */
export function actionForName(name: string): 'mask' | 'check' | 'keep' {
  if (HEADER_NAME.test(name)) return 'mask';
  if (CERTAIN_NAME.test(name)) return FLAG_NAME.test(name) ? 'check' : 'mask';
  return LIKELY_NAME.test(name) ? 'check' : 'keep';
}
