/**
 * SQLite groups by sorting every row. Where a large table has few keys, it is several times as quick to let SQLite only scan, filter
 * and derive, to fold those rows by a hash table, and to give the GROUP BY the accumulators.
 */

import type { BlockColumn } from '../../../bulk/block.js';
import { emptyColumn, viewOf } from '../../../bulk/block.js';
import type { Held } from '../../../bulk/folds.js';
import type { CompileOptions } from '../../../compile/scope.js';
import { compile } from '../../../compile/statement.js';
import { columnsIn } from '../../../plan/expressions.js';
import type { AggregatePlan, Plan, TablePlan } from '../../../plan/nodes.js';
import { select } from '../../../plan/shaping.js';
import { isNumeric, isScalar } from '../../../plan/types.js';
import { nodesOf, rewrite } from '../../../plan/walk.js';
import { quote } from '../../../plan/wording.js';
import type { Connection } from '../connection.js';
import { derivedNames, questionsIn } from '../question.js';
import type { SqliteTable } from '../tables.js';
import { pathOf } from '../tables.js';
import { hasUniformTimes } from '../verify.js';
import type { ScalarColumn } from './accumulators.js';
import { Accumulators, NotCombined } from './accumulators.js';
import type { Lent } from './exchange.js';
import type { Analysis, Needs } from './needs.js';
import { analyse } from './needs.js';

export const SCANNING = { leastRows: 50_000 };
/** It gives up with fewer rows a key than this, or with more keys than the processor's cache holds. */
const [ROWS_A_KEY, MOST_KEYS] = [8, 20_000];
const ROWS_A_BLOCK = 2000;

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
    if (!table.hasRowid || !table.columns.every(hasUniformTimes)) return [];
    const filtered = steps.flatMap((step) => (step.kind === 'filter' ? columnsIn(step.condition) : []));
    const isIndexed = (name: string): boolean => table.columns.some((each) => each.startsIndex && each.name === name);
    const isOrdered = nodesOf(aggregate.input).some(({ kind }) => kind === 'orderBy');
    if (isOrdered || filtered.some(isIndexed) || aggregate.measures.some(({ fn }) => fn)) return [];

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
  for (const { table, aggregate, analysis, rows } of scans) {
    const last = (end: string): string => `(select ${end}(_rowid_) from ${pathOf(table)})`;
    const [{ size } = {}] = await connection.query(`select ${last('max')} - ${last('min')} + 1 as size`);
    if (!connection.exchange || !(Number(size) >= SCANNING.leastRows)) continue;
    const fold = new RowFold(
      rows.columns as readonly ScalarColumn[],
      analysis,
      Math.min(Number(size) / ROWS_A_KEY, MOST_KEYS),
    );
    try {
      if (fills) connection.exchange.drain(compile(rows, options), fold.add);
      lent.push(connection.exchange.lend(fold.accumulators.width, fold.finish()));
    } catch {
      // The plain statement does without, or meets the same fault and reports it.
      continue;
    }
    answers.set(aggregate, fold.accumulators.answer(analysis, lent.at(-1) as Lent));
    remarks.push(
      `The rows of ${quote(table.name)} are combined as they are scanned, ${fold.accumulators.by}, unless keys hardly repeat.`,
    );
  }
  if (lent.length === 0) return undefined;
  const release = (): void => {
    for (const each of lent) each.release();
  };
  return { plan: rewrite(plan, (node, original) => answers.get(original) ?? node), remarks, release };
}

/** Gathers rows into blocks of numbers. A text has come as a string already, so it is given a number of its own. */
class RowFold {
  readonly accumulators: Accumulators;
  readonly #columns: {
    readonly block: BlockColumn;
    readonly isWhole: boolean;
    readonly texts?: Map<unknown, number> | undefined;
  }[];
  readonly #mostGroups: number;
  #rows = 0;

  constructor(columns: readonly ScalarColumn[], analysis: Analysis, mostGroups: number) {
    this.#columns = columns.map(({ type }) => ({
      block: emptyColumn(ROWS_A_BLOCK),
      isWhole: type !== 'real',
      texts: isNumeric(type) || type === 'boolean' ? undefined : new Map(),
    }));
    this.accumulators = new Accumulators(
      columns.map(({ name, type }) => ({ name, type: type === 'real' ? type : 'integer' })),
      [analysis],
    );
    this.#mostGroups = mostGroups;
  }

  readonly add = (row: unknown[]): void => {
    const columns = this.#columns;
    for (let index = 0; index < columns.length; index++) {
      const { block, isWhole, texts } = columns[index] as (typeof columns)[number];
      const value = row[index];
      let number = value === null ? Number.NaN : texts ? texts.get(value) : (value as number);
      if (number === undefined) {
        number = (texts as Map<unknown, number>).size;
        texts?.set(value, number);
      }
      if (isWhole && value !== null && !Number.isSafeInteger(number)) throw new NotCombined();
      block.numbers[this.#rows] = number;
    }
    if (++this.#rows === ROWS_A_BLOCK) this.#flush();
  };

  /** Returns a way to read the accumulators, with texts as texts again. */
  finish(): () => Iterable<Held[]> {
    this.#flush();
    const { groups, recipe } = this.accumulators;
    if (!groups.isSound) throw new NotCombined();
    const texts = recipe.keys.map(({ column }) => [...(this.#columns[column]?.texts?.keys() ?? [])] as string[]);
    return function* () {
      for (const row of groups.rows()) {
        for (const [slot, own] of texts.entries())
          if (own.length > 0 && row[slot] !== null) row[slot] = own[Number(row[slot])] as string;
        yield row;
      }
    };
  }

  #flush(): void {
    const [{ groups }, bytes] = [this.accumulators, Buffer.alloc(0)];
    groups.add({
      bytes,
      view: viewOf(bytes),
      length: 0,
      rows: this.#rows,
      columns: this.#columns.map(({ block }) => block),
    });
    this.#rows = 0;
    const texts = Math.max(...this.#columns.map((column) => column.texts?.size ?? 0));
    if (groups.isFull || Math.max(groups.size, texts) > this.#mostGroups) throw new NotCombined();
  }
}
