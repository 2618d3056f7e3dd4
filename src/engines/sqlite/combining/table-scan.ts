/**
 * SQLite groups by sorting every row. Where a large table has few keys, it is many times as quick to fold the rows by a hash table, and
 * to give the GROUP BY the accumulators. The rows come from the table's pages if they can, and else SQLite scans, filters and derives.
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
import { derivedNames, type Question, questionsIn } from '../question.js';
import type { SqliteTable } from '../tables.js';
import { pathOf } from '../tables.js';
import { adapterOf, hasUniformTimes, realColumn } from '../verify.js';
import { Accumulators, type ScalarColumn } from './accumulators.js';
import type { Lent } from './exchange.js';
import { foldLeaves } from './fold-leaves.js';
import { foldTable, SCANNING } from './fold-table.js';
import type { Analysis, Needs } from './needs.js';
import { analyse } from './needs.js';
import type { Selecting } from './row-blocks.js';
import { withLeaves } from './stored-file.js';
import type { Stretch } from './stretches.js';

/** One way to fold an aggregate's rows. */
export interface TableScan {
  readonly table: SqliteTable;
  readonly aggregate: AggregatePlan;
  readonly analysis: Analysis;
  readonly columns: readonly ScalarColumn[];
  /** What SQLite is asked for, of which the analysis is as if it were a table. Without it, the pages are read. */
  readonly rows?: Plan;
}

/** With fewer rows a key, sorting is as quick. */
const ROWS_A_KEY = 8;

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
    return [ofPages(question, table), ofStatement(question, table)].flatMap((scan) => scan ?? []);
  });
}

/** As for a file, the columns that filters and buckets read are further keys. */
function ofPages(question: Question, table: SqliteTable): TableScan | undefined {
  const analysis = analyse(question);
  if (typeof analysis === 'string') return undefined;
  const needed = [...analysis.keys, ...analysis.parts].map(([name]) => name);
  const read = question.table.columns.filter(({ name }) => needed.includes(name));
  // Only a statement converts a value to its declared type, or reports one that does not fit.
  const isAsStored = (column: Column, real = realColumn(table, column.name)): boolean =>
    column.type === real.type && !adapterOf(table.name, column, real).faults;
  if (!read.every((column) => isAsStored(column))) return undefined;
  const columns = read.map(({ name, type }) => ({ name, type: type === 'bigint' ? 'integer' : (type as ScalarType) }));
  return { table, aggregate: question.aggregate, analysis, columns };
}

function ofStatement({ aggregate, steps, table: node }: Question, table: SqliteTable): TableScan | undefined {
  const rows = select(aggregate.input, [
    ...new Set([...aggregate.keys, ...aggregate.measures.flatMap(({ columns }) => columns)]),
  ]);
  const analysis = analyse({ aggregate, table: { ...node, columns: rows.columns }, steps: [] });
  if (typeof analysis === 'string' || !rows.columns.every(({ type }) => isScalar(type))) return undefined;
  // The sum of a calculated real forgives its last digit, which the fold of decimals does not.
  const isCalculated = ([name = '', part]: Needs['parts'][number]): boolean =>
    part.name.startsWith('past_') && derivedNames(steps).includes(name);
  const columns = rows.columns.map((column) => ({ name: column.name, type: foldedType(column) }));
  return analysis.parts.some(isCalculated) ? undefined : { table, aggregate, analysis, columns, rows };
}

export interface Scanning {
  readonly plan: Plan;
  readonly remarks: readonly string[];
  release(): void;
}

/** The plan, with accumulators from the first scan of each aggregate that works. Without `fills`, they stay empty. */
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
    const { table, aggregate, analysis, columns, rows } = scan;
    const [rowid] = options.rowOrder?.(analysis.question.table) ?? [];
    if (!connection.exchange || !rowid || answers.has(aggregate)) continue;
    const stretch = await stretchWorthFolding(connection, table, rowid);
    if (!stretch) continue;
    const mostGroups = Number(stretch.last - stretch.first + 1n) / ROWS_A_KEY;
    try {
      const accumulators = new Accumulators(columns, [analysis]);
      const { groups, recipe, width } = accumulators;
      if (!rows)
        withLeaves(connection, table, (leaves) => {
          if (fills) accumulators.take(foldLeaves(leaves, placesOf(scan), recipe, mostGroups));
        });
      else if (fills) {
        const statement = selectingOf(scan, rows, rowid, options);
        for (const packed of await foldTable(connection, statement, recipe, stretch, mostGroups))
          accumulators.take(packed);
      }
      groups.finish();
      if (!groups.isSound) continue;
      lent.push(connection.exchange.lend(width, () => groups.rows()));
      answers.set(aggregate, accumulators.answer(analysis, lent.at(-1) as Lent));
      remarks.push(
        `The rows of ${quote(table.name)} are combined as ${rows ? 'they are scanned' : 'its pages are read'}, ${accumulators.by}, unless keys hardly repeat.`,
      );
    } catch {
      // The next scan or the plain statement does without, or meets the same fault and reports it.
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

function placesOf({ table, columns }: TableScan): number[] {
  return columns.map(({ name }) => table.columns.indexOf(realColumn(table, name)));
}

/** The statement of the rows from `@first` to `@last`. */
function selectingOf({ table, analysis }: TableScan, rows: Plan, rowid: string, options: CompileOptions): Selecting {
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
