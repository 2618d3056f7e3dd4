import { invalid } from '../plan/arguments.js';
import { KeyfoldError } from '../plan/errors.js';
import { sql } from '../sql/tree.js';
import { ANY_COLUMN, type Combiner } from './combiner.js';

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
  sql: ([value], { words, functionName = '' }) => {
    if (words.name === 'sqlite') return sql`${sql.raw(functionName)}(${value.sql})`;
    throw new KeyfoldError('UNSUPPORTED', 'A CombineFn is JavaScript, which only SQLite can call.');
  },
};
