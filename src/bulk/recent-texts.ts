/** Remembers a number for short texts that keep coming back. Comparing three words is much quicker than finding a key. */

enum Entry {
  Size = 3,
  Number = 4,
  Words = 5,
}

const LONGEST = 12;
const SLOT_BITS = 11;

export const NOT_RECALLED = -1;

export class RecentTexts {
  readonly #entries = new Int32Array(Entry.Words << SLOT_BITS);
  #missed = -1;

  /** A text that is missing starts below 0. `flag` is 0 or 1, and keeps equal texts apart. `remember` must follow a miss. */
  recall(view: DataView, from: number, to: number, flag: number): number {
    const length = from < 0 ? -1 : to - from;
    if (length > LONGEST) {
      this.#missed = -1;
      return NOT_RECALLED;
    }
    // The words overlap, so that none reaches past the text.
    let first = length > 0 ? view.getInt32(from, true) : 0;
    let middle = 0;
    let last = 0;
    if (length >= 4) {
      middle = view.getInt32(from + (length >> 1) - 2, true);
      last = view.getInt32(to - 4, true);
    } else first &= (1 << (length << 3)) - 1;
    const size = 2 * (length + 2) + flag;
    const hash = Math.imul(Math.imul(first + size, 31) + Math.imul(middle, 0x9e3779b1) + last, 0x85ebca6b);
    const at = Entry.Words * (hash >>> (32 - SLOT_BITS));
    const entries = this.#entries;
    if (
      entries[at] === first &&
      entries[at + 1] === middle &&
      entries[at + 2] === last &&
      entries[at + Entry.Size] === size
    )
      return entries[at + Entry.Number] as number;
    entries[at] = first;
    entries[at + 1] = middle;
    entries[at + 2] = last;
    entries[at + Entry.Size] = size;
    this.#missed = at;
    return NOT_RECALLED;
  }

  remember(number: number): void {
    if (this.#missed >= 0) this.#entries[this.#missed + Entry.Number] = number;
  }
}
