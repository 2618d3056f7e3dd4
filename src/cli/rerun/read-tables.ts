/** Reads the files that follow a saved query as its tables. */

import { readFile } from 'node:fs/promises';
import { at, KeyfoldError } from '../../common/errors.js';
import { ON_ONE_THREAD } from '../../common/thresholds.js';
import { escapeControls, quote } from '../../common/wording.js';
import type { Database } from '../../database/database.js';
import type { IngestOptions, IngestSummary } from '../../database/ingest.js';
import type { Collection } from '../../dsl/collection.js';
import { statsOf } from '../../files/identity.js';
import { among, foldName, namesOf } from '../../plan/columns.js';
import { checkReadOptions, type ReadOptions } from '../../read/options.js';
import { TableReader } from '../../read/read-table.js';
import { nameReader } from '../../syntax/name-lists.js';
import { type Io, note } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import { writeText } from '../output/destination.js';
import { cellOptionsOf, loadJoined } from '../pipeline/joined-source.js';
import { load, printNotes, readOptionsOf, typesOf } from '../pipeline/loading.js';
import { attachingReader } from '../pipeline/source.js';
import type { FoundTable, SavedQuery } from './fit-columns.js';
import { type FileArgument, matchFiles, type Overlap } from './match-files.js';

/** Builds the query on tables that have their columns, and perhaps no rows yet. */
type Build = (db: Database, tables: ReadonlyMap<string, FoundTable>, io: Io) => Promise<Collection>;

export class TableLoader {
  readonly #query: SavedQuery;
  readonly #flags: SourceFlags & ResultFlags;
  readonly #io: Io;
  readonly #tables: readonly string[];

  constructor(query: SavedQuery, flags: SourceFlags & ResultFlags, io: Io) {
    this.#query = query;
    this.#flags = flags;
    this.#io = io;
    this.#tables = query.collection.tables;
  }

