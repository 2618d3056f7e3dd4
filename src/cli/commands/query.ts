import { existsSync } from 'node:fs';
import { type Collection, Combine, columnsNamedIn, Fill } from '../../index.js';
import { among, freeName, namesOf } from '../../plan/columns.js';
import { at } from '../../plan/errors.js';
import { escapeControls, quote } from '../../plan/wording.js';
import { readNames } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { AGGREGATE_FLAGS, type AggregateFlag, NUMBER_CALLS } from '../aggregate-flags.js';
import { withDatabase } from '../databases.js';
import { accessFor, deliver } from '../deliver.js';
import type { ResultFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import { UsageError } from '../io.js';
import type { JoinFlags } from '../joining.js';
import { checkJoinFlags, withDerivedKeys, withJoins } from '../joining.js';
import { Keys } from '../keys.js';
import { mentionedIn } from '../names.js';
import { pivoting, unpivoting } from '../pivoting.js';
import { type ShapingFlags, shape, vocabularyOf } from '../shaping.js';
import { collectionOf, filesAmong, sourceTable } from '../source.js';

interface QueryFlags extends SourceFlags, ResultFlags, ShapingFlags, JoinFlags {
  readonly agg?: readonly string[];
  readonly count?: boolean;
  readonly pivot?: string;
  readonly unpivot?: readonly string[];
  readonly fill?: boolean;
}

/** An aggregate's flag that was given, and its lists of columns. */
type Given = AggregateFlag & { readonly lists: readonly string[] };

type Call = { readonly call: string; readonly column?: string };

export async function query(sources: readonly string[], flags: QueryFlags, io: Io): Promise<void> {
  const given = aggregatesIn(flags);
  const { by, agg = [], pivot, unpivot, fill } = flags;
  const isGrouped = by !== undefined || pivot !== undefined || agg.length > 0 || given.length > 0;
  checkUsage(sources, flags);
  const { where, derive, within, along, on, select, sort, type } = flags;
  const naming = [
    ...given.map(({ lists }) => lists),
    agg,
    by,
    where,
    derive,
    within,
    along,
    on,
    select,
    sort,
    type,
    [pivot ?? ''],
  ];
  const isUsed = (isGrouped || select) && !unpivot ? mentionedIn(naming) : undefined;
  // A file may be joined to itself.
  const files = filesAmong([...sources, ...(flags.join ?? []).filter((file) => !sources.includes(file))], flags);

  await withDatabase(flags, accessFor(flags, files, io), io, async (db) => {
    const { table, skipped } = await sourceTable(db, sources, flags, io, isUsed);
    const numbers = [
      ...given.flatMap(({ call, lists }) => (NUMBER_CALLS.includes(call) ? lists : [])),
      ...numberCalls(agg),
    ];
    const [keyed, later] = withDerivedKeys(await collectionOf(db, table, numbers), flags);
    const shaping = { ...flags, derive: later };
    const source = await withJoins(db, keyed, skipped, flags, io);
    const before = unpivot && unpivoting(unpivot, vocabularyOf(source, skipped, flags), io);
    const vocabulary = [...vocabularyOf(source, skipped, flags), ...(before?.adds ?? [])];
    const calls = given.flatMap<Call>(({ call, lists, takesColumns }) =>
      takesColumns ? readNames(vocabulary, lists).map((column) => ({ call, column })) : { call },
    );
    const { result, keys } = await shape(source, skipped, shaping, {
      reads: [
        ...calls.flatMap((each) => each.column ?? []),
        ...readByFormulas(agg, [
          ...vocabulary,
          ...calls.map(nameOf),
          ...namesOf(new Keys(vocabulary).read('--by', by, vocabulary)),
        ]),
      ],
      before,
      apply: (rows, keys) => {
        const grouped = isGrouped ? aggregate(rows, keys, calls, agg) : rows;
        return fill ? at('--fill', () => grouped.apply(Fill.gaps(keys))) : grouped;
      },
      after: pivot === undefined ? undefined : pivoting(db, pivot, flags),
    });
    await deliver(db, { result, keys: isGrouped ? keys : undefined }, flags, io);
  });
}

function checkUsage([, ...others]: readonly string[], flags: QueryFlags): void {
  checkJoinFlags(flags);
  if (flags.fill && !flags.by && flags.pivot === undefined)
    throw new UsageError("--fill goes with a key such as --by 'month(day)'.");
  const stray = others.find((each) => flags.db !== undefined || (!existsSync(each) && !/^-$|\/|\.\w+$/.test(each)));
  if (flags.count && stray !== undefined) {
    const remedies = `To count for each of its values, pass --by ${stray} --count. To count its values, pass --agg 'n = count(${printName(stray)})'`;
    throw new UsageError(
      escapeControls(
        `--count counts rows, and takes no column such as ${quote(stray)}. ${remedies}, or --count-distinct ${stray}.`,
      ),
    );
  }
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
