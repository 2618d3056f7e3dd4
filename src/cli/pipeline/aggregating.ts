/** Turns the aggregate flags of `query` into formulas, for which they are shorthand. */

import { at, hasCode } from '../../common/errors.js';
import { Expr } from '../../expr/expr.js';
import { type Collection, Combine, columnsNamedIn, Fill } from '../../index.js';
import { among, findKeys, freeName, namesOf } from '../../plan/columns.js';
import { isNumeric, isTemporal } from '../../plan/types.js';
import { renamedInAggregates, withName } from '../../syntax/aggregate-calls.js';
import { assignmentOf, treeOf } from '../../syntax/grammar.js';
import { nameFinder, nameReader, splitList } from '../../syntax/name-lists.js';
import { parseExpression } from '../../syntax/parse.js';
import { printName } from '../../syntax/print.js';
import { AGGREGATE_FLAGS, type AggregateFlag, NUMBER_CALLS } from '../options/aggregate-flags.js';
import { Keys } from './keys.js';
import type { CommandStep } from './shaping.js';

export interface AggregateFlags {
  readonly by?: readonly string[];
  readonly agg?: readonly string[];
  readonly count?: boolean;
  readonly fill?: boolean;
  readonly fillFrom?: string;
  readonly fillTo?: string;
  readonly totals?: boolean;
  readonly pivot?: string;
}

/** An aggregate's flag that was given, and its lists of columns. */
type Given = AggregateFlag & { readonly lists: readonly string[] };

type Call = { readonly call: string; readonly column?: string; readonly formula?: string };

export function givenAggregates(flags: object): Given[] {
  const values = new Map(
    Object.entries(flags).map(([key, value]) => [key.replace(/[A-Z]/g, '-$&').toLowerCase(), value]),
  );
  return AGGREGATE_FLAGS.filter(({ flag }) => values.has(flag)).map((each) => ({
    ...each,
    lists: each.takesColumns ? values.get(each.flag) : [],
  }));
}

/** Returns, roughly, the parts of the flags that must name numeric columns. */
export function wantedAsNumbers(flags: AggregateFlags): string[] {
  const pattern = new RegExp(`\\b(?:${NUMBER_CALLS.join('|')})\\s*\\(([^)]*)`, 'gi');
  return [
    ...givenAggregates(flags).flatMap(({ call, lists }) => (NUMBER_CALLS.includes(call) ? lists : [])),
    ...(flags.agg ?? []).flatMap((text) => Array.from(text.matchAll(pattern), ([, inside = '']) => inside)),
  ];
}

export function aggregating(flags: AggregateFlags, scope: readonly string[]): CommandStep {
  const { by } = flags;
  const given = givenAggregates(flags).flatMap<Call>(({ call, lists, takesColumns }) =>
    takesColumns ? splitList(scope, lists).map((item) => callOn(call, item, scope)) : { call },
  );
  const calls = [...new Map(given.map((each) => [JSON.stringify(each), each])).values()];
  const agg = (flags.agg ?? []).map((text) => at('--agg', () => withName(text)));
  const keyNames = namesOf(new Keys(scope).read('--by', by, scope));
  const apply = (rows: Collection, keys: readonly string[], originals: ReadonlyMap<string, string>): Collection => {
    const spelt = calls.map(({ call, column, formula }) => {
      if (formula !== undefined) return formula;
      // The command line has no `as`, so a result whose name collides with a key gets the next free name.
      const name = freeName(nameOf({ call, column }), among(keys));
      return `${printName(name)} = ${call}(${column === undefined ? '' : printName(column)})`;
    });
    const formulas = [...spelt, ...agg].map((formula) => renamedInAggregates(formula, originals));
    const level = freeName('level', among([...keys, ...formulas.map((formula) => assignmentOf(formula).name)]));
    const grouped =
      keys.length > 0
        ? rows.apply(Combine.perKey(keys, formulas, { totals: flags.totals ? level : false }))
        : rows.apply(Combine.globally(formulas));
    // With a pivot, --fill also has the empty cells to fill, so it needs no key with steps.
    const hasSteps = findKeys(rows.columns, keys).some(({ type }) => isTemporal(type) || isNumeric(type));
    if (!isFilled(flags) || (!hasSteps && flags.pivot !== undefined)) return grouped;
    const range = { from: endOf('--fill-from', flags.fillFrom), to: endOf('--fill-to', flags.fillTo) };
    return at('--fill', () => grouped.apply(Fill.gaps(keys, range)));
  };
  const reads = readByFormulas(
    [...calls.flatMap(({ formula }) => formula ?? []), ...agg],
    [...scope, ...calls.map(nameOf), ...keyNames],
  );
  return { reads: [...calls.flatMap(({ column }) => column ?? []), ...reads], isGrouping: true, apply };
}

export function isFilled({ fill, fillFrom, fillTo }: AggregateFlags): boolean {
  return Boolean(fill) || (fillFrom ?? fillTo) !== undefined;
}

/** An end of the range is a value, or an expression such as `today()` or `:last`. */
function endOf(flag: string, text: string | undefined): Expr<unknown> | string | undefined {
  if (text === undefined || !/^\s*:|\(/.test(text)) return text;
  // A bare parameter has no type of its own, and a range is nearly always one of dates.
  return at(flag, () => new Expr(parseExpression(/^\s*:\w+\s*$/.test(text) ? `cast(${text} as date)` : text, [])));
}

/** An item that is no column, but has an operator or a call, is an expression, as in `--sum 'units * price'`. */
function callOn(call: string, item: string, scope: readonly string[]): Call {
  const isExpression = nameFinder(scope)(item) === undefined && /[*/+%<>=|]|\s-\s|\w\(|\sonce\s+per\s/i.test(item);
  if (!isExpression) return { call, column: nameReader(scope)(item) };
  const formula = `${printName(`${call}(${item.trim()})`)} = ${call}(${item})`;
  try {
    treeOf(`${call}(${item})`);
  } catch (error) {
    // It may be a mistyped name after all, such as "Price (EUR".
    if (hasCode(error, 'INVALID_EXPRESSION')) return { call, column: nameReader(scope)(item) };
    throw error;
  }
  return { call, formula };
}

/** Lists the columns that the formulas read. A formula may also read the results of earlier ones. */
function readByFormulas(formulas: readonly string[], scope: readonly string[]): string[] {
  const among = [...scope];
  return formulas.flatMap((text) => {
    const { reads, assigns = '' } = at('--agg', () => columnsNamedIn(text, { assigns: true, among }));
    among.push(assigns);
    return reads;
  });
}

function nameOf({ call, column }: Call): string {
  return column === undefined ? call : `${column}_${call}`;
}
