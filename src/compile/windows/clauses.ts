/** Writes the `over` clauses of a `derive` step, and the selects that hold its window functions. */

import type { WindowClauses } from '../../functions/function.js';
import type { Expression } from '../../plan/expressions.js';
import { type DerivePlan, freeze, type Plan } from '../../plan/nodes.js';
import { BINDING, condition, type Fragment, within } from '../../sql/fragment.js';
import { replaceNamed } from '../../sql/marks.js';
import { sql } from '../../sql/tree.js';
import { compileWithoutCopies } from '../copies.js';
import { over } from '../order.js';
import {
  ascending,
  makeTerm,
  POSITION,
  type QueryBlock,
  type SortKey,
  sortedBy,
  sortKeysOf,
  type Term,
  termOf,
} from '../query-block.js';
import type { Scope } from '../scope.js';

/** What the window functions of one step share. */
export interface Windowing extends Pick<DerivePlan, 'within' | 'along'> {
  readonly scope: Scope;
  /** Returns a name that no column of the step has. */
  claim(wanted: string): string;
}

export function partitionOf(block: QueryBlock, { within }: Windowing): Term[] {
  return within.map((name) => termOf(block, name));
}

/** Returns the step's order within a partition. */
export function orderIn(block: QueryBlock, step: Windowing): SortKey[] {
  const keys = partitionOf(block, step);
  return sortedBy(sortKeysOf(block, step.along), block.order).filter(({ term }) => !keys.includes(term));
}

export function clausesIn(block: QueryBlock, step: Windowing): WindowClauses {
  const [keys, order, { dialect }] = [partitionOf(block, step), orderIn(block, step), step.scope];
  const termFor = (value: Fragment): Term => makeTerm('computed', value, value);
  return {
    whole: () => over(keys, [], dialect),
    inOrder: (frame) => over(keys, order, dialect, frame),
    by: (value, direction) => over(keys, [{ term: termFor(value), descending: direction === 'desc' }], dialect),
    amongPresent(value, breaksTies, frame) {
      const isMissing = makeTerm('computed', POSITION, condition(sql`${within(BINDING.sum, value)} is null`));
      const sorted = [ascending(termFor(value)), ...(breaksTies ? order : [])];
      return over(value.nullable ? [...keys, isMissing] : keys, sorted, dialect, frame);
    },
  };
}

export function withColumns(block: QueryBlock, added: Iterable<readonly [string, Term]>): QueryBlock {
  return { ...block, columns: new Map([...block.columns, ...added]) };
}

/** Adds columns in a select of their own, and returns a block that reads from it. */
export function storing(
  block: QueryBlock,
  role: string,
  added: Iterable<readonly [string, Term]>,
  { scope }: Windowing,
): QueryBlock {
  return scope.toCte({ ...withColumns(block, added), role }).scan();
}

/** Window functions by the names of their columns, and the block whose columns they read. */
interface Written {
  readonly block: QueryBlock;
  readonly terms: ReadonlyMap<string, Term>;
}

/** Adds window functions to a block. Their `named` parts get an earlier select, after which `write` is called again. */
export function withWindowTerms(input: QueryBlock, step: Windowing, write: (rows: QueryBlock) => Written): QueryBlock {
  const windowed = (block: QueryBlock, terms: Iterable<readonly [string, Term]>): QueryBlock => ({
    ...withColumns(block, terms),
    role: 'windowed',
    hasWindows: true,
  });
  const first = write(input);
  const [names, parts] = [new Map<string, string>(), new Map<string, Term>()];
  for (const [column, term] of first.terms) {
    replaceNamed(term.sql, (name, part) => {
      const own = names.get(`${column} ${name}`) ?? step.claim(name);
      names.set(`${column} ${name}`, own);
      parts.set(own, makeTerm('computed', { type: 'real', nullable: true }, { sql: part }));
      return part;
    });
  }
  if (parts.size === 0) return windowed(first.block, first.terms);
  const { block, terms } = write(storing(first.block, 'windowed', parts, step));
  const reading = ([column, term]: [string, Term]): [string, Term] => {
    const formula = replaceNamed(term.sql, (name) => termOf(block, names.get(`${column} ${name}`) ?? name).sql);
    return [column, makeTerm('computed', term, { sql: formula, binding: term.binding })];
  };
  return windowed(block, [...terms].map(reading));
}

/**
 * Lets further steps be planned on a block's rows. With `isMaterialized`, the engine cannot merge the block's joins with
 * later ones, which SQLite may then put in an order that compares every row with every other.
 */
export function planOn(block: QueryBlock, { scope }: Windowing, isMaterialized = false): Plan {
  const columns = [...block.columns].map(([name, { type, nullable, element }]) => ({
    name,
    type,
    nullable,
    ...(element && { element }),
  }));
  const plan = freeze({ kind: 'subquery', fragments: [], parameters: [], columns });
  scope.define(plan, scope.toCte(isMaterialized ? { ...block, storedBy: [] } : block));
  return plan;
}

/** Makes a column of each expression that is not one yet, and returns their names. The caller ends the select. */
export function withOperandColumns(
  input: QueryBlock,
  operands: readonly Expression[],
  step: Windowing,
): { block: QueryBlock; names: string[] } {
  const { block, terms } = compileWithoutCopies(operands, input, step.scope);
  const names = operands.map((each) => (each.kind === 'column' ? each.name : step.claim('operand')));
  const added = names.map((name, index) => [name, terms[index] as Term] as const);
  return { block: { ...withColumns(block, added), role: 'operands' }, names };
}

/** Makes those columns in a select of their own, unless they all exist. */
export function withStoredOperands(
  input: QueryBlock,
  operands: readonly Expression[],
  step: Windowing,
): { block: QueryBlock; names: string[] } {
  const { block, names } = withOperandColumns(input, operands, step);
  const isPlain = operands.every(({ kind }) => kind === 'column');
  return { block: isPlain ? input : step.scope.toCte(block).scan(), names };
}
