import { sql } from 'kysely';
import { invalid } from '../plan/arguments.js';
import { parseType } from '../plan/types.js';
import type { Combiner } from './combiner.js';

const METHODS = ['createAccumulator', 'addInput', 'mergeAccumulators', 'extractOutput'] as const;

/** A user's CombineFn, which the engine calls as an aggregate function. */
export const custom: Combiner = {
  label: 'Combine',
  resultType: (_column, { fn }) => {
    const lacking = METHODS.find((method) => typeof fn?.[method] !== 'function');
    if (lacking) throw invalid(`A CombineFn needs the method ${lacking}.`);
    return fn?.outputType ? parseType(fn.outputType) : { type: 'json', nullable: false };
  },
  whenEmpty: 'value',
  sql: (value, context) => sql`${sql.raw(context.functionName())}(${value.sql})`,
};
