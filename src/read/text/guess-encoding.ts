import { isAscii } from 'node:buffer';
import { analyse } from 'chardet';
import iconv from 'iconv-lite';
import { quote } from '../../common/wording.js';
import type { Input } from '../bytes/input.js';
import { ALPHABETS, NOT_WESTERN } from '../conventions/alphabets.js';
import type { Notes } from '../notes.js';

const SAMPLE_BYTES = 32 * 1024;
const USUAL = 'windows-1252';

/** chardet names the ISO standards, but files come from Windows, whose code pages differ from them. */
const WINDOWS_NAMES: Readonly<Record<string, string>> = {
  'ISO-8859-1': USUAL,
  'ISO-8859-2': 'windows-1250',
  'ISO-8859-7': 'windows-1253',
  'ISO-8859-8': 'windows-1255',
  'ISO-8859-9': 'windows-1254',
  'EUC-KR': 'cp949',
};
const LATIN = new Set([USUAL, 'windows-1250', 'windows-1254', 'windows-1257', 'windows-1258']);

/** Names and labels are too short for chardet to tell Latin languages apart, so it must be this sure to overrule. */
const CLEAR_LEAD = 15;
const ENOUGH_BYTES = 200;
/** A wrong guess among other scripts garbles every letter, so below this the user is asked. */
const MIN_CONFIDENCE = 25;
const MAX_FOREIGN_SHARE = 0.05;

/** Guesses a legacy encoding. Returns undefined for UTF-8 with stray bytes, or for too short a sample. */
export async function guessEncoding(input: Input, notes: Notes): Promise<string | undefined> {
  const fields = await unusualFields(input);
  const sample = Buffer.concat(fields.flatMap((field) => [field, Buffer.from(' ')]));
  const asUtf8 = sample.toString().replace(/\p{ASCII}/gu, '');
  if (asUtf8.replaceAll('\ufffd', '').length * 2 >= asUtf8.length) return undefined;

  const decodes = (encoding: string): boolean =>
    iconv.encodingExists(encoding) && !iconv.decode(sample, encoding).includes('\ufffd');
  const isLatin = looksLatin(sample) || byAlphabet(sample) !== undefined;
  const candidates = analyse(sample)
    .map(({ name, confidence }) => ({ name: WINDOWS_NAMES[name] ?? name.toLowerCase(), confidence }))
    .filter(({ name }) => !name.startsWith('utf') && LATIN.has(name) === isLatin && decodes(name));
  const [best, second] = candidates;
  const least = best && givesCasedWords(iconv.decode(sample, best.name)) ? 1 : MIN_CONFIDENCE;
  if (!isLatin && (best?.confidence ?? 0) < Math.max(least, (second?.confidence ?? 0) + 1)) return undefined;
  const lead = (best?.confidence ?? 0) - (candidates.find(({ name }) => name === USUAL)?.confidence ?? 0);
  const overrules = !isLatin || !decodes(USUAL) || (lead >= CLEAR_LEAD && sample.length >= ENOUGH_BYTES);
  const encoding = (isLatin && byAlphabet(sample)) || (best && overrules ? best.name : USUAL);

  const example = quote(iconv.decode(fields[0] ?? sample, encoding));
  notes.add(
    'encoding',
    `Not UTF-8, so read as ${encoding}, which gives ${example}. If that is wrong, pass --encoding.`,
  );
  return encoding;
}

/** Returns the distinct non-ASCII fields. The numbers and codes around them would drown their statistics. */
async function unusualFields(input: Input): Promise<Buffer[]> {
  const fields = new Set<string>();
  let bytes = 0;
  let rest = '';
  const take = (field: string): void => {
    if (!/[\x80-\xff]/.test(field) || fields.has(field)) return;
    fields.add(field);
    bytes += field.length;
  };
  for await (const chunk of input.chunks()) {
    if (rest === '' && isAscii(chunk)) continue;
    const parts = (rest + chunk.toString('latin1')).split(/[,;"\t\r\n]/);
    rest = parts.pop() ?? '';
    for (const field of parts) take(field);
    if (bytes + rest.length > SAMPLE_BYTES) break;
  }
  take(rest);
  return [...fields].map((field) => Buffer.from(field, 'latin1'));
}

/** Read as windows-1252, Latin scripts show accents among plain letters. Others show runs of accents and signs. */
function looksLatin(sample: Buffer): boolean {
  const text = iconv.decode(sample, USUAL);
  const odd = text.match(/[^\p{ASCII}“”‘’–—…€°«»\u00a0]{3,}|[ƒ‚†‡ˆ‰‹›˜\ufffd]/gu) ?? [];
  return odd.join('').length * 3 < text.replace(/\p{ASCII}/gu, '').length;
}

/** A wrong code page scatters capitals and signs through words, so their absence speaks for a guess. */
function givesCasedWords(text: string): boolean {
  const words = text.match(/[^\p{ASCII}]+/gu) ?? [];
  return words.filter((word) => /^\p{Lu}?\p{Ll}+$/u.test(word)).length >= 0.8 * words.length;
}

/** If windows-1252 gives odd words, returns the code page under which nearly all letters are of one language. */
function byAlphabet(sample: Buffer): string | undefined {
  const words = iconv
    .decode(sample, USUAL)
    .split(' ')
    .filter((word) => /\P{ASCII}/u.test(word));
  // Other scripts do not mix ASCII letters into their words.
  const isMixed = words.filter((word) => /[a-z]/i.test(word)).length * 2 > words.length;
  if (!isMixed || words.filter((word) => NOT_WESTERN.test(word)).length * 10 < words.length) return undefined;
  const foreignShare = ([encoding, letters]: (typeof ALPHABETS)[number]): number => {
    const found = iconv.decode(sample, encoding).match(/[^\p{ASCII}“”„‘’–—…€°«»\u00a0]/gu) ?? [];
    return (
      found.filter((each) => !letters.includes(each) && !letters.includes(each.toLowerCase())).length / found.length
    );
  };
  const shares = ALPHABETS.map(foreignShare);
  const least = Math.min(...shares);
  return least <= MAX_FOREIGN_SHARE ? ALPHABETS[shares.indexOf(least)]?.[0] : undefined;
}
