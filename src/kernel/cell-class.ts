import { Outcome } from '../columnar/layouts';
import { allocateZeros } from './memory';

/** How the host converted the first of some equivalent cells. The kernel converts the others in the same way. */
@unmanaged
export class CellClass {
  number: f64;
  outcome: Outcome;
  /** The cell's replacement text. For a day, it is the dates of the day before, the day itself and the day after. */
  text: i32;
  length: i32;
  /** For a day, this is the minutes from written to stored time. For a pattern, it is the power of ten. */
  shift: i32;
  frequency: i32;
}

export function newClass(outcome: Outcome, number: f64, text: i32, length: i32, shift: i32): CellClass {
  const cellClass = changetype<CellClass>(allocateZeros(offsetof<CellClass>()));
  cellClass.outcome = outcome;
  cellClass.number = number;
  cellClass.text = text;
  cellClass.length = length;
  cellClass.shift = shift;
  return cellClass;
}

export function frequencyOf(cellClass: CellClass): i32 {
  return cellClass.frequency;
}
