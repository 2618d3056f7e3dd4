import { Fate } from '../columnar/layouts';
import { allocateZeros } from './memory';

/** What the host has made of the first of some cells, and the kernel makes of the others. */
@unmanaged
export class Kind {
  number: f64;
  fate: Fate;
  /** What is written in place of the cell. For a day: its date in UTC, between those of the day before and the day after. */
  text: i32;
  length: i32;
  /** For a day: from the clock as it is written to the stored one, in minutes. For a pattern: the power of ten of its digits. */
  shift: i32;
  times: i32;
}

export function newKind(fate: Fate, number: f64, text: i32, length: i32, shift: i32): Kind {
  const kind = changetype<Kind>(allocateZeros(offsetof<Kind>()));
  kind.fate = fate;
  kind.number = number;
  kind.text = text;
  kind.length = length;
  kind.shift = shift;
  return kind;
}

export function timesOf(kind: Kind): i32 {
  return kind.times;
}
