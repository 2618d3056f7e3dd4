/** A hash table that numbers distinct keys in order of arrival. */
import { Key } from '../columnar/layouts';
import { allocate, allocateZeros, Pointer } from './memory';

/** A table of up to this many keys stays in the CPU cache. */
const SMALL = 4096;
const FIRST_SLOTS = 64;
const KEYS_AHEAD = 256;

@unmanaged
export class KeyTable {
  count: i32;
  seed: u64;
  /** The keys are stored contiguously, with space up to `limit`. */
  start: usize;
  end: usize;
  limit: usize;
  /** The keys' addresses, indexed by hash. */
  slots: Pointer<usize>;
  mask: i32;
}

/** The seed is random, so that no file can be crafted to cause collisions. */
export function newKeyTable(bytes: usize, seed: f64): KeyTable {
  const table = changetype<KeyTable>(allocateZeros(offsetof<KeyTable>()));
  table.seed = reinterpret<u64>(seed);
  moveKeys(table, bytes);
  spread(table, FIRST_SLOTS);
  return table;
}

export function keyCount(table: KeyTable): i32 {
  return table.count;
}

export function keysStart(table: KeyTable): usize {
  return table.start;
}

export function keysEnd(table: KeyTable): usize {
  return table.end;
}

/** Puts each key's number in `numbers`. */
export function findAll(table: KeyTable, keys: usize, count: i32, numbers: Pointer<i32>): void {
  for (let first = 0, key = keys; first < count; first += KEYS_AHEAD) {
    const last = min(first + KEYS_AHEAD, count);
    for (let index = first, next = key; index < last; index++, next += sizeOf(next))
      numbers[index] = hashOf(table, next);
    if (table.count > SMALL) fetch(table, numbers, first, last);
    for (let index = first; index < last; index++, key += sizeOf(key))
      numbers[index] = load<i32>(entryOf(table, key, numbers[index]) + Key.Number);
  }
}

/** Returns the table's copy of the key, which may move when another key is added. */
export function find(table: KeyTable, key: usize): usize {
  return entryOf(table, key, hashOf(table, key));
}

function sizeOf(key: usize): usize {
  return load<u32>(key + Key.Size);
}

function hashOf(table: KeyTable, key: usize): i32 {
  let hash = table.seed;
  for (let at = key + Key.Content, end = key + sizeOf(key); at < end; at += Key.Unit) {
    hash = (hash ^ load<u64>(at)) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 32;
  }
  return i32((hash * 0xd6e8feb86659fd93) >> 32);
}

/** Prefetches the entries. In a loop without branches, the CPU overlaps the cache misses. */
function fetch(table: KeyTable, hashes: Pointer<i32>, first: i32, last: i32): void {
  let any: usize = 0;
  for (let index = first; index < last; index++) any |= sizeOf(table.slots[hashes[index] & table.mask]);
  // This store to the spare bytes keeps the loop from being optimized away.
  store<usize>(table.end, any);
}

// @inline
function entryOf(table: KeyTable, key: usize, hash: i32): usize {
  const size = sizeOf(key);
  let slot = hash & table.mask;
  for (let entry = table.slots[slot]; entry !== 0; entry = table.slots[slot]) {
    if (sizeOf(entry) === size) {
      let at: usize = Key.Content;
      while (at < size && load<u64>(entry + at) === load<u64>(key + at)) at += Key.Unit;
      if (at === size) return entry;
    }
    slot = (slot + 1) & table.mask;
  }
  return keep(table, key, slot);
}

function keep(table: KeyTable, key: usize, slot: i32): usize {
  const size = sizeOf(key);
  const isMoved = table.end + size > table.limit;
  if (isMoved) moveKeys(table, 2 * (table.limit - table.start) + size);
  const entry = table.end;
  for (let at: usize = 0; at < size; at += Key.Unit) store<u64>(entry + at, load<u64>(key + at));
  store<i32>(entry + Key.Number, table.count++);
  table.slots[slot] = entry;
  table.end += size;
  // Each collision is a mispredicted branch, so a small table is kept sparse.
  const isCrowded = table.count * (table.count < SMALL ? 16 : 3) > table.mask;
  if (isMoved || isCrowded) spread(table, (table.mask + 1) * (isCrowded ? 4 : 1));
  return entry;
}

function moveKeys(table: KeyTable, bytes: usize): void {
  const start = allocate(bytes);
  memory.copy(start, table.start, table.end - table.start);
  table.end += start - table.start;
  table.start = start;
  table.limit = start + bytes;
}

function spread(table: KeyTable, count: i32): void {
  const slots = changetype<Pointer<usize>>(allocateZeros(count * sizeof<usize>()));
  table.slots = slots;
  table.mask = count - 1;
  for (let entry = table.start; entry < table.end; entry += sizeOf(entry)) {
    let slot = hashOf(table, entry) & table.mask;
    while (slots[slot] !== 0) slot = (slot + 1) & table.mask;
    slots[slot] = entry;
  }
}
