import { ANYTHING, CONDITION, type ScalarFunction } from './function.js';

/**
 * Lets a call of an aggregate stand in an expression. `aggregates/call.ts` builds these calls, and `combine` turns them
 * into the measures of an aggregate step, so none reaches the compiler.
 */
export const aggregate: ScalarFunction<null> = {
  spelling: null,
  takes: [CONDITION, ANYTHING],
  gives: 'real',
  sql: () => {
    throw new Error('A checked plan holds the call of an aggregate.');
  },
};
