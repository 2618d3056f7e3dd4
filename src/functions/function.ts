/** All that keyfold knows about an operator or a function of single values, and what their entries share. */
import { KeyfoldError } from '../plan/errors.js';
import { type Call, describeOperand, type Literal } from '../plan/expressions.js';
import { commonType, type DataType, isNumeric, isScalar, isTemporal, isWhole, type ScalarType } from '../plan/types.js';
import type { Fragment, Piece } from '../sql/fragment.js';
import type { ByEngine, Words } from '../sql/words.js';

/** A function reads only as many as it takes. */
export type Operands = readonly [Fragment, Fragment, Fragment, ...Fragment[]];

export type FunctionSql = (operands: Operands, words: Words, result: DataType) => Piece;

export interface Accepts {
  readonly words: string;
  test(type: DataType['type']): boolean;
}

export interface Signature {
  /** What each operand may be. */
  readonly takes: readonly Accepts[];
  /** Where the last may repeat: the least and the most operands. */
  readonly count?: readonly [least: number, most: number];
  /** What stands for the last operand where it is left out. */
  readonly fallback?: Literal;
  /** The result's type, or a function that also checks the operands together. */
  readonly gives: ScalarType | ((operands: Call['operands']) => ScalarType);
  /** Whether the result can be missing. The default is: whenever an operand can. */
  isNullable?(operands: readonly (DataType & { readonly kind?: string })[]): boolean;
}

/**
 * In the expression language it is a function of this name, or a sign between its operands, of which the first is
 * printed. What is neither has a grammar of its own in `syntax/`.
 */
export type Spelling = string | { readonly signs: readonly string[]; readonly binding: number } | null;

export type ScalarFunction<Spelt extends Spelling = Spelling> = Signature &
  ByEngine<FunctionSql> & {
    readonly spelling: Spelt;
    /** Infinities among its operands can give a null that the result's type does not show. */
    readonly cancels?: boolean;
  };

const only = (type: ScalarType, words: string): Accepts => ({ words, test: (given) => given === type });

export const ANYTHING: Accepts = { words: 'a value', test: () => true };
export const SCALAR: Accepts = { words: 'single values', test: isScalar };
export const NUMBER: Accepts = { words: 'numbers', test: isNumeric };
export const TIME: Accepts = { words: 'dates or timestamps', test: isTemporal };
export const TIMESTAMP = only('timestamp', 'timestamps');
export const CONDITION = only('boolean', 'conditions');
export const TEXT = only('text', 'text');

export function sharedType(operands: Call['operands']): ScalarType {
  const [first] = operands;
  let shared = first.type as ScalarType;
  for (const operand of operands) {
    const common = commonType(shared, operand.type);
    if (!common) {
      const why = [first, operand].map((each) => each.kind === 'column' && each.whyText).find(Boolean);
      const problem = `Cannot mix ${describeOperand(first)} with ${describeOperand(operand)}`;
      throw new KeyfoldError('TYPE_MISMATCH', why ? `${problem}: ${why}` : `${problem}.`);
    }
    shared = common;
  }
  return shared;
}

/** The operand as a wider type, for engines that do not mix types by themselves. */
export function widened(operand: Fragment, type: DataType['type'], words: Words): Fragment {
  if (operand.type === type || (isWhole(operand.type) && isWhole(type))) return operand;
  return { ...operand, type, binding: undefined, sql: words.cast(operand.sql, type as ScalarType) };
}
