/**
 * SQLite groups by sorting every row. Where a large table has few keys, it is several times as quick to let SQLite only scan, filter
 * and derive, to fold those rows by a hash table, and to give the GROUP BY the accumulators.
 */

import type { CompileOptions } from '../../../compile/scope.js';
import { compile } from '../../../compile/statement.js';
import { callsAcrossRows } from '../../../functions/call.js';
import type { Column } from '../../../plan/columns.js';
import { columnsIn } from '../../../plan/expressions.js';
import type { AggregatePlan, Plan, TablePlan } from '../../../plan/nodes.js';
import { expressionsOf } from '../../../plan/parameters.js';
import { select } from '../../../plan/shaping.js';
import { isNumeric, isScalar, type ScalarType } from '../../../plan/types.js';
import { nodesOf, rewrite } from '../../../plan/walk.js';
import { quote } from '../../../plan/wording.js';
import { sql } from '../../../sql/tree.js';
import type { Connection } from '../connection.js';
import { derivedNames, questionsIn } from '../question.js';
import type { SqliteTable } from '../tables.js';
import { pathOf } from '../tables.js';
import { hasUniformTimes } from '../verify.js';
import { Accumulators } from './accumulators.js';
import type { Lent } from './exchange.js';
import { foldTable, SCANNING } from './fold-table.js';
import type { Analysis, Needs } from './needs.js';
import { analyse } from './needs.js';
import type { Selecting } from './row-blocks.js';
import type { Stretch } from './stretches.js';

export interface TableScan {
  readonly table: SqliteTable;
  readonly aggregate: AggregatePlan;
  /** Of the aggregate's input, as if that were a table. */
  readonly analysis: Analysis;
  readonly rows: Plan;
}

/** Only of ingested tables, whose types are sure. Without keys nothing is sorted, and with an index SQLite may have a better way. */
export function tableScansIn(plan: Plan, tableOf: (node: TablePlan) => SqliteTable): TableScan[] {
  return questionsIn(plan).flatMap((question) => {
    if ('whyNot' in question || question.aggregate.keys.length === 0) return [];
    const { aggregate, steps } = question;
    const table = tableOf(question.table);
    if (table.schema !== 'main' || !table.hasRowid || !table.columns.every(hasUniformTimes)) return [];
    const filtered = steps.flatMap((step) => (step.kind === 'filter' ? columnsIn(step.condition) : []));
    const isIndexed = (name: string): boolean => table.columns.some((each) => each.startsIndex && each.name === name);
    const isOrdered = nodesOf(aggregate.input).some(({ kind }) => kind === 'orderBy');
    const isAcrossRows = steps.flatMap(expressionsOf).flatMap(callsAcrossRows).length > 0;
    if (isOrdered || isAcrossRows || filtered.some(isIndexed) || aggregate.measures.some(({ fn }) => fn)) return [];

    const rows = select(aggregate.input, [
      ...new Set([...aggregate.keys, ...aggregate.measures.flatMap(({ columns }) => columns)]),
    ]);
    const analysis = analyse({ aggregate, table: { ...question.table, columns: rows.columns }, steps: [] });
    if (typeof analysis === 'string' || !rows.columns.every(({ type }) => isScalar(type))) return [];
    // The sum of a calculated real forgives its last digit, which the fold of decimals does not.
    const isCalculated = ([name = '', part]: Needs['parts'][number]): boolean =>
      part.name.startsWith('past_') && derivedNames(steps).includes(name);
    return analysis.parts.some(isCalculated) ? [] : { table, aggregate, analysis, rows };
  });
}

export interface Scanning {
  readonly plan: Plan;
  readonly remarks: readonly string[];
  release(): void;
}

/** The plan, with accumulators for each scan that is worth it. Without `fills`, they stay empty. */
export async function scanTables(
  connection: Connection,
  {
    plan,
    scans,
    options,
  }: { readonly plan: Plan; readonly scans: readonly TableScan[]; readonly options: CompileOptions },
  fills = true,
): Promise<Scanning | undefined> {
  const answers = new Map<Plan, AggregatePlan>();
  const [lent, remarks]: [Lent[], string[]] = [[], []];
  for (const scan of scans) {
    const { table, aggregate, analysis, rows } = scan;
    const [rowid] = options.rowOrder?.(analysis.question.table) ?? [];
    if (!connection.exchange || !rowid) continue;
    const stretch = await stretchWorthFolding(connection, table, rowid);
    if (!stretch) continue;
    const columns = rows.columns.map((column) => ({ name: column.name, type: foldedType(column) }));
    try {
      const accumulators = new Accumulators(columns, [analysis]);
      const { groups, recipe, width } = accumulators;
      const folded = fills ? await foldTable(connection, selectingOf(scan, rowid, options), recipe, stretch) : [];
      for (const packed of folded) accumulators.take(packed);
      groups.finish();
      if (!groups.isSound) continue;
      lent.push(connection.exchange.lend(width, () => groups.rows()));
      answers.set(aggregate, accumulators.answer(analysis, lent.at(-1) as Lent));
      remarks.push(
        `The rows of ${quote(table.name)} are combined as they are scanned, ${accumulators.by}, unless keys hardly repeat.`,
      );
    } catch {
      // The plain statement does without, or meets the same fault and reports it.
    }
  }
  if (lent.length === 0) return undefined;
  const release = (): void => {
    for (const each of lent) each.release();
  };
  return { plan: rewrite(plan, (node, original) => answers.get(original) ?? node), remarks, release };
}

/** All the table's row ids, if they are many, and not so far apart that most stretches would be empty. */
async function stretchWorthFolding(
  connection: Connection,
  table: SqliteTable,
  rowid: string,
): Promise<Stretch | undefined> {
  const end = (which: string): string => `(select cast(coalesce(${which}(${rowid}), 0) as text) from ${pathOf(table)})`;
  const [found] = await connection.query<{ first: string; last: string; bytes: number }>(
    `select ${end('min')} as first, ${end('max')} as last, page_count * page_size as bytes
     from pragma_page_count, pragma_page_size, pragma_encoding where encoding = 'UTF-8'`,
  );
  if (!found) return undefined;
  const [first, last] = [BigInt(found.first), BigInt(found.last)];
  return last - first + 1n >= SCANNING.leastRows && last - first < found.bytes ? { first, last } : undefined;
}

/** The statement of the rows from `@first` to `@last`. */
function selectingOf({ table, rows, analysis }: TableScan, rowid: string, options: CompileOptions): Selecting {
  const stretch = sql.raw(`(select * from ${pathOf(table)} where ${rowid} between @first and @last)`);
  const { sql: text, parameters } = compile(rows, {
    ...options,
    rowOrder: () => [],
    sourceOf: ({ name, alias }) =>
      name === analysis.question.table.name ? sql`${stretch} as ${sql.id(alias)}` : undefined,
  });
  return { sql: text, parameters };
}

/** A date comes as its text, and a boolean as a number. */
function foldedType({ type }: Column): ScalarType {
  return type === 'real' ? type : isNumeric(type) || type === 'boolean' ? 'integer' : 'text';
}
