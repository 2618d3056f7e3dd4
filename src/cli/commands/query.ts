import { type Collection, Combine, columnsNamedIn } from '../../index.js';
import { among, freeName } from '../../plan/columns.js';
import { at } from '../../plan/errors.js';
import { readNames } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { AGGREGATE_FLAGS, type AggregateFlag, NUMBER_CALLS } from '../aggregate-flags.js';
import { withDatabase } from '../databases.js';
import { accessFor, deliver } from '../deliver.js';
import type { ResultFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import { mentionedIn } from '../names.js';
import { type ShapingFlags, shape, vocabularyOf } from '../shaping.js';
import { collectionOf, filesAmong, sourceTable } from '../source.js';

type QueryFlags = SourceFlags & ResultFlags & ShapingFlags & { readonly agg?: readonly string[] };

/** An aggregate's flag that was given, and its lists of columns. */
type Given = AggregateFlag & { readonly lists: readonly string[] };

type Call = { readonly call: string; readonly column?: string };

export async function query(sources: readonly string[], flags: QueryFlags, io: Io): Promise<void> {
  const given = aggregatesIn(flags);
  const isGrouped = flags.by !== undefined || flags.agg !== undefined || given.length > 0;
  const lists = given.map((each) => each.lists);
  const isUsed =
    isGrouped || flags.select
      ? mentionedIn([...lists, flags.agg, flags.by, flags.where, flags.derive, flags.select, flags.sort, flags.type])
      : undefined;

  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, async (db) => {
    const { table, skipped } = await sourceTable(db, sources, flags, io, isUsed);
    const source = await collectionOf(db, table, [
      ...given.flatMap((each) => (NUMBER_CALLS.includes(each.call) ? each.lists : [])),
      ...numberCalls(flags.agg),
    ]);
    const vocabulary = vocabularyOf(source, skipped, flags);
    const calls = given.flatMap<Call>(({ call, lists, takesColumns }) =>
      takesColumns ? readNames(vocabulary, lists).map((column) => ({ call, column })) : { call },
    );
    const { result, keys } = shape(source, skipped, flags, {
      reads: [
        ...calls.flatMap((each) => each.column ?? []),
        ...readByFormulas(flags.agg ?? [], [...vocabulary, ...calls.map(nameOf)]),
      ],
      apply: (rows, by) => (isGrouped ? aggregate(rows, by, calls, flags.agg ?? []) : rows),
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

/** The parts of formulas that stand in a call which needs numbers, roughly. */
function numberCalls(formulas: readonly string[] = []): string[] {
  const pattern = new RegExp(`\\b(?:${NUMBER_CALLS.join('|')})\\s*\\(([^)]*)`, 'gi');
  return formulas.flatMap((text) => Array.from(text.matchAll(pattern), ([, inside = '']) => inside));
}

/** Each may also name the results before it. */
function readByFormulas(formulas: readonly string[], vocabulary: readonly string[]): string[] {
  const among = [...vocabulary];
  return formulas.flatMap((text) => {
    const { reads, assigns = '' } = at('--agg', () => columnsNamedIn(text, { assigns: true, among }));
    among.push(assigns);
    return reads;
  });
}

function nameOf({ call, column }: Call): string {
  return column === undefined ? call : `${column}_${call}`;
}

function aggregate(
  input: Collection,
  keys: readonly string[],
  calls: readonly Call[],
  own: readonly string[],
): Collection {
  const formulas = calls.map(({ call, column }) => {
    // The command line has no `as`, so a result that a key's name is in the way of gets the next free name.
    const name = freeName(nameOf({ call, column }), among(keys));
    return `${printName(name)} = ${call}(${column === undefined ? '' : printName(column)})`;
  });
  formulas.push(...own);
  return keys.length > 0 ? input.apply(Combine.perKey(keys, formulas)) : input.apply(Combine.globally(formulas));
}
