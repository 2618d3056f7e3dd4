/** Bytes to text: by the byte-order mark, else UTF-8, else a detected encoding. No byte is replaced in silence. */
import { isAscii, isUtf8 } from 'node:buffer';
import { invalid } from '../../plan/arguments.js';
import { quote } from '../../plan/wording.js';
import { badInput } from '../format.js';
import type { Input } from '../input.js';
import type { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';

/** Gives all of a file's text, from the start, each time it is called. */
export type Text = () => AsyncIterable<string>;

const SEPARATE_ACCENT = /[A-Za-z][\u0300-\u030c\u0327]/;
const SEPARATE_ACCENTS_NOTE =
  'Some accents are stored apart from their letters. They are kept so, and such text does not equal its usual form.';
const HEAD_BYTES = 4096;
const SAMPLE_CHARACTERS = 32 * 1024;
const MARKS: readonly (readonly [bytes: string, encoding: string])[] = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];

export async function headOf(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of chunks) {
    head = Buffer.concat([head, chunk.subarray(0, HEAD_BYTES - head.length)]);
    if (head.length === HEAD_BYTES) break;
  }
  return head;
}

export async function openText(input: Input, options: ReadOptions, notes: Notes): Promise<Text> {
  const head = await headOf(input.chunks());
  const marked = MARKS.find(([bytes]) => head.toString('latin1', 0, bytes.length) === bytes)?.[1];
  const known = marked ?? options.encoding ?? unmarkedUtf16(head, notes);
  if (known === undefined && looksBinary(head)) {
    throw badInput(input.name, 'it is a binary file, not CSV, JSON, xlsx or Parquet.');
  }

  const isUtf8Known = known !== undefined && /^utf-?8(-sig)?$/i.test(known);
  const decode = (): AsyncIterable<string> =>
    known && !isUtf8Known ? decodeAs(known, input.chunks()) : decodeUtf8(input, isUtf8Known, notes);

  async function* chunks(): AsyncIterable<string> {
    let isFirst = true;
    try {
      for await (const text of decode()) {
        if (SEPARATE_ACCENT.test(text)) notes.add('encoding', SEPARATE_ACCENTS_NOTE);
        yield isFirst ? text.replace(/^\ufeff+/, '') : text;
        isFirst &&= text === '';
      }
    } catch (error) {
      if (!(error instanceof Undecodable)) throw error;
      const remedy = 'Mend the file, or pass its real encoding, as --encoding windows-1252.';
      throw badInput(
        `${input.name}, line ${await lineOfFault(decode())}`,
        `the text is not valid ${error.message}. ${remedy}`,
      );
    }
  }

  return chunks;
}

/** Enough of a text's start to judge its layout by. */
export async function sampleOf(chunks: AsyncIterable<string>): Promise<string> {
  let text = '';
  for await (const chunk of chunks) {
    text += chunk;
    if (text.length > SAMPLE_CHARACTERS) break;
  }
  return text;
}

/** Thrown, with the encoding's name, after the text before the fault has been given. */
class Undecodable extends Error {}

/** Lines are counted in a second reading, so that good files do not pay for it. */
async function lineOfFault(texts: AsyncIterable<string>): Promise<number> {
  let line = 1;
  try {
    for await (const text of texts) line += text.split('\n').length - 1;
  } catch (error) {
    if (!(error instanceof Undecodable)) throw error;
  }
  return line;
}

/** ASCII is the same in every candidate, so the choice can wait for the first other byte, however late it comes. */
async function* decodeUtf8(input: Input, isKnown: boolean, notes: Notes): AsyncIterable<string> {
  let isSettled = isKnown;
  let offset = 0;
  for await (const bytes of wholeCharacters(input.chunks())) {
    if (isAscii(bytes)) yield bytes.toString('latin1');
    else if (isUtf8(bytes)) {
      isSettled = true;
      yield bytes.toString();
    } else {
      const encoding = isSettled ? undefined : await (await import('./guess-encoding.js')).guessEncoding(input, notes);
      if (encoding) return yield* decodeAs(encoding, from(offset, input.chunks()));
      yield* untilFault(bytes.toString(), 'UTF-8');
    }
    offset += bytes.length;
  }
}

/** Cuts chunks after an ASCII byte or before a lead byte, so that no UTF-8 character is split. */
async function* wholeCharacters(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    let end = bytes.length;
    while (end > 0 && end > bytes.length - 3 && ((bytes[end - 1] ?? 0) & 0xc0) === 0x80) end--;
    end = (bytes[end - 1] ?? 0) >= 0xc0 ? end - 1 : bytes.length;
    rest = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
  yield rest;
}

async function* from(offset: number, chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let start = 0;
  for await (const chunk of chunks) {
    yield chunk.subarray(Math.max(0, offset - start));
    start += chunk.length;
  }
}

/** Node's own decoder reads windows-1252 as Latin-1 in some releases, which loses the euro sign. */
async function* decodeAs(encoding: string, chunks: AsyncIterable<Buffer>): AsyncIterable<string> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding))
    throw invalid(`There is no encoding ${quote(encoding)}. Try utf-8 or windows-1252.`);
  const decoder = iconv.getDecoder(encoding);
  // Only a Unicode encoding can hold a replacement character of its own.
  const checked = (text: string): Iterable<string> => (/^utf/i.test(encoding) ? [text] : untilFault(text, encoding));
  for await (const chunk of chunks) yield* checked(decoder.write(chunk));
  yield* checked(decoder.end() ?? '');
}

function* untilFault(text: string, encoding: string): Iterable<string> {
  const fault = text.indexOf('\ufffd');
  yield fault < 0 ? text : text.slice(0, fault);
  if (fault >= 0) throw new Undecodable(encoding);
}

/** Delimiters, digits and line breaks put a zero in every other byte. */
function unmarkedUtf16(head: Buffer, notes: Notes): string | undefined {
  const zeros = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < head.length / 5 || Math.min(even, odd) > head.length / 50) return undefined;
  const encoding = odd > even ? 'utf-16le' : 'utf-16be';
  notes.add('encoding', `Read as ${encoding}. If that is wrong, pass --encoding.`);
  return encoding;
}

/** Text may hold a stray NUL or a colour code, but few other control characters. */
function looksBinary(head: Buffer): boolean {
  const controls = head.filter((byte) => (byte > 0 && byte < 8) || (byte > 13 && byte < 26)).length;
  return head[0] === 0 || (controls > 1 && controls > head.length / 50 && (head.includes(0) || !isUtf8(head)));
}
