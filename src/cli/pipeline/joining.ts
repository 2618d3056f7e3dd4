/** Applies `--join`, which adds the columns of another file or table before any other step. */

import { at } from '../../common/errors.js';
import { escapeControls, quote, quoteAll } from '../../common/wording.js';
import type { Collection, Database } from '../../index.js';
import { among, type Column, findColumn, matchName, nameClaimer, namesOf } from '../../plan/columns.js';
import { isWhole } from '../../plan/types.js';
import { nameReader, splitList } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { type Io, note, UsageError } from '../io.js';
import type { JoinFlags, SourceFlags } from '../options/flags.js';
import { otherSide } from './joined-source.js';
import { typesOf } from './loading.js';

export function checkJoinFlags({ join = [], on = [], joinType, expect = [], joinRead }: JoinFlags): void {
  if (join.length === 0 && (on.length > 0 || joinType)) throw new UsageError('--on and --join-type go with --join.');
  if (join.length === 0 && (expect.length > 0 || joinRead))
    throw new UsageError('--expect and --join-read go with --join.');
  if (expect.length > 1 && expect.length !== join.length)
    throw new UsageError('Give one --expect for all joins, or one for each --join.');
  if (join.length > 1 && on.length !== join.length) throw new UsageError('Each --join needs its own --on.');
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
    const stored = await otherSide(db, name, flags, io);
    const names = [...namesOf(rows.columns), ...skipped];
    const claim = nameClaimer([...names, ...namesOf(stored.columns)]);
    const [left, right] = [
      new Side(rows, skipped, '--on', claim),
      new Side(stored, [], escapeControls(`--on, in ${name}`), claim),
    ];
    const pairs = pairsIn(join.length > 1 ? on.slice(index, index + 1) : on, names, namesOf(stored.columns));
    for (const [own, theirs] of pairs) {
      const columns = [left.columnFor(own), right.columnFor(theirs)] as const;
      left.addKey(columns[0], columns[1]);
      right.addKey(columns[1], columns[0]);
    }
    const addsColumns = type !== 'semi' && type !== 'anti';
    const added = addsColumns ? namesOf(stored.columns).filter((each) => !right.named.includes(each)) : [];
    const isTaken = among(names);
    const renames = added.filter((each) => isTaken(each.toLowerCase())).map((each) => [each, claim(each)] as const);
    for (const [own, as] of renames)
      note(io, escapeControls(`Both sides have a column ${quote(own)}, so that of ${name} is called ${quote(as)}.`));

    const keys = Object.fromEntries(left.keys.map((key, place) => [key, right.keys[place] as string]));
    const wanted = new Set([...right.keys, ...added]);
    const other = wanted.size < right.rows.columns.length ? right.rows.select(...wanted) : right.rows;
    const joined = at('--on', () =>
      left.rows.join(other, keys, {
        type,
        expect: expect[index] ?? expect[0],
        as: Object.fromEntries(renames),
        matchMissing: false,
      }),
    );
    const helpers = namesOf(left.rows.columns).slice(rows.columns.length);
    rows =
      helpers.length > 0 ? joined.select(...namesOf(joined.columns).filter((each) => !helpers.includes(each))) : joined;
  }
  return rows;
}

/** Each file has taken the types of its own columns, so a name can be known to be wrong only after all are read. */
export async function checkTypeNames(db: Database, skipped: readonly string[], flags: SourceFlags): Promise<void> {
  if (flags.db !== undefined || !flags.type) return;
  const read = nameReader([
    ...new Set([...(await db.tables()).flatMap(({ columns }) => namesOf(columns)), ...skipped]),
  ]);
  for (const name of Object.keys(typesOf(flags) ?? {})) at('--type', () => read(name));
}

/** One side's rows, with a further column for each key that is computed. */
class Side {
  readonly keys: string[] = [];
  /** The columns that `--on` names directly. */
  readonly named: string[] = [];
  rows: Collection;
  readonly #skipped: readonly string[];
  readonly #label: string;
  readonly #claim: (wanted: string) => string;

  constructor(rows: Collection, skipped: readonly string[], label: string, claim: (wanted: string) => string) {
    this.rows = rows;
    this.#skipped = skipped;
    this.#label = label;
    this.#claim = claim;
  }

  /** Resolves a name, or a call such as `lower(email)`. */
  columnFor(text: string): Column {
    const names = [...namesOf(this.rows.columns), ...this.#skipped];
    if (matchName(names, text.trim()) === undefined && /^\s*\w+\(.*\)\s*$/s.test(text))
      return this.#derive('key', text);
    const name = at(this.#label, () => nameReader(names)(text));
    this.named.push(name);
    return findColumn(this.rows.columns, name);
  }

  /** A single code such as 007 or A1 makes one file's key text, so integers are matched with text as text. */
  addKey({ name, type, untyped }: Column, other: Column): void {
    const wanted =
      isWhole(type) && other.type === 'text' ? 'text' : untyped && !isWhole(other.type) ? other.type : type;
    this.keys.push(wanted === type ? name : this.#derive(name, `cast(${printName(name)} as ${wanted})`).name);
  }

  #derive(like: string, expression: string): Column {
    const name = this.#claim(`${like}_to_match`);
    this.rows = at(this.#label, () => this.rows.derive(`${printName(name)} = ${expression}`));
    return findColumn(this.rows.columns, name);
  }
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
