/** Trims the same characters as `String.prototype.trim`, in UTF-8. */
import { RETURN, SPACE, TAB } from '../columnar/characters';
import { byteAt } from './text';

/** Returns the length in bytes of the space at that address, or 0. */
function spaceAt(at: i32): i32 {
  const lead = byteAt(at);
  if (lead < 0x80) return lead === SPACE || (lead >= TAB && lead <= RETURN) ? 1 : 0;
  if (lead === 0xc2) return byteAt(at + 1) === 0xa0 ? 2 : 0;
  if (lead < 0xe1 || lead > 0xef) return 0;
  const code = ((lead & 15) << 12) | ((byteAt(at + 1) & 63) << 6) | (byteAt(at + 2) & 63);
  const isPunctuation =
    (code >= 0x2000 && code <= 0x200a) || code === 0x2028 || code === 0x2029 || code === 0x202f || code === 0x205f;
  return isPunctuation || code === 0x1680 || code === 0x3000 || code === 0xfeff ? 3 : 0;
}

export function trimmedStart(from: i32, to: i32): i32 {
  let at = from;
  while (at < to && spaceAt(at) > 0) at += spaceAt(at);
  return at;
}

export function trimmedEnd(from: i32, to: i32): i32 {
  for (let end = to; end > from; ) {
    let last = end - 1;
    while ((byteAt(last) & 0xc0) === 0x80) last--;
    if (spaceAt(last) === 0) return end;
    end = last;
  }
  return from;
}
