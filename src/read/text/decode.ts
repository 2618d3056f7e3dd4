/** Decodes by the byte-order mark, else as UTF-8, else by a detected encoding. No byte is silently replaced. */

import { isUtf8 } from 'node:buffer';
import type { Input } from '../bytes/input.js';
import { badInput } from '../format.js';
import type { Notes } from '../notes.js';
import type { ReaderOptions } from '../options.js';
import { TextCursor } from './cursor.js';

/** Starts at the file's beginning each time it is called. */
export type Text = () => TextCursor;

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

export async function openText(input: Input, options: ReaderOptions, notes: Notes): Promise<Text> {
  const head = await headOf(input.chunks());
  const marked = MARKS.find(([bytes]) => head.toString('latin1', 0, bytes.length) === bytes)?.[1];
  const known = marked ?? options.encoding ?? unmarkedUtf16(head, notes);
  if (known === undefined && looksBinary(head)) {
    throw badInput(input.name, 'it is a binary file, not CSV, JSON, xlsx or Parquet. If it is text, pass --encoding.');
  }

  const isUtf8Known = known !== undefined && /^utf-?8(-sig)?$/i.test(known);
  return () => new TextCursor(input, isUtf8Known ? 'utf-8' : known, notes, options.thresholds);
}

/** Returns enough of a text's start to detect its layout. */
export async function sampleOf(chunks: AsyncIterable<string>, change = (chunk: string) => chunk): Promise<string> {
  let text = '';
  for await (const chunk of chunks) {
    text += change(chunk);
    if (text.length > SAMPLE_CHARACTERS) break;
  }
  return text;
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
