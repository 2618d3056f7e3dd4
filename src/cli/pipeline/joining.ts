/** Applies `--join`, which adds the columns of another file or table before any other step. */

import { at, KeyfoldError } from '../../common/errors.js';
import { escapeControls, nearestName, quote, quoteAll } from '../../common/wording.js';
import type { Collection, Database } from '../../index.js';
import { among, type Column, findColumn, matchName, nameClaimer, namesOf } from '../../plan/columns.js';
import { isWhole } from '../../plan/types.js';
import { nameReader, splitList } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { type Io, note, UsageError } from '../io.js';
import type { JoinFlags, SourceFlags } from '../options/flags.js';
import { joinedTables, otherSide } from './joined-source.js';
import { typesOf } from './loading.js';
import type { SourceTable } from './source.js';

export function checkJoinFlags(flags: JoinFlags): void {
  const { join = [], on = [], joinType, expect = [], joinRead, asOf, indicator } = flags;
  if (join.length === 0 && asOf !== undefined) throw new UsageError('--as-of goes with --join.');
  if (indicator !== undefined && joinType !== 'full') throw new UsageError('--indicator goes with --join-type full.');
  if (join.length === 0 && (on.length > 0 || joinType)) throw new UsageError('--on and --join-type go with --join.');
  if (join.length === 0 && (expect.length > 0 || joinRead))
    throw new UsageError('--expect and --join-read go with --join.');
  if (expect.length > 1 && expect.length !== join.length)
    throw new UsageError('Give one --expect for all joins, or one for each --join.');
  const lacksLast = asOf !== undefined && on.length === join.length - 1;
  if (join.length > 1 && on.length !== join.length && !lacksLast)
    throw new UsageError('Each --join needs its own --on.');
}

/** Lists the values of the flags that name the columns to join by. */
export function joinKeys({ on = [], asOf }: JoinFlags): readonly string[] {
  return asOf === undefined ? on : [...on, asOf];
}

/** `skipped` lists the source's columns that were not loaded. Their names still count as taken. */
export async function withJoins(
  db: Database,
  source: Collection,
  skipped: readonly string[],
  flags: JoinFlags & SourceFlags,
  io: Io,
): Promise<Collection> {
  const { join = [], on = [], joinType: type, expect = [] } = flags;
  let rows = source;
  for (const [index, name] of join.entries()) {
    const stored = await otherSide(db, index, flags, io);
    const names = [...namesOf(rows.columns), ...skipped];
    const claim = nameClaimer([...names, ...namesOf(stored.columns)]);
    const [left, right] = [
      new Side(rows, skipped, '', claim),
      new Side(stored, [], escapeControls(`, in ${name}`), claim),
    ];
    const { asOf, indicator }: JoinFlags = index === join.length - 1 ? flags : {};
    const given = join.length > 1 ? on.slice(index, index + 1) : on;
    const pairs = asOf !== undefined && given.length === 0 ? [] : pairsIn(given, names, namesOf(stored.columns));
    for (const [own, theirs] of pairs) {
      checkKeyNames(own, theirs, names, namesOf(stored.columns));
      const columns = [left.columnFor(own), right.columnFor(theirs)] as const;
      left.addKey(columns[0], columns[1]);
      right.addKey(columns[1], columns[0]);
    }
    const times = asOf === undefined ? undefined : timesIn(asOf, names, left, right);
    const addsColumns = type !== 'semi' && type !== 'anti';
    const added = addsColumns ? namesOf(stored.columns).filter((each) => !right.named.includes(each)) : [];
    const isTaken = among(names);
    const renames = added.filter((each) => isTaken(each.toLowerCase())).map((each) => [each, claim(each)] as const);
    for (const [own, as] of renames)
      note(io, escapeControls(`Both sides have a column ${quote(own)}, so that of ${name} is called ${quote(as)}.`));

    const keys = Object.fromEntries(left.keys.map((key, place) => [key, right.keys[place] as string]));
    const wanted = new Set([...right.keys, ...added, ...Object.values(times ?? {})]);
    const other = wanted.size < right.rows.columns.length ? right.rows.select(...wanted) : right.rows;
    const joined = at(times ? '--as-of' : '--on', () =>
      left.rows.join(other, keys, {
        type,
        asOf: times,
        indicator: indicator as string,
        expect: times && join.length > 1 ? undefined : (expect[index] ?? expect[0]),
        as: Object.fromEntries(renames),
        matchMissing: false,
      }),
    );
    const helpers = [...left.helpers, ...right.helpers];
    // In a full join, a key that was cast has the values of both sides, and its own column only those of one.
    const keyed = [...(type === 'full' ? left.casts : [])].reduce(
      (all, [own, cast]) => all.derive(`${printName(own)} = ${printName(cast)}`),
      joined,
    );
    const kept = namesOf(keyed.columns).filter((each) => !helpers.includes(each));
    rows = kept.length < keyed.columns.length ? keyed.select(...kept) : keyed;
  }
  return rows;
}

