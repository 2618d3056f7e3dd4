/**
 * Writes the SQL of a rollup's groups. Each row of the table is an accumulator of its own, and one merge serves a build, a
 * query and the log alike. A query merges the log's rows with the stored groups that they touch, and reads the rest as stored.
 */

import { type AggregateState, count, max, min, sum } from '../../../aggregates/states.js';
import { nameInSubquery } from '../../../compile/relation.js';
import type { SqlText } from '../../../compile/text.js';
import { namesOf } from '../../../plan/columns.js';
import { columnsIn } from '../../../plan/expressions.js';
import { isWhole } from '../../../plan/types.js';
import { OWN_PREFIX } from '../../engine.js';
import { affinityName } from '../catalog/tables.js';
import { scaleTest, violationTest } from '../catalog/verify.js';
import { chain, listOf, quoteName } from '../connection/connection.js';
import {
  changedIdentities,
  changesOf,
  lengthOf,
  MAX_LOG_ENTRIES,
  objectName,
  type SignedRows,
  tableOf,
} from './log.js';
import {
  accumulatorOf,
  columnOf,
  computedName,
  type Field,
  LEVEL,
  type Level,
  ROWS,
  type Rollup,
  type RollupValue,
  SIGN,
  storedName,
} from './rollup.js';
import { joined, type Text, text } from './sql-text.js';

export type NeededStates = readonly (readonly [RollupValue, AggregateState])[];

/** These are the dirty flag's values. The flag has an index, so finding that no group is stale is cheap. */
const [ALL_STALE, SOME_STALE] = [1, 2];
const [CHANGED, CHANGES, TOUCHED, STALE] = ['changed', 'changes', 'touched', 'stale'].map(
  (name) => OWN_PREFIX + name,
) as [string, string, string, string];

/** A statement fails with this text in its message if it finds that the rollup cannot serve it after all. */
export const UNFIT = `${OWN_PREFIX}unfit_rollup`;

function failIf(test: string, otherwise: string): string {
  return `case when ${test} then json_extract('{}', '${UNFIT}') else ${otherwise} end`;
}

export function allStates({ values }: Rollup): NeededStates {
  return values.flatMap((value) => [...value.states.keys()].map((state) => [value, state] as const));
}

/** Lists the columns that count rows. */
function talliesOf({ rows, violations, missing }: Rollup): string[] {
  return [rows, violations, ...missing.values()];
}

const nameOf = ([value, state]: NeededStates[number]): string => value.states.get(state) as string;

/** Lists the columns of a group, but for its id and its dirty flag. */
function columnsOf(rollup: Rollup, states: NeededStates): string[] {
  return [...namesOf(rollup.levels[0].keys), ...talliesOf(rollup), ...states.map(nameOf)];
}

export function groupsTableSql(rollup: Rollup): string {
  const { groups, id, dirty, levels, inputs } = rollup;
  const keys = levels[0].keys.map(({ name, expression }) => {
    const input = inputs.find((each) => expression.kind === 'column' && each.name === expression.name);
    return quoteName(name) + (input ? ` ${affinityName(input.real)}` : '');
  });
  const others = [...talliesOf(rollup), ...allStates(rollup).map(nameOf), dirty].map(quoteName);
  return `CREATE TABLE ${groups} (${[`${quoteName(id)} integer primary key`, LEVEL, ...keys, ...others].join(', ')})`;
}

/** Plain columns come first, since those are what a query asks for one value of. */
function inIndexOrder({ keys }: Level): string[] {
  return namesOf(
    keys.toSorted((a, b) => Number(a.expression.kind !== 'column') - Number(b.expression.kind !== 'column')),
  );
}

export function groupIndexes(rollup: Rollup): string[] {
  const index = (name: string, columns: readonly string[]): string =>
    `CREATE INDEX ${objectName(rollup, name)} on ${rollup.groups} (${listOf([LEVEL, ...columns])})`;
  const [first, ...others] = inIndexOrder(rollup.levels[0]);
  // A filter on any one column finds its groups as quickly as an index of the app's would find its rows.
  const alone = rollup.levels[0].keys.filter(({ name, expression }) => name !== first && expression.kind === 'column');
  return [
    index('keys', first === undefined ? [] : [first, ...others]),
    ...alone.map(({ name }, place) => index(`key_${place}`, [name])),
    `${index('dirty', [])} where ${quoteName(rollup.dirty)}`,
  ];
}

