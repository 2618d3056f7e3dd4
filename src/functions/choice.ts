import { called } from '../sql/fragment.js';
import { SCALAR, type ScalarFunction, sharedType, widened } from './function.js';

export const CHOICES = {
  coalesce: {
    spelling: 'coalesce',
    takes: [SCALAR],
    count: [2, 100],
    gives: sharedType,
    isNullable: (operands) => operands.every(({ nullable }) => nullable),
    sql: (operands, words, { type }) => called('coalesce', ...operands.map((operand) => widened(operand, type, words))),
    sqlite: (operands) => called('coalesce', ...operands),
  },
} satisfies Record<string, ScalarFunction>;
