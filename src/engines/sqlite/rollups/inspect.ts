/** Checks a rollup's states against its table, and whether they can serve a query. */

import { count, max, min, sum } from '../../../aggregates/states.js';
import { type Declined, decline } from '../../../common/reason.js';
import { quote } from '../../../common/wording.js';
import { namesOf } from '../../../plan/columns.js';
import { isWhole } from '../../../plan/types.js';
import { type Connection, chain, listOf, quoteName } from '../connection/connection.js';
import { countsOf, groupsOf, hasKeys, ofSubquery } from './fields.js';
import { isInLedger, ledgerOf } from './objects.js';
import { accumulatorOf, qualified, type Rollup, type RollupValue } from './rollup.js';
import { ALL_STALE, isStale, type NeededStates } from './stale.js';
import { HAS_VIOLATIONS, REFRESH } from './status.js';

/** This costs as much as building the rollup. */
export async function agreesWithTable(connection: Connection, rollup: Rollup): Promise<boolean> {
  const tests = [statesAgree(rollup), ...countsAgree(rollup), ...ledgerAgrees(rollup)];
  for (const test of tests) if (!Number((await connection.query(test))[0]?.agrees)) return false;
  return true;
}

function statesAgree(rollup: Rollup): string {
  const [stored, fresh, storage] = [qualified(rollup.storage), ofSubquery('fresh'), quoteName(rollup.storage)];
  const isEqual = (name: string): string => `${stored(name)} is ${fresh(name)}`;
  const ofValue = (value: RollupValue): string[] =>
    [...value.states].map(([state, name]) => {
      const [own, other] = [accumulatorOf(value, stored), accumulatorOf(value, fresh)];
      const agrees = state.agrees?.(own, other, value.stored) ?? isEqual(name);
      const isExcused = rollup.tracksStaleness && state.isStale?.(own, value.stored);
      // A stale min or max is still a bound.
      const holds =
        state === min || state === max ? ` and ${state.merge(own, other, value.stored)} is ${stored(name)}` : '';
      return isExcused ? `(${agrees} or ${isExcused}${holds})` : agrees;
    });
  // The first release's triggers did not count the rows that left.
  const isUncounted = rollup.record.reading ? '0' : stored(rollup.dirty);
  const counts = `${stored(rollup.violations)} >= ${fresh(rollup.violations)} and (${isUncounted} or ${isEqual(rollup.rows)})`;
  const states = `${stored(rollup.dirty)} = ${ALL_STALE} or (${chain(['1', ...rollup.values.flatMap(ofValue)], 'and')})`;
  return `
    with compared as materialized (
      select not ${isUncounted} as is_counted, ${counts} and (${states}) as agrees
      from (${groupsOf(rollup, '1', true)}) as fresh
      left join ${storage} on ${hasKeys(rollup, ({ name }) => fresh(name))}
    )
    select total(agrees) = count(*) and total(is_counted) = (select count(*) from ${storage} where not ${isUncounted}) as agrees
    from compared`;
}

function countsAgree(rollup: Rollup): string[] {
  const [stored, storage] = [qualified(rollup.storage), quoteName(rollup.storage)];
  const counted = countsOf(rollup, storage);
  if (!counted) return [];
  const differs = counted.names.map((name, place) => `${stored(name)} <> coalesce(counted.c${place}, 0)`);
  const wrong = `from ${storage} left join (${counted.sql}) as counted on counted.id = ${stored(rollup.storage)}`;
  return [
    `select not exists (select 1 ${wrong} where ${stored(rollup.dirty)} <> ${ALL_STALE} and (${chain(differs, 'or')})) as agrees`,
  ];
}

function ledgerAgrees(rollup: Rollup): string[] {
  const ledger = rollup.record.reading && ledgerOf(rollup);
  if (!ledger) return [];
  const rows = `from ${quoteName(rollup.table.name)} where ${isInLedger(rollup, quoteName)}`;
  const names = listOf(namesOf(rollup.copied));
  const isAsLong = `(select count(*) ${rows}) = (select count(*) from ${ledger})`;
  return [
    `select ${isAsLong} and not exists (select ${names} from ${ledger} except select ${names} ${rows}) as agrees`,
  ];
}

