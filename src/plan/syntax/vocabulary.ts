/** How operators are spelt in the expression language. The parser and the printer both read this. */
import { BUCKETS, type Operator } from '../expressions.js';

type Called = Exclude<Operator, 'cast'>;

export const LEVEL = { or: 1, and: 2, not: 3, comparison: 4, sum: 5, product: 6, sign: 7, atom: 8 } as const;

/** Where an operator has two spellings, the first is printed. */
export const INFIX: ReadonlyMap<string, { readonly operator: Called; readonly level: number }> = new Map([
  ['or', { operator: 'or', level: LEVEL.or }],
  ['and', { operator: 'and', level: LEVEL.and }],
  ['=', { operator: 'eq', level: LEVEL.comparison }],
  ['==', { operator: 'eq', level: LEVEL.comparison }],
  ['<>', { operator: 'ne', level: LEVEL.comparison }],
  ['!=', { operator: 'ne', level: LEVEL.comparison }],
  ['<', { operator: 'lt', level: LEVEL.comparison }],
  ['<=', { operator: 'lte', level: LEVEL.comparison }],
  ['>', { operator: 'gt', level: LEVEL.comparison }],
  ['>=', { operator: 'gte', level: LEVEL.comparison }],
  ['like', { operator: 'like', level: LEVEL.comparison }],
  ['+', { operator: 'plus', level: LEVEL.sum }],
  ['-', { operator: 'minus', level: LEVEL.sum }],
  ['*', { operator: 'times', level: LEVEL.product }],
  ['/', { operator: 'dividedBy', level: LEVEL.product }],
]);

export const FUNCTIONS: ReadonlyMap<string, Called> = new Map<string, Called>([
  ['abs', 'abs'],
  ['round', 'round'],
  ['bin', 'bin'],
  ['coalesce', 'coalesce'],
  ['contains', 'contains'],
  ['starts_with', 'startsWith'],
  ['ends_with', 'endsWith'],
  ...BUCKETS.map((bucket) => [bucket, bucket] as const),
]);
