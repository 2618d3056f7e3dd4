/**
 * The loops that touch every cell of a large input are in AssemblyScript, which compiles to WebAssembly. As JavaScript
 * they ran at half the speed, and each thread spent as long compiling them as scanning a million rows. The kernel
 * decides nothing: it asks `host.ts` about each new class of cell. `columnar/kernel.ts` wraps it.
 */

export { findBoundaries, startBoundaries } from './boundaries';
export { frequencyOf, newClass } from './cell-class';
export { extractField } from './cells';
export { coarsenNumbers, coarsenTimes } from './coarsen';
export { newColumn, readCells, readNumbers, readPatterns, readTexts, readTimes, startColumns, tally } from './column';
export { splitIntegers, splitTexts } from './concatenated';
export { writeEpochs } from './epochs';
export { findAll, keyCount, keysEnd, keysStart, newKeyTable } from './key-table';
export { sizeOfKeys, writeKeys } from './keys';
export { newField, readLeaves } from './leaves';
export { allocate, freeAll, setTextEnd, textEnd } from './memory';
export { rowsBeforeGap, rowsBeforeLabel, rowsOfData, startRows } from './rows';
export { writeDays, writeDecimals, writeTicks } from './values';
