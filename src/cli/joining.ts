/** `--join`: a second file or table, whose columns come beside the source's before all else. */

import { existsSync } from 'node:fs';
import { tableNameOf } from '../database/ingest.js';
import type { Collection, Database } from '../index.js';
import { among, type Column, findColumn, freeName, matchName, nameClaimer, namesOf } from '../plan/columns.js';
import { at } from '../plan/errors.js';
import { isWhole } from '../plan/types.js';
import { escapeControls, quote, quoteAll } from '../plan/wording.js';
import { nameReader, splitList } from '../syntax/name-lists.js';
import { printName } from '../syntax/print.js';
import type { SourceFlags } from './flags.js';
import { type Io, note, UsageError } from './io.js';
import { load, printNotes } from './loading.js';
import type { ShapingFlags } from './shaping.js';
import { collectionOf } from './source.js';
import { stepsOf } from './steps.js';

export interface JoinFlags {
  readonly join?: readonly string[];
  readonly on?: readonly string[];
  readonly joinType?: 'inner' | 'left' | 'semi' | 'anti';
}

export function checkJoinFlags({ join = [], on = [], joinType }: JoinFlags): void {
  if (join.length === 0 && (on.length > 0 || joinType)) throw new UsageError('--on and --join-type go with --join.');
  if (join.length > 1 && on.length !== join.length) throw new UsageError('Each --join needs its own --on.');
}

/** A `--derive` that makes a new key for `--on` cannot wait for the join, and nor can those that it reads. Gives the rest too. */
export function withDerivedKeys(
  source: Collection,
  { on = [], derive }: JoinFlags & ShapingFlags,
): [Collection, string[]] {
  const steps = stepsOf('derive', derive);
  const wanted = splitList(namesOf(source.columns), on).map((item) => item.replace(/=.*/s, '').trim());
  const isNew = (name: string): boolean => matchName(namesOf(source.columns), name) === undefined;
  const first = steps.toReversed().filter(({ assigns = '', reads, isAcrossRows }) => {
    const isWanted = !isAcrossRows && isNew(assigns) && matchName(wanted, assigns) !== undefined;
    if (isWanted) wanted.push(...reads.filter((name) => !wanted.includes(name)));
    return isWanted;
  });
  return [
    first.reduceRight((rows, { flag, text }) => at(flag, () => rows.derive(text)), source),
    steps.filter((step) => !first.includes(step)).map(({ text }) => text),
  ];
}

/** `skipped` are the source's columns that were not loaded, whose names are taken all the same. */
export async function withJoins(
  db: Database,
  source: Collection,
  skipped: readonly string[],
  flags: JoinFlags & SourceFlags,
  io: Io,
): Promise<Collection> {
  const { join = [], on = [], joinType: type = 'inner' } = flags;
  let rows = source;
  for (const [index, name] of join.entries()) {
    const other = await otherSide(db, name, flags, io);
    const names = [...namesOf(rows.columns), ...skipped];
    const pairs = pairsIn(join.length > 1 ? on.slice(index, index + 1) : on, names, namesOf(other.columns), name);
    const addsColumns = type === 'inner' || type === 'left';
    const added = addsColumns
      ? namesOf(other.columns).filter((each) => !pairs.some(([, right]) => right === each))
      : [];
    const [isTaken, claim] = [among(names), nameClaimer([...names, ...namesOf(other.columns)])];
    const renames = added.filter((each) => isTaken(each.toLowerCase())).map((each) => [each, claim(each)] as const);
    for (const [own, as] of renames)
      note(io, escapeControls(`Both sides have a column ${quote(own)}, so that of ${name} is called ${quote(as)}.`));

    const [left, right] = [rows, other].map((side) => ({ side, keys: [] as string[] })) as [Side, Side];
    for (const [own, theirs] of pairs) {
      const columns = [findColumn(rows.columns, own), findColumn(other.columns, theirs)] as const;
      addKey(left, columns[0], columns[1], claim);
      addKey(right, columns[1], columns[0], (same) => same);
    }
    const keys = Object.fromEntries(left.keys.map((key, place) => [key, right.keys[place] as string]));
    const joined = at('--on', () =>
      left.side.join(right.side, keys, { type, as: Object.fromEntries(renames), matchMissing: false }),
    );
    const helpers = namesOf(left.side.columns).slice(rows.columns.length);
    rows =
      helpers.length > 0 ? joined.select(...namesOf(joined.columns).filter((each) => !helpers.includes(each))) : joined;
  }
  return rows;
}

interface Side {
  side: Collection;
  readonly keys: string[];
}

/** Codes are whole numbers in one file and text in another as soon as one of them is 007 or A1, so those match as text. */
function addKey(own: Side, key: Column, other: Column, nameFor: (name: string) => string): void {
  const type =
    isWhole(key.type) && other.type === 'text' ? 'text' : key.untyped && !isWhole(other.type) ? other.type : key.type;
  const name = type === key.type ? key.name : nameFor(key.name);
  if (type !== key.type) own.side = own.side.derive(`${printName(name)} = cast(${printName(key.name)} as ${type})`);
  own.keys.push(name);
}

/** The flags for reading describe the source, so a file to join is read by what it shows. */
async function otherSide(db: Database, name: string, flags: SourceFlags, io: Io): Promise<Collection> {
  if (flags.db !== undefined) {
    const isFile = existsSync(name) && matchName(namesOf(await db.tables()), name) === undefined;
    if (isFile)
      throw new UsageError(`With --db, --join names a table. Load ${quote(name)} first, with keyfold ingest.`);
    return collectionOf(db, name);
  }
  const table = freeName(
    name === '-' ? 'stdin' : tableNameOf(name).replace(/^(?:sqlite|_keyfold)_.*/i, 'joined'),
    among(namesOf(await db.tables())),
  );
  const { notes } = await load(db, [name], { table }, io);
  printNotes(notes, true, io);
  return collectionOf(db, table);
}

/** `id`, or `customer_id=id`. */
function pairsIn(
  values: readonly string[],
  own: readonly string[],
  others: readonly string[],
  source: string,
): [string, string][] {
  if (values.length === 0) {
    const shared = own.filter((name) => matchName(others, name) !== undefined);
    const remedy =
      shared.length > 0 ? `Both sides have ${quoteAll(shared)}.` : 'Pair two names as --on customer_id=id.';
    throw new UsageError(`--join needs --on, which names the keys. ${remedy}`);
  }
  const [readOwn, readOther] = [nameReader(own), nameReader(others)];
  return splitList(own, values).map((item) => {
    const [, left = item, right = item] = matchName(own, item) ? [] : (/^(.+?)==?(.+)$/s.exec(item) ?? []);
    return [at('--on', () => readOwn(left)), at(escapeControls(`--on, in ${source}`), () => readOther(right))];
  });
}
