/**
 * Moving a value into SQLite and out again costs more than writing it. So where a file's chunks become lines, the columns that the
 * statement only passes on stay in their blocks, and are fetched by row number. This is late materialization.
 *
 * Before:  select id, name, price * 2 from t where price > 1
 * After:   select <the row's number>, price * 2 from t where price > 1
 *
 * The statement is not compiled again. One column that it does not compute with holds the row numbers, and so carries them through.
 */
import type { Split } from '../columnar/split-pages.js';
import type { Statement } from '../compile/statement.js';
import type { PhysicalPlan } from '../optimizer/optimize.js';
import { foldName } from '../plan/columns.js';
import { columnsIn } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import { storedTimeOf } from '../plan/types.js';
import type { ScalarColumn } from './states/block-columns.js';

export interface LateColumns {
  readonly split: Split;
  /** This gives the row's number, and then each computed column. */
  readonly statement: Statement;
  /** For each column of the result, its index among the file's columns, or -1 if it is computed. */
  readonly sources: readonly number[];
}

/** Returns undefined if the statement computes with every column that it passes on. `plan` is one that `stream_file` has marked. */
export function lateColumnsOf(
  { plan, statement, rules }: PhysicalPlan,
  columns: readonly ScalarColumn[],
): LateColumns | undefined {
  const [read, made] = [new Set<string>(), new Set<string>()];
  let node = plan;
  for (; 'input' in node; node = node.input) {
    for (const name of namesRead(node)) read.add(foldName(name));
    for (const name of namesMade(node)) made.add(foldName(name));
  }
  const indexOf = (name: string): number => columns.findIndex((column) => foldName(column.name) === foldName(name));
  // The statement converts or tests a column that is not declared as the file has it.
  for (const column of node.columns) {
    const isTested = node.kind !== 'table' || rules.at(-1)?.after.options.violationsOf?.(node, column);
    if (isTested || storedTimeOf(column) || columns[indexOf(column.name)]?.type !== column.type)
      made.add(foldName(column.name));
  }
  const sources = statement.columns.map(({ name }) => (made.has(foldName(name)) ? -1 : indexOf(name)));
  const isRead = ({ name }: ScalarColumn): boolean => read.has(foldName(name)) || made.has(foldName(name));
  const carrier = sources.findIndex((source) => source >= 0 && !isRead(columns[source] as ScalarColumn));
  if (carrier < 0) return undefined;
  const names = sources.map((_, index) => `c${index}`);
  const selected = [`cast(c${carrier} as real)`, ...names.filter((_, index) => sources[index] === -1)];
  return {
    sources,
    split: {
      read: columns.flatMap((column, index) => (isRead(column) ? index : [])),
      numbered: sources[carrier] as number,
      kept: sources.filter((source) => source >= 0),
    },
    statement: {
      ...statement,
      sql: `with _keyfold_result(${names}) as (${statement.sql}) select ${selected} from _keyfold_result`,
      columns: [
        { name: 'row', type: 'real', nullable: false },
        ...statement.columns.filter((_, index) => sources[index] === -1),
      ],
    },
  };
}

function namesRead(node: Plan): readonly string[] {
  if (node.kind === 'normalize') return [...node.bounds.keys, ...node.scales.map(({ column }) => column)];
  return expressionsOf(node).flatMap(columnsIn);
}

function namesMade(node: Plan): readonly string[] {
  if (node.kind === 'normalize') return node.scales.map(({ as }) => as);
  return node.kind === 'derive' ? node.derived.map(({ name }) => name) : [];
}
