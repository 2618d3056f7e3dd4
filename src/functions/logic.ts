import { BINDING, infix, within } from '../sql/fragment.js';
import { sql } from '../sql/tree.js';
import { CONDITION, type ScalarFunction } from './function.js';

function connective(word: 'and' | 'or'): ScalarFunction {
  return {
    spelling: { signs: [word], binding: BINDING[word] },
    block: word,
    takes: [CONDITION, CONDITION],
    gives: 'boolean',
    sql: ([left, right]) => infix(left, word, right, BINDING[word]),
  };
}

export const LOGIC = {
  and: connective('and'),
  or: connective('or'),
  not: {
    spelling: null,
    block: 'not',
    takes: [CONDITION],
    gives: 'boolean',
    sql: ([value]) => ({ sql: sql`not ${within(BINDING.atom, value)}`, binding: BINDING.not }),
  },
} satisfies Record<string, ScalarFunction>;