/** Selects one accumulator for each of the rows that meet the conditions. */
function accumulators(
  rollup: Rollup,
  level: Level,
  states: NeededStates,
  sources: readonly SignedRows[],
  conditions: readonly Text[] = [],
): SqlText {
  const { inputs, table, values } = rollup;
  const read = [...level.keys, ...values].flatMap(({ expression }) =>
    expression.kind === 'column' ? [] : columnsIn(expression),
  );
  const selects = sources.map(({ from, sign, isTable }) => {
    const columns = inputs.flatMap(({ name }, place) => {
      const column = `${quoteName(table.name)}.${quoteName(isTable ? name : nameInSubquery(name))}`;
      const aliases = [storedName(place), ...(read.includes(name) ? [nameInSubquery(name)] : [])];
      return aliases.map((alias) => `${column} as ${quoteName(alias)}`);
    });
    return text`select ${[`${sign} as ${SIGN}`, ...columns].join(', ')} from ${from}${where(conditions)}`;
  });
  const { fragments, parameters } = level.computed();
  const computed = joined(
    fragments.flatMap((fragment, index): Text[] => {
      if (index === 0) return [fragment];
      const parameter = parameters[index - 1];
      return [
        parameter === ROWS ? joined(selects, ' union all ') : { fragments: ['', ''], parameters: [parameter] },
        fragment,
      ];
    }),
  );

  const stored = (name: string): string => storedName(namesOf(inputs).indexOf(name));
  const sqlOf = (field: Field): string =>
    field.expression.kind === 'column' ? stored(field.expression.name) : quoteName(computedName(field));
  const violations = inputs.flatMap((input) => {
    // Nothing holds another client to dates in an ingested table, and a bucket of anything else is null.
    const recorded =
      input.real.recorded && !(read.includes(input.name) && /date|timestamp/.test(input.type) && !input.epoch);
    const value = stored(input.name);
    return [violationTest({ ...input.real, recorded }, input, value) ?? [], scaleTest(input, value) ?? []].flat();
  });
  const selected = [
    ...level.keys.map(sqlOf),
    '1',
    violations.length > 0 ? `coalesce(${chain(violations, 'or')}, 0)` : '0',
    ...[...rollup.missing.keys()].map(({ name }) => `${stored(name)} is null`),
    ...states.map(([value, state]) => {
      const isCalculated = value.expression.kind !== 'column' || columnOf(rollup, level, value).scale !== undefined;
      return state.ofOne(sqlOf(value), value.stored, isCalculated);
    }),
  ];
  const named = columnsOf(rollup, states).map((name, place) => `${selected[place]} as ${quoteName(name)}`);
  return text`select ${named.join(', ')}, null as ${quoteName(rollup.id)}, 0 as ${quoteName(rollup.dirty)}, ${SIGN}\nfrom (${computed})`;
}

function where(conditions: readonly Text[]): Text {
  return conditions.length > 0 ? text` where ${joined(conditions, ' and ')}` : '';
}

/** Whether the rollup has the states that tell when this one is stale. */
function isTracked({ record }: Rollup, [value, state]: NeededStates[number]): boolean {
  const others = state.stalenessStates?.().filter((each) => each.appliesTo(value.stored)) ?? [];
  return !record.legacy && others.every((each) => value.states.has(each));
}

/** Merges the accumulators that have the same keys. */
function merged(rollup: Rollup, level: Level, states: NeededStates, from: Text): SqlText {
  const [keys, dirty] = [listOf(inIndexOrder(level)), quoteName(rollup.dirty)];
  const ofGroup = (column: string): string => quoteName(`${OWN_PREFIX}over_${column}`);
  const overall = states.flatMap(([value, state]) => {
    const aggregate = state.overGroup?.(accumulatorOf(value), value.stored);
    return aggregate ? `${aggregate} as ${accumulatorOf(value, ofGroup)(state)}` : [];
  });
  const selected = [
    ...namesOf(level.keys).map(quoteName),
    ...talliesOf(rollup).map((name) => `sum(${SIGN} * ${quoteName(name)})`),
    ...states.map(([value, state]) =>
      state.merge({ each: accumulatorOf(value), sign: SIGN, overGroup: accumulatorOf(value, ofGroup) }, value.stored),
    ),
  ];
  const named = columnsOf(rollup, states).map((name, place) => `${selected[place]} as ${quoteName(name)}`);
  const losesAll = allStates(rollup).every((each) => isTracked(rollup, each)) ? '' : ` or ${SIGN} < 0`;
  const own = `max(${quoteName(rollup.id)}) as ${quoteName(rollup.id)}, iif(max(${dirty} = ${ALL_STALE}${losesAll}), ${ALL_STALE}, ${SOME_STALE}) as ${dirty}`;
  // A window function would carry every state of every row through two sorts.
  const renamed = namesOf(level.keys).map((key) => `${quoteName(key)} as ${ofGroup(key)}`);
  const isSame = namesOf(level.keys).map((key) => `${ofGroup(key)} is ${quoteName(key)}`);
  const groups = text`select ${[...renamed, ...overall].join(', ')} from (${from}) group by ${keys || 'null'}`;
  const joinBack = overall.length > 0 ? text` cross join (${groups}) on ${isSame.join(' and ') || '1'}` : '';
  return text`select ${named.join(',\n')}, ${own}\nfrom (${from})${joinBack}\ngroup by ${keys || 'null'}`;
}

