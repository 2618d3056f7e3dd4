/** Remembers a number for short texts that keep coming back. Comparing a few words is much quicker than finding a key. */

enum Entry {
  Size = 3,
  Number = 4,
  /** Of a longer text, those after its first two and before its last. */
  Rest = 5,
  Words = 10,
}

const [LONGEST_SHORT, LONGEST] = [12, 32];
const [LENGTH_BITS, SLOT_BITS] = [6, 11];

export const NOT_RECALLED = -1;

export class RecentTexts {
  readonly #entries = new Int32Array(Entry.Words << SLOT_BITS);
  #latest = -1;

  /** A text that is missing starts below 0. `flag` is below 2^24, and keeps equal texts apart. */
  recall(view: DataView, from: number, to: number, flag: number): number {
    const length = from < 0 ? -1 : to - from;
    if (length > LONGEST_SHORT) return this.#recallLong(view, from, to, flag);
    // The words overlap, so that none reaches past the text.
    let first = length > 0 ? view.getInt32(from, true) : 0;
    let middle = 0;
    let last = 0;
    if (length >= 4) {
      middle = view.getInt32(from + (length >> 1) - 2, true);
      last = view.getInt32(to - 4, true);
    } else first &= (1 << (length << 3)) - 1;
    const size = (flag << LENGTH_BITS) + length + 2;
    const hash = Math.imul(Math.imul(first + size, 31) + Math.imul(middle, 0x9e3779b1) + last, 0x85ebca6b);
    const at = Entry.Words * (hash >>> (32 - SLOT_BITS));
    const entries = this.#entries;
    this.#latest = at;
    if (
      entries[at] === first &&
      entries[at + 1] === middle &&
      entries[at + 2] === last &&
      entries[at + Entry.Size] === size
    )
      return entries[at + Entry.Number] as number;
    return this.#miss(at, first, middle, last, size);
  }

  #recallLong(view: DataView, from: number, to: number, flag: number): number {
    this.#latest = -1;
    if (to - from > LONGEST) return NOT_RECALLED;
    const size = (flag << LENGTH_BITS) + to - from + 2;
    const first = view.getInt32(from, true);
    const second = view.getInt32(from + 4, true);
    const last = view.getInt32(to - 4, true);
    let hash = Math.imul(Math.imul(first + size, 31) + Math.imul(second, 0x9e3779b1) + last, 0x85ebca6b);
    for (let next = from + 8; next < to - 4; next += 4)
      hash = Math.imul((hash ^ (hash >>> 15)) + view.getInt32(next, true), 0x85ebca6b);
    const at = Entry.Words * (hash >>> (32 - SLOT_BITS));
    const entries = this.#entries;
    this.#latest = at;
    let differs = ((entries[at] as number) ^ first) | ((entries[at + 1] as number) ^ second);
    differs |= ((entries[at + 2] as number) ^ last) | ((entries[at + Entry.Size] as number) ^ size);
    for (let next = from + 8, slot = at + Entry.Rest; next < to - 4; next += 4, slot++) {
      const word = view.getInt32(next, true);
      differs |= (entries[slot] as number) ^ word;
      entries[slot] = word;
    }
    return differs === 0 ? (entries[at + Entry.Number] as number) : this.#miss(at, first, second, last, size);
  }

  #miss(at: number, first: number, middle: number, last: number, size: number): number {
    const entries = this.#entries;
    entries[at] = first;
    entries[at + 1] = middle;
    entries[at + 2] = last;
    entries[at + Entry.Size] = size;
    entries[at + Entry.Number] = NOT_RECALLED;
    return NOT_RECALLED;
  }

  /** For the text that was last asked for. */
  remember(number: number): void {
    if (this.#latest >= 0) this.#entries[this.#latest + Entry.Number] = number;
  }
}
