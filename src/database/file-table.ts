/**
 * A file as a table of a private database, for the time of a query. Where the query only aggregates it, its rows are combined while
 * they are read, and the table stays empty: it is there for its types.
 *
 * A query may be written from those types, which only the last row settles. So it is first rehearsed under the types of the first
 * rows, to learn what to combine. Whatever is asked later that the accumulators cannot answer, the file is read again for.
 */

import type { PackedGroups } from '../bulk/groups.js';
import type { ScalarColumn } from '../engines/sqlite/combining/accumulators.js';
import { Accumulators, NotCombined } from '../engines/sqlite/combining/accumulators.js';
import type { Lent } from '../engines/sqlite/combining/exchange.js';
import type { Analysis } from '../engines/sqlite/combining/needs.js';
import { analyse } from '../engines/sqlite/combining/needs.js';
import type { SqliteEngine } from '../engines/sqlite/engine.js';
import { questionsIn } from '../engines/sqlite/question.js';
import type { Column } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { nodesOf, rewrite } from '../plan/walk.js';
import { plural, quote } from '../plan/wording.js';
import type { Source } from '../read/public-types.js';
import { TableReader } from '../read/read-table.js';
import type { Sink } from '../read/table/pass.js';
import type { IngestOptions, IngestSummary } from './ingest.js';
import { checkIngest, commit, summaryOf } from './ingest.js';

/** Gives the plans that would be run on the table, which has its columns and no rows. */
export type Rehearsal = (table: string) => Promise<Plan[]>;

export class FileTable {
  readonly #engine: SqliteEngine;
  readonly #name: string;
  readonly #reader: TableReader;
  #columns: readonly (ScalarColumn & { readonly missing?: number })[] = [];
  /** Or why there are none. */
  #accumulators: Accumulators | string = 'combining is turned off';
  #lent: Lent | undefined;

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
    return typeof held === 'string'
      ? `The rows of ${name} are loaded, and not combined while they are read: ${held}.`
      : `The rows of ${name} are combined while they are read, ${held.by}, into ${plural(held.groups.size, 'group')}.`;
  }

  /** Without a rehearsal, it loads the rows. */
  async read(rehearse: Rehearsal | undefined, onProgress?: IngestOptions['onProgress']): Promise<IngestSummary> {
    const load = await this.#engine.startLoad(this.#name, 'replace');
    const start: Sink['start'] = async (columns, isLarge) => {
      this.#columns = columns;
      if (rehearse)
        this.#accumulators = isLarge ? await this.#prepare(rehearse) : 'the file is too small to gain by it';
      const held = this.#accumulators;
      if (typeof held === 'string') return load.start(columns, isLarge);
      return { recipe: held.recipe, take: (groups: PackedGroups) => held.take(groups) };
    };
    try {
      const read = await this.#reader.read({ start }, { onProgress });
      const held = this.#accumulators;
      this.#columns = read.columns;
      if (typeof held !== 'string') {
        if (!held.groups.isSound) throw new NotCombined('a sum is too large');
        this.#lent = this.#engine.exchange?.lend(held.width, () => held.groups.rows());
        await load.start(read.columns, false);
      }
      await commit(load, this.#lent ? { ...read, rows: 0 } : read);
      return summaryOf(this.#name, read);
    } catch (error) {
      if (!(error instanceof NotCombined)) throw error;
      return await this.#loadRows(error.message, onProgress);
    } finally {
      await load.close();
    }
  }

  /** The plan that gives the same rows, of what the database holds. */
  async serve(plan: Plan): Promise<Plan> {
    const [held, lent] = [this.#accumulators, this.#lent];
    if (typeof held === 'string' || !lent) return plan;
    const analyses = this.#analyse(plan);
    if (typeof analyses === 'string' || !analyses.every((each) => held.covers(each))) {
      await this.#loadRows(typeof analyses === 'string' ? analyses : 'its first rows were not typical');
      return plan;
    }
    const answers = new Map<Plan, Plan>(analyses.map((each) => [each.question.aggregate, held.answer(each, lent)]));
    return rewrite(plan, (node, original) => answers.get(original) ?? node);
  }

  close(): Promise<void> {
    return this.#reader.close();
  }

  #loadRows(why: string, onProgress?: IngestOptions['onProgress']): Promise<IngestSummary> {
    this.#lent?.release();
    [this.#accumulators, this.#lent] = [why, undefined];
    return this.read(undefined, onProgress);
  }

  async #prepare(rehearse: Rehearsal): Promise<Accumulators | string> {
    const empty = await this.#engine.startLoad(this.#name, 'replace');
    await empty.start(this.#columns, false);
    await empty.commit({
      rows: 0,
      sources: [],
      columns: this.#columns.map((column) => ({ ...column, nullable: true })),
    });
    const all = (await rehearse(this.#name)).map((plan) => this.#analyse(plan));
    const needs = all.filter((each) => typeof each !== 'string').flat();
    const whyNot =
      all.find((each) => typeof each === 'string') ?? (needs.length === 0 && 'its first rows were not typical');
    return whyNot || new Accumulators(this.#columns, needs);
  }

  /** Each aggregate of the table, or why the plan needs its rows. */
  #analyse(plan: Plan): Analysis[] | string {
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
    return nodesOf(rest).some(isOwn) ? 'the result needs every row' : analyses;
  }
}
