/** Writes keys in the layout of `columnar/layouts.ts`. Each `add` function returns the key's new end. */
import { Key, KeyColumn, Start } from '../columnar/layouts';
import { Pointer } from './memory';

export function addText(end: usize, from: i32, to: i32): usize {
  let next = end;
  let at = from;
  for (; to - at >= Key.Unit; at += Key.Unit, next += Key.Unit) store<u64>(next, load<u64>(at));
  store<u64>(next, load<u64>(at) | (u64(-1) << u64(8 * (to - at))));
  return next + Key.Unit;
}

export function addNumber(end: usize, number: f64): usize {
  // NaN has many forms, and 0 has two.
  store<f64>(end, Number.isNaN(number) ? f64.NaN : number + 0);
  return end + Key.Unit;
}

export function endKey(key: usize, end: usize): void {
  store<u32>(key + Key.Size, end - key);
}

/** Returns the most bytes that `writeKeys` needs. Rows may share a text, so the block's length is no bound. */
export function sizeOfKeys(columns: Pointer<i32>, count: i32, rows: i32): f64 {
  let size = i64(rows) * (Key.Content + count * Key.Unit);
  for (let column = 0; column < count * KeyColumn.Fields; column += KeyColumn.Fields) {
    if (columns[column + KeyColumn.Ends] === KeyColumn.NoEnds) continue;
    const starts = changetype<Pointer<i32>>(columns[column + KeyColumn.Values]);
    const ends = changetype<Pointer<i32>>(columns[column + KeyColumn.Ends]);
    for (let row = 0; row < rows; row++) size += select<i32>(0, ends[row] - starts[row], starts[row] === Start.Missing);
  }
  return f64(size);
}

/** Writes one key for each row, contiguously. Text offsets are relative to `text`. */
export function writeKeys(keys: usize, columns: Pointer<i32>, count: i32, text: i32, rows: i32): void {
  for (let row = 0, key = keys; row < rows; row++) {
    let end = key + Key.Content;
    for (let column = 0; column < count * KeyColumn.Fields; column += KeyColumn.Fields) {
      const values = columns[column + KeyColumn.Values];
      const ends = columns[column + KeyColumn.Ends];
      if (ends === KeyColumn.NoEnds) end = addNumber(end, changetype<Pointer<f64>>(values)[row]);
      else {
        const from = changetype<Pointer<i32>>(values)[row];
        if (from === Start.Missing) {
          store<u64>(end, Key.NoText);
          end += Key.Unit;
        } else end = addText(end, text + from, text + changetype<Pointer<i32>>(ends)[row]);
      }
    }
    endKey(key, end);
    key = end;
  }
}