function staleTests(rollup: Rollup, needs: NeededStates, naming = quoteName): string[] {
  const tests = needs.flatMap(([value, state]) => {
    const states = accumulatorOf(value, naming);
    if (isTracked(rollup, [value, state])) return state.isStale?.(states, value.stored) ?? [];
    if (state !== sum) return [];
    return isWhole(value.stored)
      ? `typeof(${states(sum)}) = 'real'`
      : `coalesce(max(-${states(min)}, ${states(max)}) > 1e15, 0)`;
  });
  return [...new Set(tests)];
}

/** Builds the test that a group cannot supply these states. */
export function isStale(rollup: Rollup, needs: NeededStates, naming = quoteName): string {
  const [dirty, tests] = [naming(rollup.dirty), staleTests(rollup, needs, naming)];
  if (rollup.record.legacy) return `(${chain([dirty, ...tests], 'or')})`;
  return `(${dirty} and (${chain([`${dirty} = ${ALL_STALE}`, ...tests], 'or')}))`;
}

/** Adds to the needed states those that they are merged from, and those that tell when they are stale. */
export function withDependencies(rollup: Rollup, needs: NeededStates): NeededStates {
  return allStates(rollup).filter(([value, state]) =>
    needs.some(([other, needed]) => {
      if (other !== value) return false;
      const others = isTracked(rollup, [value, needed]) ? (needed.stalenessStates?.() ?? []) : [min, max];
      return state === needed || state === count || others.includes(state);
    }),
  );
}

/** Restricts a read to some groups. Each condition has one value for all the rows of a group. */
export interface Restriction {
  /** These read only columns that are keys themselves, under the table's name. */
  readonly onKeys: readonly Text[];
  readonly onRows: readonly Text[];
}

const UNRESTRICTED: Restriction = { onKeys: [], onRows: [] };

/** Defines the groups that the log touches, as they are now. */
function touchedGroups(rollup: Rollup, level: Level, states: NeededStates, { onKeys, onRows }: Restriction): SqlText {
  const keys = namesOf(level.keys).map(quoteName);
  const stored = [...columnsOf(rollup, states), rollup.id, rollup.dirty].map((name) => `stored.${quoteName(name)}`);
  const isSame = [`stored.${LEVEL} = ${level.number}`, ...keys.map((key) => `stored.${key} is touched.${key}`)];
  const all = `select * from ${CHANGES} union all select ${stored.join(', ')}, 1
from (select distinct ${keys.join(', ') || 1} from ${CHANGES}) as touched
cross join ${rollup.groups} as stored indexed by ${objectName(rollup, 'keys')} on ${isSame.join(' and ')}`;
  const changes = accumulators(rollup, level, states, changesOf(rollup, CHANGED), [...onKeys, ...onRows]);
  const changed = rollup.traits.needsLedger ? `${CHANGED} as materialized (${changedIdentities(rollup)}),\n` : '';
  return text`${changed}${CHANGES} as materialized (${changes}\nlimit ${failIf(`${lengthOf(rollup)} >= ${MAX_LOG_ENTRIES}`, '-1')}),
${TOUCHED} as materialized (${merged(rollup, level, states, all)})`;
}

/** Selects from the current groups that meet the test. With `isDirty`, only groups with the dirty flag can. */
function fromCurrent(rollup: Rollup, level: Level, columns: string, tests: readonly Text[], isDirty = false): SqlText {
  const { groups, table, record } = rollup;
  const [own, id, dirty] = [quoteName(table.name), quoteName(rollup.id), quoteName(rollup.dirty)];
  if (record.legacy) return text`select ${columns} from ${groups} as ${own}${where(tests)}`;
  const untouched = [
    `${LEVEL} = ${level.number}`,
    ...(isDirty ? [dirty] : []),
    `${id} not in (select ${id} from ${TOUCHED} where ${id} is not null)`,
  ];
  const index = isDirty ? ` indexed by ${objectName(rollup, 'dirty')}` : '';
  return text`select ${columns} from ${groups} as ${own}${index}${where([...untouched, ...tests])}
union all
select ${columns} from ${TOUCHED} as ${own}${where([`${quoteName(rollup.rows)} <> 0`, ...tests])}`;
}