/** Each side would otherwise suggest its own spelling of a key, which the other side then lacks. */
function checkKeyNames(own: string, theirs: string, names: readonly string[], others: readonly string[]): void {
  const find = (among: readonly string[], name: string): string | undefined => matchName(among, name.trim());
  const [left, right] = [find(names, own), find(others, theirs)];
  if (left !== undefined && right !== undefined) return;
  const near = (among: readonly string[]): string | undefined => nearestName(own, among, Math.min(2, own.length >> 1));
  const pair =
    own === theirs
      ? [left ?? (right && near(names)), right ?? (left && near(others))]
      : [find(names, theirs), find(others, own)];
  if (pair.every(Boolean))
    throw new KeyfoldError(
      'UNKNOWN_COLUMN',
      `--on: The two sides name this key differently. Write the source's name first, as ${quote(pair.join('='))}.`,
    );
}

/** Each file has taken the types of its own columns, so a name can be known to be wrong only after all are read. */
export async function checkTypeNames(
  db: Database,
  { table, skipped }: SourceTable,
  stages: readonly JoinFlags[],
  flags: SourceFlags,
): Promise<void> {
  if (flags.db !== undefined || !flags.type) return;
  const names = [table, ...(await Promise.all(stages.map(joinedTables))).flat()];
  const tables = await Promise.all(names.map((name) => db.table(name)));
  const read = nameReader([...new Set([...tables.flatMap(({ columns }) => namesOf(columns)), ...skipped])]);
  for (const name of Object.keys(typesOf(flags) ?? {})) at('--type', () => read(name));
}

/** One side's rows, with a further column for each key that is computed. */
class Side {
  readonly keys: string[] = [];
  /** The columns that `--on` names directly. */
  readonly named: string[] = [];
  /** The columns that exist only for the join. */
  readonly helpers: string[] = [];
  /** For each key that was cast, the column that holds the cast. */
  readonly casts = new Map<string, string>();
  rows: Collection;
  readonly #skipped: readonly string[];
  /** Follows a flag's name in an error. */
  readonly #place: string;
  readonly #claim: (wanted: string) => string;

  constructor(rows: Collection, skipped: readonly string[], place: string, claim: (wanted: string) => string) {
    this.rows = rows;
    this.#skipped = skipped;
    this.#place = place;
    this.#claim = claim;
  }

  /** Resolves a name, or a call such as `lower(email)`. */
  columnFor(text: string, flag: '--on' | '--as-of' = '--on'): Column {
    const label = flag + this.#place;
    const names = [...namesOf(this.rows.columns), ...this.#skipped];
    if (matchName(names, text.trim()) === undefined && /^\s*\w+\(.*\)\s*$/s.test(text))
      return at(label, () => this.#derive('key', text));
    const name = at(label, () => nameReader(names)(text));
    if (flag === '--on') this.named.push(name);
    return findColumn(this.rows.columns, name);
  }

  /** A single code such as 007 or A1 makes one file's key text, so integers are matched with text as text. */
  addKey(column: Column, other: Column): void {
    const { name, type, untyped } = column;
    const wanted =
      isWhole(type) && other.type === 'text' ? 'text' : untyped && !isWhole(other.type) ? other.type : type;
    const key = at(`--on${this.#place}`, () => this.castTo(column, wanted));
    if (key !== name) this.casts.set(name, key);
    this.keys.push(key);
  }

  /** Returns the name of a column that has these values in that type. */
  castTo({ name, type }: Column, wanted: Column['type']): string {
    return wanted === type ? name : this.#derive(name, `cast(${printName(name)} as ${wanted})`).name;
  }

  #derive(like: string, expression: string): Column {
    const name = this.#claim(`${like}_to_match`);
    this.rows = this.rows.derive(`${printName(name)} = ${expression}`);
    this.helpers.push(name);
    return findColumn(this.rows.columns, name);
  }
}

/** Resolves `--as-of`. A column of a file without rows has no type yet, and takes that of the other side. */
function timesIn(text: string, names: readonly string[], left: Side, right: Side): Record<string, string> {
  const [pair, ...more] = pairsIn([matchName(names, text) ?? text.replace(/\s*>=\s*/, '=')], names, []);
  if (!pair || more.length > 0) throw new UsageError('--as-of takes one time on each side, as day=valid_from.');
  const [own, theirs] = [left.columnFor(pair[0], '--as-of'), right.columnFor(pair[1], '--as-of')];
  const type = [own, theirs].find(({ untyped }) => !untyped)?.type ?? 'date';
  const typed = (side: Side, column: Column): string => side.castTo(column, column.untyped ? type : column.type);
  return { [typed(left, own)]: typed(right, theirs) };
}

/** Parses key pairs, written as `id` or `customer_id=id`. */
function pairsIn(values: readonly string[], own: readonly string[], others: readonly string[]): [string, string][] {
  if (values.length === 0) {
    const shared = own.filter((name) => matchName(others, name) !== undefined);
    const remedy =
      shared.length > 0 ? `Both sides have ${quoteAll(shared)}.` : 'Pair two names as --on customer_id=id.';
    throw new UsageError(`--join needs --on, which names the keys. ${remedy}`);
  }
  return splitList(own, values).map((item) => {
    const [, left = item, right = item] = matchName(own, item) ? [] : (/^(.+?)==?(.+)$/s.exec(item) ?? []);
    return [left, right];
  });
}
