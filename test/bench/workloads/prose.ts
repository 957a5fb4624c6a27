import { Random } from '@spanhouse/demo';

const COMMON_WORDS = `the of and to a in is that for it you with as on be this are or not was have by from at we can
your an will if but they which has all one there when been would more their so about what no its our also than any
other should into these some could only after then new may first use time each how does need before because order
account request please data user between through where while under number customer service value error result change
without following information example system process support payment within during report question different available
however update status message issue details policy check review document file test task key token access password
delivery invoice refund address version function return server response search source period total additional current
previous required provided according including whether another already usually it's don't we'll you're café naïve`.split(
  /\s+/,
);
const ONSETS = 'b c d f g h l m n p r s t v w c d m p r s t st tr pr ch sh cl gr br pl sp th'.split(' ');
const NUCLEI = 'a e i o u a e i o e ea ou ai io'.split(' ');
const CODAS = ['', '', '', '', 'n', 'r', 's', 't', 'l', 'm', 'nt', 'st', 'ck', 'nd'];
const ENDINGS = ['', '', '', '', '', 's', 's', 'ed', 'ing', 'er', 'ly', 'tion', 'ment', 'al', 'able'];
const VOCABULARY_SIZE = 20_000;
const FOLLOWERS_PER_WORD = 4;
/** How often a word is one of the last word's usual followers. It sets how well the text compresses. */
const COLLOCATION = 0.42;

/** Zipf's law: the chance of a rank is inversely proportional to it. */
const zipfRank = (random: Random): number => Math.floor(2.5 * (VOCABULARY_SIZE / 2.5) ** random.float() - 2.5);

function buildLanguage(): { words: string[]; followers: Uint16Array } {
  const random = new Random(0);
  const words = [...COMMON_WORDS];
  const syllable = (): string => random.pick(ONSETS) + random.pick(NUCLEI) + random.pick(CODAS);
  while (words.length < VOCABULARY_SIZE) {
    words.push(syllable() + (random.chance(0.55) ? syllable() : '') + random.pick(ENDINGS));
  }
  const followers = Uint16Array.from({ length: VOCABULARY_SIZE * FOLLOWERS_PER_WORD }, () => zipfRank(random));
  return { words, followers };
}
const { words, followers } = buildLanguage();

/**
 * Text that never repeats and compresses about as well as English prose. It has the quotes, line breaks, numbers and
 * non-ASCII characters that make real text slower to escape, scan and decode.
 */
export function prose(random: Random, length: number): string {
  let text = '';
  let rank = 0;
  while (text.length < length) {
    for (let index = 0, count = random.int(6, 24); index < count; index++) {
      rank = random.chance(COLLOCATION)
        ? followers[rank * FOLLOWERS_PER_WORD + Math.floor(random.float() ** 2 * FOLLOWERS_PER_WORD)]!
        : zipfRank(random);
      const word = words[rank]!;
      const roll = random.float();
      if (index === 0) text += word[0]!.toUpperCase() + word.slice(1);
      else if (roll < 0.06) text += `, ${word}`;
      else if (roll < 0.072) text += ` ${random.int(2, 9999)} ${word}`;
      else if (roll < 0.078) text += ` "${word}"`;
      else if (roll < 0.079) text += ` — ${word}`;
      else text += ` ${word}`;
    }
    text += random.chance(0.15) ? '.\n\n' : '. ';
  }
  return text.trimEnd();
}