/** Selects all columns of the current groups that pass a test. */
export function currentGroups(rollup: Rollup, level: Level, needs: NeededStates, test = '1', isDirty = false): SqlText {
  const states = withDependencies(rollup, needs);
  const select = fromCurrent(rollup, level, listOf([...columnsOf(rollup, states), rollup.dirty]), [test], isDirty);
  return rollup.record.legacy ? select : text`with ${touchedGroups(rollup, level, states, UNRESTRICTED)}\n${select}`;
}

/** Selects the groups that the table's rows make. */
export function freshGroups(rollup: Rollup, level: Level, states: NeededStates): SqlText {
  const rows = { from: tableOf(rollup), sign: '1', isTable: true };
  return merged(rollup, level, states, accumulators(rollup, level, states, [rows]));
}

/**
 * Selects the sound groups, and each row of a stale group as a group of its own. The statement fails if a group meets one
 * of the guards. `selected` gives each result's name, and the column that it reads.
 */
export function servingSelect(
  rollup: Rollup,
  level: Level,
  needs: NeededStates,
  selected: ReadonlyMap<string, string>,
  guards: readonly string[],
  restriction: Restriction,
): SqlText {
  const [states, stale, { onKeys, onRows }] = [withDependencies(rollup, needs), isStale(rollup, needs), restriction];
  const columns = (prefix: string): string =>
    [...selected].map(([name, own]) => `${prefix}${quoteName(own)} as ${quoteName(nameInSubquery(name))}`).join(', ');
  const unlessUnfit = (test: string): string => failIf(chain(guards, 'or'), test);
  const keys = namesOf(level.keys).map(quoteName);
  const staleKeys = fromCurrent(rollup, level, keys.join(', ') || '1', [...onKeys, unlessUnfit(stale)], true);

  // The table is not read at all if no group is stale, and through an index if one starts with a key.
  const indexed = rollup.inputs.find(({ name, real }) => real.startsIndex && keys.includes(quoteName(name)));
  const key = indexed && `${quoteName(rollup.table.name)}.${quoteName(indexed.name)}`;
  const among = indexed
    ? [`(${key} in (select ${quoteName(indexed.name)} from ${STALE})${indexed.nullable ? ` or ${key} is null` : ''})`]
    : [];
  const ifAny = { from: `(select 1 from ${STALE} limit 1) cross join ${tableOf(rollup)}`, sign: '1', isTable: true };
  const rows = accumulators(rollup, level, states, [ifAny], [...among, ...onKeys, ...onRows]);
  const isSame = keys.map((each) => `stale.${each} is rows.${each}`).join(' and ') || '1';
  const touched = rollup.record.legacy ? '' : text`${touchedGroups(rollup, level, states, restriction)},\n`;
  return text`with ${touched}${STALE} as materialized (${staleKeys})
${fromCurrent(rollup, level, columns(''), [...onKeys, unlessUnfit(`not ${stale}`)])}
union all
select ${columns('rows.')} from (${rows}) as rows cross join ${STALE} as stale on ${isSame}`;
}

/** Returns the statement that stores a level's groups: all of them, or else those that the log touches. */
export function storeGroups(rollup: Rollup, level: Level, which: 'all' | 'touched'): SqlText {
  const [states, dirty] = [allStates(rollup), quoteName(rollup.dirty)];
  const names = columnsOf(rollup, states).map(quoteName);
  const suspect = [
    `${quoteName(rollup.rows)} = 0`,
    `${quoteName(rollup.violations)} > 0`,
    ...staleTests(rollup, states),
  ];
  const flag = `case when ${dirty} = ${ALL_STALE} then ${ALL_STALE} when ${chain(suspect, 'or')} then ${SOME_STALE} else 0 end`;
  const groups =
    which === 'all'
      ? freshGroups(rollup, level, states)
      : text`with ${touchedGroups(rollup, level, states, UNRESTRICTED)} select * from ${TOUCHED}`;
  const settings = [...names.slice(level.keys.length), dirty].map((name) => `${name} = excluded.${name}`);
  const all = [quoteName(rollup.id), ...names].join(', ');
  return text`insert into ${rollup.groups} (${all}, ${LEVEL}, ${dirty}) select ${all}, ${String(level.number)}, ${flag}
from (${groups}) where 1 on conflict do update set ${settings.join(', ')}`;
}

export function deleteEmptyGroups(rollup: Rollup): string {
  return `delete from ${rollup.groups} indexed by ${objectName(rollup, 'dirty')} where ${quoteName(rollup.dirty)} and ${quoteName(rollup.rows)} = 0`;
}
