import { type Collection, Combine } from '../../index.js';
import { among, freeName } from '../../plan/columns.js';
import { readNames } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { AGGREGATE_FLAGS, type AggregateFlag } from '../aggregate-flags.js';
import { withDatabase } from '../databases.js';
import { accessFor, deliver } from '../deliver.js';
import type { ResultFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import { mentionedIn } from '../names.js';
import { type ShapingFlags, shape, vocabularyOf } from '../shaping.js';
import { collectionOf, filesAmong, sourceTable } from '../source.js';

type QueryFlags = SourceFlags & ResultFlags & ShapingFlags;

/** An aggregate's flag that was given, and its lists of columns. */
type Given = AggregateFlag & { readonly lists: readonly string[] };

type Call = { readonly call: string; readonly column?: string };

export async function query(sources: readonly string[], flags: QueryFlags, io: Io): Promise<void> {
  const given = aggregatesIn(flags);
  const isGrouped = flags.by !== undefined || given.length > 0;
  const lists = given.map((each) => each.lists);
  const isUsed =
    isGrouped || flags.select
      ? mentionedIn([...lists, flags.by, flags.where, flags.derive, flags.select, flags.sort, flags.type])
      : undefined;

  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, async (db) => {
    const { table, skipped } = await sourceTable(db, sources, flags, io, isUsed);
    const source = await collectionOf(
      db,
      table,
      given.flatMap((each) => (each.needsNumbers ? each.lists : [])),
    );
    const vocabulary = vocabularyOf(source, skipped, flags);
    const calls = given.flatMap<Call>(({ call, lists, takesColumns }) =>
      takesColumns ? readNames(vocabulary, lists).map((column) => ({ call, column })) : { call },
    );
    const { result, keys } = shape(source, skipped, flags, {
      reads: calls.flatMap((each) => each.column ?? []),
      apply: (rows, by) => (isGrouped ? aggregate(rows, by, calls) : rows),
    });
    await deliver(db, { result, keys: isGrouped ? keys : undefined }, flags, io);
  });
}

function aggregatesIn(flags: object): Given[] {
  const values = new Map(
    Object.entries(flags).map(([key, value]) => [key.replace(/[A-Z]/g, '-$&').toLowerCase(), value]),
  );
  return AGGREGATE_FLAGS.filter(({ flag }) => values.has(flag)).map((each) => ({
    ...each,
    lists: each.takesColumns ? values.get(each.flag) : [],
  }));
}

function aggregate(input: Collection, keys: readonly string[], calls: readonly Call[]): Collection {
  const formulas = calls.map(({ call, column }) => {
    // The command line has no `as`, so a result that a key's name is in the way of gets the next free name.
    const name = freeName(column === undefined ? call : `${column}_${call}`, among(keys));
    return `${printName(name)} = ${call}(${column === undefined ? '' : printName(column)})`;
  });
  return keys.length > 0 ? input.apply(Combine.perKey(keys, formulas)) : input.apply(Combine.globally(formulas));
}
