import { ARITHMETIC } from './arithmetic.js';
import { cast } from './cast.js';
import { CHOICES } from './choice.js';
import { COMPARISONS } from './comparison.js';
import type { ScalarFunction } from './function.js';
import { LOGIC } from './logic.js';
import { TEXT_FUNCTIONS } from './text.js';
import { TIME_FUNCTIONS } from './time.js';

const ENTRIES = { ...COMPARISONS, ...LOGIC, ...ARITHMETIC, ...CHOICES, ...TEXT_FUNCTIONS, ...TIME_FUNCTIONS, cast };

export type Operator = keyof typeof ENTRIES;

/** Those that have a grammar of their own. */
export type Unspelt = { [Name in Operator]: (typeof ENTRIES)[Name]['spelling'] extends null ? Name : never }[Operator];

export const FUNCTIONS: Readonly<Record<Operator, ScalarFunction>> = ENTRIES;

export function functionOf({ operator }: { readonly operator: string }): ScalarFunction {
  return FUNCTIONS[operator as Operator];
}
