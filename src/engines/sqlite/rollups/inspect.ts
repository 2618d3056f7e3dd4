/** Checks a rollup's groups against its table, and whether they can serve a query. */

import { namesOf } from '../../../plan/columns.js';
import { type Connection, chain, quoteName } from '../connection/connection.js';
import { allStates, currentGroups, freshGroups, isStale, type NeededStates } from './groups.js';
import { ledgerAgrees } from './log.js';
import { accumulatorOf, type Level, type Rollup } from './rollup.js';
import { run, type Text, text } from './sql-text.js';

/** A comparison has two columns for each state, and SQLite allows 2,000. */
const VALUES_AT_ONCE = 50;

/** This costs as much as building the rollup. */
export async function agreesWithTable(connection: Connection, rollup: Rollup): Promise<boolean> {
  const ledger = rollup.traits.needsLedger ? [ledgerAgrees(rollup)] : [];
  const chunks = Array.from({ length: Math.ceil(rollup.values.length / VALUES_AT_ONCE) || 1 }, (_, place) =>
    allStates({ ...rollup, values: rollup.values.slice(place * VALUES_AT_ONCE, (place + 1) * VALUES_AT_ONCE) }),
  );
  const groups = rollup.levels.flatMap((level) => chunks.map((states) => groupsAgree(rollup, level, states)));
  for (const test of [...ledger, ...groups]) if (!Number((await run(connection, test))[0]?.agrees)) return false;
  return true;
}

function groupsAgree(rollup: Rollup, level: Level, all: NeededStates): Text {
  const [stored, fresh] = [(name: string) => `stored.${quoteName(name)}`, (name: string) => `fresh.${quoteName(name)}`];
  const isEqual = (name: string): string => `${stored(name)} is ${fresh(name)}`;
  const states = all.map(([value, state]) => {
    const [own, other] = [accumulatorOf(value, stored), accumulatorOf(value, fresh)];
    const agrees = state.agrees?.(own, other, value.stored) ?? `${own(state)} is ${other(state)}`;
    return `(${agrees} or ${isStale(rollup, [[value, state]], stored)})`;
  });
  const tallies = [rollup.rows, rollup.violations, ...rollup.missing.values()].map(isEqual);
  const isSame = [...namesOf(level.keys).map(isEqual), '1'].join(' and ');
  return text`with _keyfold_stored as materialized (${currentGroups(rollup, level, all)})
    select total(${chain([...tallies, ...states], 'and')}) = count(*) and count(*) = (select count(*) from _keyfold_stored) as agrees
    from (${freshGroups(rollup, level, all)}) as fresh left join _keyfold_stored as stored on ${isSame}`;
}

/** SQL that is true of any group which makes the rollup unfit for a query. */
export interface GroupGuard {
  readonly test: string;
  readonly reason: string;
  /** The states that the test reads. */
  readonly reads?: NeededStates;
  /** Whether a group that meets the test has the dirty flag, so that only those groups need reading. */
  readonly isFlagged?: boolean;
}

export const HAS_VIOLATIONS = "The table has a value that is not of its column's type.";

export function violationGuard({ violations }: Rollup): GroupGuard {
  return { test: `${quoteName(violations)} > 0`, reason: HAS_VIOLATIONS, isFlagged: true };
}

export async function isMet(connection: Connection, rollup: Rollup, level: Level, guard: GroupGuard): Promise<boolean> {
  const groups = currentGroups(rollup, level, guard.reads ?? [], `(${guard.test})`, guard.isFlagged);
  return (await run(connection, text`select 1 from (${groups}) limit 1`)).length > 0;
}

export async function countGroups(connection: Connection, rollup: Rollup): Promise<{ groups: number; dirty: number }> {
  const all = allStates(rollup);
  const [row] = await run(
    connection,
    text`select count(*) as groups, total(${isStale(rollup, all)}) as dirty from (${currentGroups(rollup, rollup.levels[0], all)})`,
  );
  return { groups: Number(row?.groups), dirty: Number(row?.dirty) };
}