  async load(db: Database, given: readonly FileArgument[], build: Build): Promise<Map<string, FoundTable>> {
    const [flags, io] = [this.#flags, this.#io];
    const { files, isByName, unused } = await matchFiles(
      given,
      this.#tables,
      async (path, table) => (await this.#layoutOf(path, table)).overlap,
    );
    const pairs = [...files].map(([table, paths]) => `${paths.join(', ')} as table ${quote(table)}`);
    if (!isByName) note(io, escapeControls(`Reading ${pairs.join(', and ')}.`));
    for (const path of unused)
      note(
        io,
        escapeControls(`${path} matches no table of the query, so it is left out. To use it, pass it as TABLE=FILE.`),
      );

    const found = new Map<string, FoundTable>();
    let rejected = '';
    for (const [table, paths] of files) {
      const options = await this.#optionsFor(table, paths);
      const describe = (own: Database, summary?: IngestSummary): Promise<FoundTable> =>
        this.#describe(own, table, paths, summary);
      const dryRun = attachingReader(db, flags, io, async (trial, _, silent) => ({
        result: await build(trial, new Map([[table, await describe(trial)]]), silent),
      }));
      const summary = await (table === this.#tables[0]
        ? load(db, paths, options, io, files.size === 1 ? dryRun : undefined)
        : loadJoined(db, paths, options, {}, io));
      printNotes(summary.notes, given.length > 1, io);
      found.set(table, await describe(db, summary));
      if (files.size === 1 || flags.rejects === undefined || !statsOf(flags.rejects)?.isFile()) continue;
      // Each load writes the rejects file anew, so the earlier ones' rows are put back.
      const own = await readFile(flags.rejects, 'utf8');
      rejected += rejected === '' ? own : own.slice(own.indexOf('\n') + 1);
      await writeText({ path: flags.rejects, io }, [rejected]);
    }
    // Each file has taken the types of its own columns, so only now can a name be known to be wrong.
    const known = [...found.values()].flatMap(({ columns, skipped }) => [...namesOf(columns), ...skipped]);
    for (const name of Object.keys(typesOf(flags) ?? {})) at('--type', () => nameReader([...new Set(known)])(name));
    return found;
  }

  async #optionsFor(table: string, [path = '-']: readonly string[]): Promise<IngestOptions & { table: string }> {
    const reading =
      table === this.#tables[0] ? readOptionsOf(this.#flags) : (await this.#layoutOf(path, table)).options;
    const sourceColumn = this.#sourceColumnOf(table);
    const wanted = among([
      ...namesOf(this.#query.declared(table)),
      ...Object.keys(reading.types ?? {}),
      sourceColumn ?? '',
    ]);
    const isWanted = (name: string): boolean => wanted(foldName(name));
    return {
      ...reading,
      table,
      sourceColumn,
      sharesTypes: true,
      expectedTypes: this.#query.expectedTypes(table),
      // At least one column is loaded, so that the rows can be counted.
      columns: (name, all) => isWanted(name) || (name === all[0] && !all.some(isWanted)),
    };
  }

  /** The column goes to the first table that was saved with it, or else to the very first. */
  #sourceColumnOf(table: string): string | undefined {
    const { sourceColumn } = this.#flags;
    const owner = this.#tables.find((each) => namesOf(this.#query.declared(each)).includes(sourceColumn ?? ''));
    return table === (owner ?? this.#tables[0]) ? sourceColumn : undefined;
  }

  /** `query` gives a flag such as `--skip` only to its source, so a joined file that reads better without is spared. */
  async #layoutOf(
    path: string,
    table: string,
  ): Promise<{ options: ReadOptions; overlap: Awaited<ReturnType<Overlap>> }> {
    const { sourceColumn, ...all } = readOptionsOf(this.#flags);
    const stats = path === '-' ? undefined : statsOf(path);
    if (!stats?.isFile() && !stats?.isDirectory()) return { options: all, overlap: undefined };
    const declared = new Set(
      namesOf(this.#query.declared(table)).filter((name) => name !== this.#sourceColumnOf(table)),
    );
    const measure = async (options: ReadOptions) => {
      const names = await firstNamesOf(path, options);
      const has = [...declared].map(foldName).filter(among(names ?? [])).length;
      return { options, overlap: names && { has, lacks: declared.size - has } };
    };
    const flagged = await measure(all);
    if (table === this.#tables[0] || flagged.overlap?.lacks === 0) return flagged;
    const plain = await measure({ ...cellOptionsOf(all), rejects: all.rejects });
    return (plain.overlap?.has ?? 0) > (flagged.overlap?.has ?? 0) ? plain : flagged;
  }

  /** A dry run has no summary, and supposes that no column has gained missing values. */
  async #describe(db: Database, table: string, files: readonly string[], summary?: IngestSummary): Promise<FoundTable> {
    const incomplete = namesOf(summary?.columns.filter(({ missing }) => missing > 0) ?? []);
    const stated = among(Object.keys(typesOf(this.#flags) ?? {}));
    return {
      files,
      columns: (await db.table(table)).columns.map((column) => ({
        ...column,
        nullable: incomplete.includes(column.name),
      })),
      skipped: summary?.skipped ?? [],
      isStated: (name) => stated(foldName(name)),
      added: this.#sourceColumnOf(table),
    };
  }
}

/** Returns undefined for a file that shows no columns, or that cannot be read, which its load will report. */
async function firstNamesOf(path: string, options: ReadOptions): Promise<readonly string[] | undefined> {
  let reader: TableReader | undefined;
  try {
    checkReadOptions(options);
    reader = await TableReader.open(path, options, ON_ONE_THREAD);
    const names = await reader.firstNames();
    return names.length > 0 ? names : undefined;
  } catch (error) {
    if (error instanceof KeyfoldError) return undefined;
    throw error;
  } finally {
    await reader?.close();
  }
}
