import { invalid } from '../../common/arguments.js';
import { quote } from '../../common/wording.js';

/** Converts other encodings to UTF-8. */

/** This is thrown, with the encoding's name, after the text before the invalid byte has been yielded. */
export class Undecodable extends Error {}

/** Starts at byte `from`. It uses iconv-lite, because some Node releases read windows-1252 as Latin-1. */
export async function* transcoded(encoding: string, chunks: AsyncIterable<Buffer>, from = 0): AsyncIterable<Buffer> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding))
    throw invalid(`There is no encoding ${quote(encoding)}. Try utf-8 or windows-1252.`);
  const decoder = iconv.getDecoder(encoding);
  let half = '';
  function* checked(decoded: string, isLast: boolean): Iterable<Buffer> {
    // A chunk can end between the halves of a surrogate pair.
    const whole = half + decoded;
    half = !isLast && /[\ud800-\udbff]/.test(whole.slice(-1)) ? whole.slice(-1) : '';
    const text = whole.slice(0, whole.length - half.length);
    // Only a Unicode encoding can hold a replacement character of its own.
    const invalidAt = /^utf/i.test(encoding) ? -1 : text.indexOf('\ufffd');
    yield Buffer.from(invalidAt < 0 ? text : text.slice(0, invalidAt));
    if (invalidAt >= 0) throw new Undecodable(encoding);
  }
  let start = 0;
  for await (const chunk of chunks) {
    const bytes = chunk.subarray(Math.max(0, from - start));
    const text = decoder.write(bytes);
    // Windows and browsers read the few unassigned bytes of these code pages as control characters.
    const asControl = (mark: string, at: number): string =>
      (bytes[at] as number) < 0xa0 ? String.fromCharCode(bytes[at] as number) : mark;
    yield* checked(/^(?:windows-?|cp)125\d$/i.test(encoding) ? text.replace(/\ufffd/g, asControl) : text, false);
    start += chunk.length;
  }
  yield* checked(decoder.end() ?? '', true);
}
