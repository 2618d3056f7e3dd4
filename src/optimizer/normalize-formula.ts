/** The block form of Normalize. It does the arithmetic of `compile/steps/normalize.ts` in the same order, so each digit is the same. */

import type { Operation } from '../columnar/operations.js';
import type { Formula } from '../columnar/program.js';
import type { Expression } from '../plan/expressions.js';
import type { NormalizePlan } from '../plan/nodes.js';
import { constant, formulaOf, operation } from './formulas.js';

type Operand = Formula | number;

const real =
  (name: Operation) =>
  (...operands: Operand[]): Formula =>
    operation(name, 'real', ...operands.map((each) => (typeof each === 'number' ? constant(each) : each)));
const [plus, minus, times, over] = [real('+'), real('-'), real('*'), real('/')];
const [iif, abs, below, atMost] = [real('if'), real('abs'), real('<'), real('<=')];

/**
 * The plan must have its own bounds, and neither clip nor invert. The operands are the value and its two bounds, each of which a
 * block must hold as a number.
 */
export function normalizeFormula(
  plan: NormalizePlan,
  operands: readonly [Expression, Expression, Expression],
): Formula {
  const [value, first, second] = operands.map(formulaOf) as [Formula, Formula, Formula];
  if (plan.method !== 'minmax')
    return over(minus(value, first), iif(atMost(abs(second), over(abs(first), 1e15)), 1, second));
  const unit = operands[0].type === 'real' ? realToUnit(value, first, second) : integerToUnit(value, first, second);
  const [low, high] = plan.range;
  return low === 0 && high === 1 ? unit : plus(times(unit, high - low), low);
}

function integerToUnit(value: Formula, min: Formula, max: Formula): Formula {
  const span = real('whole')(minus(max, min));
  return over(minus(value, min), real('coalesce')(real('nullif')(span, 0), 1));
}

function realToUnit(value: Formula, min: Formula, max: Formula): Formula {
  const [offset, span, halfSpan] = [minus(value, min), minus(max, min), minus(over(max, 2), over(min, 2))];
  const isNoise = atMost(times(span, 5e14), real('least')(abs(max), 1));
  const halved = iif(below(halfSpan, Infinity), over(minus(over(value, 2), over(min, 2)), halfSpan), Number.NaN);
  return iif(isNoise, offset, iif(below(span, Infinity), over(offset, span), halved));
}
