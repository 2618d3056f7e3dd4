/**
 * The loops that touch every cell of a large input, in AssemblyScript: TypeScript's syntax with machine types, compiled to WebAssembly.
 * As JavaScript they ran at half the speed, and each thread spent as long on compiling them as on a million rows.
 *
 * The kernel decides nothing. It asks `host.ts` about each new kind of cell, and repeats the answer. `bulk/kernel.ts` is its other side.
 */

export { findBorders, startBorders } from './borders';
export { cutField } from './cells';
export { coarsenNumbers, coarsenTimes } from './coarsen';
export { newColumn, readCells, readFigures, readNumbers, readTexts, readTimes, startColumns, tally } from './column';
export { writeEpochs } from './epochs';
export { splitIntegers, splitTexts } from './joined';
export { findAll, keyCount, keysEnd, keysStart, newKeyTable } from './key-table';
export { writeKeys } from './keys';
export { newKind, timesOf } from './kind';
export { newField, readLeaves } from './leaves';
export { allocate, freeAll, setTextEnd, textEnd } from './memory';
export { rowsBeforeLabel, rowsBeforeLack, rowsOfData, startRows } from './rows';
