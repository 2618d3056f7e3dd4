/** All that keyfold knows about an operator or a function of single values, and what their entries share. */

import { invalid } from '../plan/arguments.js';
import { KeyfoldError } from '../plan/errors.js';
import { BUCKETS, type Call, describeOperand, type Expression, type Literal } from '../plan/expressions.js';
import { commonType, type DataType, isNumeric, isScalar, isTemporal, isWhole, type ScalarType } from '../plan/types.js';
import { escapeControls } from '../plan/wording.js';
import type { Fragment, Piece } from '../sql/fragment.js';
import type { Sql } from '../sql/tree.js';
import { type ByEngine, forEngine, type Words } from '../sql/words.js';

/** A function reads only as many as it takes. */
export type Operands = readonly [Fragment, Fragment, Fragment, ...Fragment[]];

export type FunctionSql = (operands: Operands, words: Words, result: DataType, rows: Neighbours) => Piece;

/** What may follow a window function, to take it over the rows of each row's group. */
export interface Neighbours {
  whole(): Sql;
  /** In the step's order. */
  inOrder(frame?: Sql): Sql;
  by(value: Fragment, direction: 'asc' | 'desc'): Sql;
}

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
    /** Whether its timestamps have a zone. The default is: whenever an operand's do. */
    isZoned?(operands: Operands): boolean;
    /** It reads other rows too, so only `derive` can have it. */
    readonly isAcrossRows?: boolean;
    /** A value across rows that must be in place before it. Its SQL gets that as a last operand. */
    beside?(operands: Operands, words: Words, rows: Neighbours): Fragment;
    /** SQLite allows no aggregate among the operands of such SQL. */
    readonly hasSubquery?: boolean;
  };

const only = (type: ScalarType, words: string): Accepts => ({ words, test: (given) => given === type });

export const ANYTHING: Accepts = { words: 'a value', test: () => true };
export const SCALAR: Accepts = { words: 'single values', test: isScalar };
export const NUMBER: Accepts = { words: 'numbers', test: isNumeric };
export const WHOLE: Accepts = { words: 'whole numbers', test: isWhole };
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
      throw new KeyfoldError('TYPE_MISMATCH', why ? `${problem}: ${why}` : `${problem}.${partRemedy(first, operand)}`);
    }
    shared = common;
  }
  return shared;
}

export const AS_EPOCH = 'If it counts time since 1970, declare it as epochSeconds or epochMillis, as --type does.';

/** In many tools `year(d)` is a number. */
function partRemedy(...pair: readonly Expression[]): string {
  const isCount = pair.some((each) => each.kind === 'column' && isWhole(each.type));
  if (isCount && pair.some((each) => each.kind !== 'call' && isTemporal(each.type))) return ` ${AS_EPOCH}`;
  const bucket = pair.find((each) => each.kind === 'call' && BUCKETS.some((unit) => unit === each.operator));
  if (bucket?.kind !== 'call' || !pair.some(({ type }) => isNumeric(type))) return '';
  const [unit, [time]] = [bucket.operator, bucket.operands];
  const name = time.kind === 'column' ? time.name.replace(/^.*\W.*$/s, '[$&]') : '…';
  return escapeControls(
    ` ${unit}(${name}) is the start of that ${unit}. For its number, write extract(${unit} from ${name}).`,
  );
}

export function fixedText(operand: Expression | undefined): string {
  if (operand?.kind === 'literal') return String(operand.value);
  throw invalid("A length of time must be fixed text, as '15 minutes'.");
}

/** The SQL of a call. Only a function across rows needs `rows`. */
export function sqlOf(
  entry: ScalarFunction,
  operands: readonly Fragment[],
  words: Words,
  result: DataType,
  rows?: Neighbours,
): Piece {
  return forEngine(entry, words)(operands as Operands, words, result, rows as Neighbours);
}

/** The operand as a wider type, for engines that do not mix types by themselves. */
export function widened(operand: Fragment, type: DataType['type'], words: Words): Fragment {
  if (operand.type === type || (isWhole(operand.type) && isWhole(type))) return operand;
  return {
    ...operand,
    type,
    binding: undefined,
    branches: undefined,
    sql: words.cast(operand.sql, type as ScalarType),
  };
}
