/**
 * A file as a table of a private database, for the time of a query. Where the query only aggregates it, its rows are combined while
 * they are read, and the table stays empty: it is there for its types.
 *
 * A query may be written from those types, which only the last row settles. So it is first rehearsed under the types of the first
 * rows, to learn what to combine. Whatever is asked later that the accumulators cannot answer, the file is read again for:
 * into the table, or a piece at a time, as file-lines.ts says.
 */

import type { PackedGroups } from '../bulk/groups.js';
import { NoKernel } from '../bulk/kernel.js';
import type { ScalarColumn } from '../engines/sqlite/combining/accumulators.js';
import { Accumulators, NotCombined } from '../engines/sqlite/combining/accumulators.js';
import type { Lent } from '../engines/sqlite/combining/exchange.js';
import type { Analysis } from '../engines/sqlite/combining/needs.js';
import { analyse } from '../engines/sqlite/combining/needs.js';
import type { SqliteEngine } from '../engines/sqlite/engine.js';
import { isRowByRow, questionsIn } from '../engines/sqlite/question.js';
import type { Column } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { nodesOf, rewrite } from '../plan/walk.js';
import { plural, quote } from '../plan/wording.js';
import type { LineFormat, Lines } from '../present/lines.js';
import type { Source } from '../read/public-types.js';
import { TableReader } from '../read/read-table.js';
import type { Sink } from '../read/table/pass.js';
import type { IngestOptions, IngestSummary } from './ingest.js';
import { checkIngest, commit, summaryOf } from './ingest.js';

/** Gives the plans that would be run on the table, which has its columns and no rows. */
export type Rehearsal = (table: string) => Promise<Plan[]>;

/** Each piece joins the accumulators anew. */
const MOST_GROUPS_FOR_PIECES = 2000;

export class FileTable {
  readonly #engine: SqliteEngine;
  readonly #name: string;
  readonly #reader: TableReader;
  #columns: readonly (ScalarColumn & { readonly missing?: number })[] = [];
  /** Or why there are none. */
  #accumulators: Accumulators | string = 'combining is turned off';
  #lent: Lent | undefined;
  /** Whether its rows are left in the file, for `lines` to read again. */
  #isInPieces = false;

  static async open(engine: SqliteEngine, source: Source, options: IngestOptions): Promise<FileTable> {
    return new FileTable(engine, checkIngest(engine, source, options), await TableReader.open(source, options));
  }

  private constructor(engine: SqliteEngine, name: string, reader: TableReader) {
    this.#engine = engine;
    this.#name = name;
    this.#reader = reader;
  }

