import { ANYTHING, CONDITION, type ScalarFunction } from './function.js';

/**
 * Lets a call of an aggregate stand in an expression. `aggregates/call.ts` builds these calls, and `combine` turns them
 * into the measures of an aggregate step. Only those inside a frame reach the compiler, which takes them apart.
 */
export const aggregate: ScalarFunction<null> = {
  spelling: null,
  takes: [CONDITION, ANYTHING],
  gives: 'real',
  sql: () => {
    throw new Error('A checked plan holds the call of an aggregate.');
  },
};
