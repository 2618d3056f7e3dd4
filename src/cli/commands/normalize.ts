import { quote } from '../../common/wording.js';
import { readBounds } from '../../dsl/normalize-plans.js';
import { type Collection, type Database, Normalize } from '../../index.js';
import { among, freeName, namesOf } from '../../plan/columns.js';
import { readNames } from '../../syntax/name-lists.js';
import { withDatabase } from '../databases.js';
import { type Io, UsageError } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import { accessFor } from '../output/deliver.js';
import { type CommandStep, type ShapingFlags, scopeOf, shape } from '../pipeline/shaping.js';
import { type Build, collectionOf, filesAmong, runPipeline } from '../pipeline/source.js';

interface NormalizeFlags extends SourceFlags, ResultFlags, ShapingFlags {
  readonly columns?: readonly string[];
  readonly method?: 'minmax' | 'zscore' | 'robust';
  readonly range?: string;
  readonly fit?: boolean;
  readonly bounds?: string;
  readonly clip?: boolean;
  readonly inverse?: boolean;
}

export async function normalize(sources: readonly string[], flags: NormalizeFlags, io: Io): Promise<void> {
  if (flags.bounds === undefined && (flags.clip || flags.inverse))
    throw new UsageError(
      '--clip and --inverse go with --bounds. Write the bounds with --fit, and then pass them to --bounds.',
    );
  if (flags.bounds === undefined && !flags.columns)
    throw new UsageError('Name the columns to scale with --columns, or pass --bounds.');
  const { method } = flags;
  const range = flags.range === undefined ? undefined : parseRange(flags.range);

  const build: Build = async (db, { table, types }, io) => {
    const source = await collectionOf(db, { table, types }, flags.columns);
    const bounds =
      flags.bounds === undefined
        ? undefined
        : await boundsOf(db, flags.bounds, source, flags.db === undefined ? `${table}_bounds` : undefined);
    const columns = readNames(scopeOf(source, [], flags), flags.columns ?? []);
    const apply: CommandStep['apply'] = (input, keys) => {
      if (bounds) {
        const as = freeNames(input, flags.inverse ? 'denorm' : 'norm', readBounds(namesOf(bounds.columns)).columns);
        return input.apply(
          flags.inverse
            ? Normalize.inverse(bounds, { range, as })
            : Normalize.using(bounds, { range, as, clip: flags.clip }),
        );
      }
      if (flags.fit) return input.apply(Normalize.fit(keys, columns, { method }));
      return input.apply(Normalize.perKey(keys, columns, { method, range, as: freeNames(input, 'norm', columns) }));
    };
    const { result } = await shape(source, [], flags, { reads: columns, apply }, io);
    return { result };
  };
  const access = accessFor(flags, filesAmong([...sources, flags.bounds ?? []].flat(), flags), io);
  await withDatabase(flags, access, io, (db) => runPipeline(db, sources, flags, io, build));
}

/** The command line has no `as`, so a result whose name the input has gets the next free one. */
function freeNames(input: Collection, prefix: string, columns: readonly string[]): Record<string, string> {
  const isTaken = among(namesOf(input.columns));
  const renamed = columns.filter((column) => isTaken(`${prefix}_${column}`.toLowerCase()));
  return Object.fromEntries(renamed.map((column) => [column, freeName(`${prefix}_${column}`, isTaken)]));
}

/** Reads the bounds from a table of `--db`, or from a file that it loads as `table`. */
async function boundsOf(
  db: Database,
  name: string,
  source: Collection,
  table: string | undefined,
): Promise<Collection> {
  if (table === undefined) return collectionOf(db, { table: name });
  const { columns } = await db.ingest(name, { table, keepRows: true, skip: 0 });
  // A few keys alone may look like numbers where the data's keys are text.
  const keys = source.columns.filter((key) => key.type === 'text' && namesOf(columns).includes(key.name));
  const types = Object.fromEntries(keys.map((key) => [key.name, 'text'] as const));
  if (columns.some((column) => Object.hasOwn(types, column.name) && column.type !== 'text')) {
    await db.ingest(name, { table, keepRows: true, skip: 0, types, mode: 'replace' });
  }
  return db.table(table);
}

function parseRange(text: string): [number, number] {
  const [low, high, ...rest] = text.split(',').map((part) => (part.trim() === '' ? Number.NaN : Number(part)));
  if (low !== undefined && high !== undefined && low < high && rest.length === 0) return [low, high];
  throw new UsageError(`--range takes two numbers, the lower one first, such as -1,1, not ${quote(text)}.`);
}
