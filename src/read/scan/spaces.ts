import { RETURN, SPACE, TAB } from '../../bulk/characters.js';

/** What `String.prototype.trim` removes, in UTF-8. */

const WIDE_SPACE = /\s/;

/** How many bytes the space at that place has, or 0. */
export function spaceAt(bytes: Uint8Array, at: number): number {
  const lead = bytes[at] as number;
  if (lead < 0x80) return lead === SPACE || (lead >= TAB && lead <= RETURN) ? 1 : 0;
  if (lead === 0xc2) return bytes[at + 1] === 0xa0 ? 2 : 0;
  if (lead < 0xe1 || lead > 0xef || (lead > 0xe3 && lead < 0xef)) return 0;
  const code = ((lead & 15) << 12) | (((bytes[at + 1] as number) & 63) << 6) | ((bytes[at + 2] as number) & 63);
  return WIDE_SPACE.test(String.fromCharCode(code)) ? 3 : 0;
}

export function trimmedStart(bytes: Uint8Array, from: number, to: number): number {
  let at = from;
  while (at < to && spaceAt(bytes, at) > 0) at += spaceAt(bytes, at);
  return at;
}

export function trimmedEnd(bytes: Uint8Array, from: number, to: number): number {
  for (let end = to; end > from; ) {
    let last = end - 1;
    while (((bytes[last] as number) & 0xc0) === 0x80) last--;
    if (spaceAt(bytes, last) === 0) return end;
    end = last;
  }
  return from;
}
