/** The kernel's callbacks into JavaScript. `from` and `to` delimit a cell. */
import { ClassBy } from '../columnar/layouts';

export declare function isTotalLabel(from: i32, to: i32): bool;
/** Returns whether the cell has a guard against spreadsheet formulas. */
export declare function isGuarded(from: i32, to: i32): bool;
/** Parses a number in JavaScript syntax that has more digits than a real holds. */
export declare function nearestReal(from: i32, to: i32): f64;
/** Returns the address of a new `CellClass` for the cell in that row. */
export declare function classify(column: i32, row: i32, classBy: ClassBy): usize;
