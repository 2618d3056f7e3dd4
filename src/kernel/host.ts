/** What the kernel asks of JavaScript. Each `from` and `to` are a cell's. */
import { Likeness } from '../columnar/layouts';

export declare function isTotalLabel(from: i32, to: i32): bool;
/** Whether it has a guard against spreadsheets' formulas. */
export declare function isGuarded(from: i32, to: i32): bool;
/** Of a number, as JavaScript writes them, with more digits than a real holds. */
export declare function nearestReal(from: i32, to: i32): f64;
/** The address of a new `Kind`, for the cell in that row. */
export declare function learn(column: i32, row: i32, likeness: Likeness): usize;
