import { invalid } from '../../common/arguments.js';
import { quote } from '../../common/wording.js';

/** Other encodings, as UTF-8. */

/** Thrown, with the encoding's name, after the text before the fault has been given. */
export class Undecodable extends Error {}

/** Of the chunks from a position on. Node's own decoder reads windows-1252 as Latin-1 in some releases, which loses the euro sign. */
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
    const fault = /^utf/i.test(encoding) ? -1 : text.indexOf('\ufffd');
    yield Buffer.from(fault < 0 ? text : text.slice(0, fault));
    if (fault >= 0) throw new Undecodable(encoding);
  }
  let start = 0;
  for await (const chunk of chunks) {
    const bytes = chunk.subarray(Math.max(0, from - start));
    const text = decoder.write(bytes);
    // Windows itself, and every browser, read the few bytes that its code pages leave unassigned as control characters.
    const asControl = (mark: string, at: number): string =>
      (bytes[at] as number) < 0xa0 ? String.fromCharCode(bytes[at] as number) : mark;
    yield* checked(/^(?:windows-?|cp)125\d$/i.test(encoding) ? text.replace(/\ufffd/g, asControl) : text, false);
    start += chunk.length;
  }
  yield* checked(decoder.end() ?? '', true);
}
