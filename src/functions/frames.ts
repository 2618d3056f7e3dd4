/** These functions put an aggregate of a frame of rows beside each row. `compile/windows/` writes their SQL. */

import { invalid } from '../common/arguments.js';
import { bareAggregatesIn, type Call, type Expression, type FRAMES, isFrame } from '../plan/expressions.js';
import { isNumeric, type ScalarType } from '../plan/types.js';
import { checkExtent, EXTENT } from './extents.js';
import { type Accepts, ANYTHING, type ScalarFunction } from './function.js';

const AMOUNT: Accepts = { description: 'numbers', test: (type) => isNumeric(type) || type === 'boolean' };

const ACROSS_ROWS = {
  isAcrossRows: true,
  sql: () => {
    throw new Error('A frame was compiled as a scalar.');
  },
} as const;

/** A frame holds at least its own row, so the result has the type that the aggregate has for a group. */
function frame(name: (typeof FRAMES)[number]): ScalarFunction {
  return {
    ...ACROSS_ROWS,
    spelling: name,
    takes: [ANYTHING],
    choices: ([formula]) => [formula],
    gives: ([formula, ...extent]) => {
      checkFormula(name, formula);
      if (name === 'moving') checkExtent(name, extent, 1);
      return formula.type as ScalarType;
    },
    isNullable: ([formula]) => Boolean(formula?.nullable),
  };
}

function checkFormula(name: string, formula: Expression): void {
  const isWindow = ({ isAcrossRows, operands }: Call): boolean =>
    isAcrossRows && !operands.some((each) => each.kind === 'call' && each.isAcrossRows);
  const readsRows = (node: Expression): boolean =>
    node.kind === 'call'
      ? !node.aggregation && (isFrame(node) || isWindow(node) || node.operands.some(readsRows))
      : node.kind === 'column';
  if (!readsRows(formula) && bareAggregatesIn(formula).length > 0) return;
  const example = `${name}(sum(x)${name === 'moving' ? ', 3' : ''})`;
  throw invalid(`${name} needs an aggregate, as in ${example}, and can read the rows only inside one.`);
}

export const FRAME_FUNCTIONS = {
  overall: { ...frame('overall'), ignoresOrder: true },
  running: frame('running'),
  moving: { ...frame('moving'), takes: [ANYTHING, ...EXTENT], count: [2, 4] },
  // `aggregates/frames.ts` says which frames these three stand for.
  share: { ...ACROSS_ROWS, spelling: 'share', takes: [AMOUNT], gives: 'real', isNullable: () => true },
  runningSum: {
    ...ACROSS_ROWS,
    spelling: 'running_sum',
    takes: [AMOUNT],
    gives: ([{ type }]) => (type === 'boolean' ? 'integer' : (type as ScalarType)),
  },
  movingMean: {
    ...ACROSS_ROWS,
    spelling: 'moving_mean',
    takes: [AMOUNT, ...EXTENT],
    count: [2, 4],
    isNullable: ([value]) => Boolean(value?.nullable),
    gives: ([, ...extent]) => {
      checkExtent('moving_mean', extent, 1);
      return 'real';
    },
  },
} satisfies Record<string, ScalarFunction>;
