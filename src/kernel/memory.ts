/** This is a bump allocator. An instance does one job at a time, so all memory is freed at once. */

const PAGE_BITS = 16;
/** Text is read and written a vector at a time, so every allocation is followed by spare bytes. */
const SPARE: usize = 32;

let free: usize = 0;

/** Returns uninitialized memory. */
export function allocate(bytes: usize): usize {
  const start = free;
  free = (start + bytes + SPARE + 15) & ~15;
  const lacking = i32(free >> PAGE_BITS) + 1 - memory.size();
  if (lacking > 0 && memory.grow(max(lacking, memory.size() >> 2)) < 0) unreachable();
  return start;
}

export function allocateZeros(bytes: usize): usize {
  const start = allocate(bytes);
  memory.fill(start, 0, bytes);
  return start;
}

export function freeAll(): void {
  free = 0;
}

/** A scan allocates its block first, so an offset in the block is an address. Rewritten cells go at its end. */
let endOfText: i32 = 0;

export function textEnd(): i32 {
  return endOfText;
}

export function setTextEnd(end: i32): void {
  endOfText = end;
}

/** An array that is only its address: it has no length, and no index is checked. */
@unmanaged
export class Pointer<Item> {
  [key: number]: Item;

  @inline
  @operator('[]')
  get(index: i32): Item {
    return load<Item>(changetype<usize>(this) + (usize(index) << alignof<Item>()));
  }

  @inline
  @operator('[]=')
  set(index: i32, item: Item): void {
    store<Item>(changetype<usize>(this) + (usize(index) << alignof<Item>()), item);
  }
}
