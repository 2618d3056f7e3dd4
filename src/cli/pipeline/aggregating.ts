/** Turns the aggregate flags of `query` into formulas, for which they are shorthand. */

import { at } from '../../common/errors.js';
import { type Collection, Combine, columnsNamedIn, Fill } from '../../index.js';
import { among, freeName, namesOf } from '../../plan/columns.js';
import { renamedInAggregates } from '../../syntax/aggregate-calls.js';
import { readNames } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { AGGREGATE_FLAGS, type AggregateFlag, NUMBER_CALLS } from '../options/aggregate-flags.js';
import { Keys } from './keys.js';
import type { CommandStep } from './shaping.js';

export interface AggregateFlags {
  readonly by?: readonly string[];
  readonly agg?: readonly string[];
  readonly count?: boolean;
  readonly fill?: boolean;
}

/** An aggregate's flag that was given, and its lists of columns. */
type Given = AggregateFlag & { readonly lists: readonly string[] };

type Call = { readonly call: string; readonly column?: string };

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
  const { by, agg = [], fill } = flags;
  const calls = givenAggregates(flags).flatMap<Call>(({ call, lists, takesColumns }) =>
    takesColumns ? readNames(scope, lists).map((column) => ({ call, column })) : { call },
  );
  const keyNames = namesOf(new Keys(scope).read('--by', by, scope));
  const apply = (rows: Collection, keys: readonly string[], originals: ReadonlyMap<string, string>): Collection => {
    const spelt = calls.map(({ call, column }) => {
      // The command line has no `as`, so a result whose name collides with a key gets the next free name.
      const name = freeName(nameOf({ call, column }), among(keys));
      return `${printName(name)} = ${call}(${column === undefined ? '' : printName(column)})`;
    });
    const formulas = [...spelt, ...agg].map((formula) => renamedInAggregates(formula, originals));
    const grouped =
      keys.length > 0 ? rows.apply(Combine.perKey(keys, formulas)) : rows.apply(Combine.globally(formulas));
    return fill ? at('--fill', () => grouped.apply(Fill.gaps(keys))) : grouped;
  };
  const reads = readByFormulas(agg, [...scope, ...calls.map(nameOf), ...keyNames]);
  return { reads: [...calls.flatMap(({ column }) => column ?? []), ...reads], isGrouping: true, apply };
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
