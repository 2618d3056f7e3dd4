/** Decides which of a saved query's tables each file is: by its name, then by its columns, and then by its position. */

import { existsSync } from 'node:fs';
import { escapeControls, quote, quoteAll } from '../../common/wording.js';
import { tableNameOf } from '../../database/ingest.js';
import { matchName } from '../../plan/columns.js';
import { UsageError } from '../io.js';
export interface Matching {
  readonly files: ReadonlyMap<string, readonly string[]>;
  /** Whether names alone decided it. */
  readonly isByName: boolean;
  /** The files that are no table of the query. */
  readonly unused: readonly string[];
}

/** How many of a table's declared columns a file has, and how many it lacks. A pipe cannot be asked. */
export type Overlap = (file: string, table: string) => Promise<{ has: number; lacks: number } | undefined>;

export interface FileArgument {
  readonly path: string;
  readonly table?: string | undefined;
}

/** Reads `TABLE=FILE`, unless a file has that very name. */
export function fileArgument(text: string, tables: readonly string[]): FileArgument {
  const table = existsSync(text) ? undefined : tables.find((name) => text.startsWith(`${name}=`));
  return { path: table === undefined ? text : text.slice(table.length + 1), table };
}

export async function matchFiles(
  given: readonly FileArgument[],
  tables: readonly string[],
  overlap: Overlap,
): Promise<Matching> {
  const named = byName(given, tables);
  const openIn = (chosen: readonly (string | undefined)[]): string[] => tables.filter((each) => !chosen.includes(each));
  const isAllNamed = openIn(named).length === 0;

  const candidates: string[][] = [];
  for (const [index, { path }] of given.entries()) {
    const table = named[index];
    candidates.push(table === undefined ? await byColumns(path, tables, overlap, isAllNamed) : [table]);
  }
  let chosen = candidates.map((each) => (each.length === 1 ? each[0] : undefined));
  const unused = given.filter((_, index) => isAllNamed && candidates[index]?.length === 0);

  const byPosition = async (settled: readonly (string | undefined)[]): Promise<(string | undefined)[] | undefined> => {
    const open = openIn(settled);
    if (open.length !== settled.filter((table) => table === undefined).length) return undefined;
    const placed = settled.map((table) => table ?? open.shift());
    // A file that looks more like another table must at least have every column of this one.
    for (const [index, { path }] of given.entries()) {
      const [table = '', likely = []] = [placed[index], candidates[index]];
      if (likely.length > 0 && !likely.includes(table) && (await overlap(path, table))?.lacks) return undefined;
    }
    return placed;
  };
  if (openIn(chosen).length > 0) chosen = (await byPosition(chosen)) ?? (await byPosition(named)) ?? chosen;

  const [empty] = openIn(chosen);
  const stray = given.findIndex((each, index) => chosen[index] === undefined && !unused.includes(each));
  if (stray >= 0 && (empty === undefined || given.length >= tables.length)) {
    const [path, likely = []] = [given[stray]?.path ?? '', candidates[stray]];
    const problem =
      likely.length > 0
        ? `could be any of the tables ${quoteAll(likely)}`
        : `has no column of the tables ${quoteAll(tables)}`;
    throw new UsageError(escapeControls(`${path} ${problem}. Say which it is, as in ${likely[0] ?? empty}=${path}.`));
  }
  if (empty !== undefined)
    throw new UsageError(
      escapeControls(
        `The query reads the tables ${quoteAll(tables)}, and no file was given for ${quote(empty)}. Add one, as in ${empty}=FILE.`,
      ),
    );
  const pathsOf = (table: string): string[] =>
    given.flatMap(({ path }, index) => (chosen[index] === table ? path : []));
  return {
    files: new Map(tables.map((table) => [table, pathsOf(table)])),
    isByName: chosen.every((table, index) => table === named[index]),
    unused: unused.map(({ path }) => path),
  };
}

function byName(given: readonly FileArgument[], tables: readonly string[]): (string | undefined)[] {
  if (tables.length === 1) return given.map(() => tables[0]);
  const named = given.map(({ path, table }) => table ?? matchName(tables, path === '-' ? 'stdin' : tableNameOf(path)));
  // Two files of one name were saved as the tables `sales` and `sales_2`, so that name does not tell them apart.
  const isShared = (table: string | undefined): boolean =>
    tables.includes(`${table}_2`) && !named.includes(`${table}_2`) && named.indexOf(table) !== named.lastIndexOf(table);
  return named.map((table, index) => given[index]?.table ?? (isShared(table) ? undefined : table));
}

/** Returns the tables of whose columns the file has the largest share, and among those the most. */
async function byColumns(
  path: string,
  tables: readonly string[],
  overlap: Overlap,
  needsAll: boolean,
): Promise<string[]> {
  const scores: { table: string; share: number; has: number }[] = [];
  for (const table of tables) {
    const counts = await overlap(path, table);
    if (!counts) return [...tables];
    const { has, lacks } = counts;
    if (has > 0 && !(needsAll && lacks > 0)) scores.push({ table, share: has / (has + lacks), has });
  }
  const [best] = scores.toSorted((a, b) => b.share - a.share || b.has - a.has);
  return scores.filter(({ share, has }) => share === best?.share && has === best.has).map(({ table }) => table);
}
