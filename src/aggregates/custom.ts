import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { sql } from '../sql/tree.js';
import { ANY_COLUMN, type Combiner } from './combiner.js';

/**
 * These SQL functions take the number of one of the statement's CombineFns. An aggregate of no rows never sees its
 * arguments.
 */
export const [COMBINE, COMBINE_NO_ROWS] = ['keyfold_combine', 'keyfold_combine_no_rows'];

const METHODS = ['createAccumulator', 'addInput', 'mergeAccumulators', 'extractOutput'] as const;

/** A user's CombineFn, which the engine calls as an aggregate function. */
export const custom: Combiner = {
  name: 'custom',
  label: 'Combine',
  calls: [],
  takes: ANY_COLUMN,
  result: { composite: undefined },
  gives: 'neverNull',
  under: ({ fn }) => {
    const lacking = METHODS.find((method) => typeof fn?.[method] !== 'function');
    if (lacking) throw invalid(`A CombineFn needs the method ${lacking}.`);
    return fn?.outputType ? { result: fn.outputType } : {};
  },
  sql: ([value], { dialect, functionNumber = 0, mayBeEmpty }) => {
    if (dialect.name !== 'sqlite')
      throw new KeyfoldError(
        'UNSUPPORTED',
        'A CombineFn is JavaScript, which only SQLite can call. Use a built-in aggregate.',
      );
    const number = sql.lit(functionNumber);
    const combined = sql`${sql.raw(COMBINE)}(${number}, ${value.sql})`;
    return mayBeEmpty ? sql`iif(count(*) > 0, ${combined}, ${sql.raw(COMBINE_NO_ROWS)}(${number}))` : combined;
  },
};
