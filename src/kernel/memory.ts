/** An instance serves one piece of work at a time, so memory is handed out from address 0 upwards, and freed all at once. */

const PAGE_BITS = 16;
/** Text is read and written a vector at a time, so there are bytes to spare after everything. */
const SPARE: usize = 32;

let free: usize = 0;

/** It may hold anything. */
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

/** A scan allocates its block first, so a place in the block is an address. Rewritten cells are added at its end. */
let endOfText: i32 = 0;

export function textEnd(): i32 {
  return endOfText;
}

export function setTextEnd(end: i32): void {
  endOfText = end;
}

/** An array that is only its address: it has no length, and no index is checked. */
@unmanaged
export class Run<Item> {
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