/** SQL that is true of any group which makes the rollup unfit, and the sentence that says why. */
export type GroupGuard = readonly [test: string, reason: string];

/** Tests whether the rollup's groups can give these states now. It reads only dirty groups, unless there are `further` guards. */
export async function checkGroups(
  connection: Connection,
  rollup: Rollup,
  needs: NeededStates,
  further: readonly GroupGuard[],
): Promise<Declined | undefined> {
  const [own, storage] = [qualified(rollup.storage), quoteName(rollup.storage)];
  const isMarked = rollup.record.reading ? own(rollup.dirty) : '1';
  const [marked] = await connection.query(
    `select total(${own(rollup.violations)}) as misfits, total(${isStale(rollup, needs)} * ${own(rollup.rows)}) as stale from ${storage} where ${isMarked}`,
  );
  if (Number(marked?.misfits) > 0) return decline('stale', HAS_VIOLATIONS);
  const stale = Number(marked?.stale);
  const tests: GroupGuard[] = [
    ...further.map(([test, reason]) => [`total(${test})`, reason] as const),
    ...(rollup.tracksStaleness ? [] : unwatchedGuards(rollup, needs)),
    ...(stale > FEW_ROWS ? [[`total(${own(rollup.rows)}) < ${3 * stale}`, MOSTLY_STALE] as const] : []),
  ];
  if (tests.length === 0) return undefined;
  const branches = tests.map(([test], place) => `when ${test} then ${place}`);
  const [found] = await connection.query(`select case ${branches.join(' ')} end as place from ${storage}`);
  const [, reason] = tests[Number(found?.place ?? -1)] ?? [];
  return reason === undefined ? undefined : decline('stale', reason);
}

const FEW_ROWS = 10_000;
const MOSTLY_STALE = `Over a third of the rows would have to be read again, so the table is as quick. ${REFRESH}`;

/** These guards cover what a rollup with only the basic states cannot tell group by group. */
function unwatchedGuards(rollup: Rollup, needs: NeededStates): GroupGuard[] {
  const own = qualified(rollup.storage);
  const large = needs.flatMap(([value, state]): GroupGuard[] => {
    const states = accumulatorOf(value, own);
    // The limits are just under 2^63, and well under the largest real.
    const test = `total(${states(count)}) * max(-min(${states(min)}), max(${states(max)})) >= ${isWhole(value.stored) ? '9e18' : '1e300'}`;
    const reason = `Column ${quote(value.source.name)} has had values so large that their sum could depend on the order of adding.`;
    return state === sum ? [[test, reason]] : [];
  });
  if (rollup.record.reading) return large;

  const keys = listOf(namesOf(rollup.keys)) || '1';
  const isDoubled = `count(*) > (select count(*) from (select distinct ${keys} from ${quoteName(rollup.storage)}))`;
  const times = rollup.inputs
    .filter(({ type, recorded }) => type === 'timestamp' && !recorded)
    .map(({ name }) => quoteName(name));
  const hasOffset = times.map((time) => `substr(${time}, 12) glob '*[+-]*'`).join(' or ') || '0';
  return [
    ...large,
    [isDoubled, `It has a key twice, as after a restore. ${REFRESH}`],
    [
      `exists (select 1 from ${quoteName(rollup.table.name)} where ${hasOffset})`,
      `It was made before offsets were heeded. ${REFRESH}`,
    ],
  ];
}

export async function countGroups(connection: Connection, rollup: Rollup): Promise<{ groups: number; dirty: number }> {
  const [row] = await connection.query(
    `select count(*) as groups, total(${quoteName(rollup.dirty)} > 0) as dirty from ${quoteName(rollup.storage)}`,
  );
  return { groups: Number(row?.groups), dirty: Number(row?.dirty) };
}