  get remark(): string {
    const [name, held] = [quote(this.#name), this.#accumulators];
    if (typeof held !== 'string' && this.#isInPieces)
      return `The rows of ${name} are not loaded. They are read once for their types and any bounds, and again for the statement, which runs on a piece at a time.`;
    return typeof held === 'string'
      ? `The rows of ${name} are loaded, and not combined while they are read: ${held}.`
      : `The rows of ${name} are combined while they are read, ${held.by}, into ${plural(held.groups.size, 'group')}.`;
  }

  /** Without a rehearsal, it loads the rows. `isForLines` says that the result will be asked for by `lines`. */
  async read(
    rehearse: Rehearsal | undefined,
    onProgress?: IngestOptions['onProgress'],
    isForLines = false,
  ): Promise<IngestSummary> {
    const load = await this.#engine.startLoad(this.#name, 'replace');
    const start: Sink['start'] = async (columns, isLarge) => {
      this.#columns = columns;
      if (rehearse)
        this.#accumulators = isLarge
          ? await this.#prepare(rehearse, isForLines)
          : 'the file is too small to gain by it';
      const held = this.#accumulators;
      if (typeof held === 'string') return load.start(columns, isLarge);
      const mostGroups = this.#isInPieces ? MOST_GROUPS_FOR_PIECES : Infinity;
      return { recipe: held.recipe, take: (groups: PackedGroups) => held.take(groups, mostGroups) };
    };
    try {
      const read = await this.#reader.read({ start }, { onProgress });
      const held = this.#accumulators;
      this.#columns = read.columns;
      if (typeof held !== 'string') {
        if (!held.groups.isSound) throw new NotCombined('a sum is too large');
        held.groups.finish();
        this.#lent = this.#engine.exchange?.lend(held.width, () => held.groups.rows());
        await load.start(read.columns, false);
      }
      await commit(load, this.#lent ? { ...read, rows: 0 } : read);
      return summaryOf(this.#name, read);
    } catch (error) {
      if (!(error instanceof NotCombined || error instanceof NoKernel)) throw error;
      return await this.#loadRows(error.message, onProgress);
    } finally {
      await load.close();
    }
  }

  /** The plan that gives the same rows, of what the database holds. One that is only to be explained may read them in pieces. */
  async serve(plan: Plan, isRun = true): Promise<Plan> {
    if (typeof this.#accumulators === 'string') return plan;
    const answered = this.#answer(plan, !isRun);
    if (typeof answered !== 'string') return answered;
    await this.#loadRows(answered);
    return plan;
  }

  /** The plan's result without its header, if its rows were left in the file for that. */
  async lines(plan: Plan, how: LineFormat): Promise<AsyncIterable<Lines> | undefined> {
    const answered = this.#isInPieces && this.#answer(plan, true);
    if (typeof answered !== 'object' || !isRowByRow(answered)) return undefined;
    const { width, groups } = this.#accumulators as Accumulators;
    return (await import('./file-lines.js')).fileLines(this.#reader, {
      ...(await this.#engine.statementOf(answered)),
      table: { name: this.#name, columns: this.#columns.map(({ name, type }) => ({ name, type })) },
      lent: { id: (this.#lent as Lent).id, width, rows: [...groups.rows()] },
      how,
    });
  }

  close(): Promise<void> {
    return this.#reader.close();
  }

  /** The plan with accumulators in place of its aggregates, or why those will not do. */
  #answer(plan: Plan, mayBeInPieces: boolean): Plan | string {
    const [held, lent] = [this.#accumulators, this.#lent as Lent];
    if (typeof held === 'string') return held;
    const needs = this.#analyse(plan, mayBeInPieces && this.#isInPieces);
    if (typeof needs === 'string') return needs;
    if (!needs.analyses.every((each) => held.covers(each))) return 'its first rows were not typical';
    const answers = new Map<Plan, Plan>(
      needs.analyses.map((each) => [each.question.aggregate, held.answer(each, lent)]),
    );
    return rewrite(plan, (node, original) => answers.get(original) ?? node);
  }

  #loadRows(why: string, onProgress?: IngestOptions['onProgress']): Promise<IngestSummary> {
    this.#lent?.release();
    [this.#accumulators, this.#lent] = [why, undefined];
    return this.read(undefined, onProgress);
  }

  async #prepare(rehearse: Rehearsal, isForLines: boolean): Promise<Accumulators | string> {
    const empty = await this.#engine.startLoad(this.#name, 'replace');
    await empty.start(this.#columns, false);
    await empty.commit({
      rows: 0,
      sources: [],
      columns: this.#columns.map((column) => ({ ...column, nullable: true })),
    });
    const mayBeInPieces = isForLines && this.#reader.isQuickToReread;
    const all = (await rehearse(this.#name)).map((plan) => this.#analyse(plan, mayBeInPieces));
    const met = all.filter((each) => typeof each !== 'string');
    const analyses = met.flatMap((each) => each.analyses);
    this.#isInPieces = met.some(({ readsRows }) => readsRows);
    const isUseless = analyses.length === 0 && !this.#isInPieces;
    const whyNot = all.find((each) => typeof each === 'string') ?? (isUseless && 'its first rows were not typical');
    return whyNot || new Accumulators(this.#columns, analyses);
  }

  /** Each aggregate of the table, or why the plan needs its rows loaded. */
  #analyse(plan: Plan, mayBeInPieces: boolean): { analyses: Analysis[]; readsRows: boolean } | string {
    const isOwn = (node: Plan): boolean => node.kind === 'table' && node.name === this.#name;
    const analyses: Analysis[] = [];
    for (const question of questionsIn(plan).filter(({ table }) => isOwn(table))) {
      const analysis = 'whyNot' in question ? 'a step before the aggregate needs every row' : analyse(question);
      if (typeof analysis === 'string') return analysis;
      const isAsDeclared = ({ name, type, nullable }: Column): boolean =>
        this.#columns.some((own) => own.name === name && own.type === type && (nullable || !own.missing));
      const read = [analysis.keys, analysis.parts, analysis.customs].flat().map(([name]) => name);
      const odd = question.table.columns.find((column) => read.includes(column.name) && !isAsDeclared(column));
      if (odd) return `column ${quote(odd.name)} is not as it is declared`;
      analyses.push(analysis);
    }
    const aggregates = new Set<Plan>(analyses.map(({ question }) => question.aggregate));
    const rest = rewrite(plan, (node, original) =>
      aggregates.has(original) ? { kind: 'values', rows: [], columns: [] } : node,
    );
    const readsRows = nodesOf(rest).some(isOwn);
    return readsRows && !(mayBeInPieces && isRowByRow(rest)) ? 'the result needs every row' : { analyses, readsRows };
  }
}
