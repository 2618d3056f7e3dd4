/**
 * An enum is a text column whose values are listed. It is text in every other way, so only three things know of the
 * list: the steps that pass values on unchanged, the comparisons for equality, and the check of stored values.
 */

import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote, suggest } from '../common/wording.js';
import type { Expression } from './expressions.js';
import type { DataType } from './types.js';

type MaybeEnum = Pick<DataType, 'enumValues'>;

/** Returns the values of an enum that holds all of these, for a spread. It is empty unless each is an enum. */
export function enumOf(...sources: readonly MaybeEnum[]): MaybeEnum {
  if (sources.length === 0 || !sources.every(({ enumValues }) => enumValues)) return {};
  return { enumValues: Object.freeze([...new Set(sources.flatMap(({ enumValues = [] }) => enumValues))]) };
}

/** Returns the values of a choice among these operands. A constant joins an enum's values, but makes no enum by itself. */
export function enumOfChoice(operands: readonly Expression[]): MaybeEnum {
  if (!operands.some(({ enumValues }) => enumValues)) return {};
  const listed = (operand: Expression): MaybeEnum =>
    operand.kind === 'literal' ? { enumValues: operand.value === null ? [] : [String(operand.value)] } : operand;
  return enumOf(...operands.map(listed));
}

/** Lets keyfold's own queries compare an expression with any text. */
export function asPlainText(expression: Expression): Expression {
  return expression.enumValues ? { ...expression, enumValues: undefined } : expression;
}

/** Fails where the first operand is compared with others, and one is a constant that an enum never equals. */
export function checkEnumConstants([first, ...others]: readonly [Expression, ...Expression[]]): void {
  const check = (value: Expression, constant: Expression): void => {
    const { enumValues } = value;
    if (!enumValues || constant.kind !== 'literal' || typeof constant.value !== 'string') return;
    if (enumValues.includes(constant.value)) return;
    const owner = value.kind === 'column' ? `Column ${quote(value.name)}` : 'The enum';
    throw new KeyfoldError(
      'TYPE_MISMATCH',
      `${owner} has no value ${quote(constant.value)}. ${suggest(constant.value, enumValues, 'value')}`,
    );
  };
  for (const other of others) check(first, other);
  if (others.length === 1) check(others[0] as Expression, first);
}

/** Reads a declaration such as `['open', 'paid', null]`. */
export function parseEnum(declared: readonly unknown[]): DataType & { readonly type: 'text' } {
  const values = [...declared].filter((value) => value !== null);
  if (values.length === 0) throw invalid("An enum lists at least one value, as ['open', 'paid'].");
  for (const value of values) {
    if (typeof value !== 'string' || value.includes('\0') || !value.isWellFormed())
      throw invalid(`An enum lists text, and null if it allows missing values. It cannot hold ${quote(value)}.`);
  }
  return { type: 'text', nullable: declared.includes(null), ...enumOf({ enumValues: values as string[] }) };
}
