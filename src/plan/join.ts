import { checkChoice, checkName, invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { type Column, checkDistinctNames, findColumn, namesOf, requireScalars, unknownColumn } from './columns.js';
import { EXPECTATIONS, freeze, type JoinPlan, type Plan } from './nodes.js';
import { commonType, isTemporal, type ScalarType } from './types.js';

export interface JoinRequest extends Pick<JoinPlan, 'other' | 'keys'> {
  readonly type?: JoinPlan['type'] | undefined;
  readonly expect?: unknown;
  readonly renames?: ReadonlyMap<string, unknown>;
  readonly matchMissing?: unknown;
}

export function join(input: Plan, asked: JoinRequest): JoinPlan {
  const { type = 'inner', keys } = asked;
  const expect = asked.expect === undefined ? undefined : checkChoice(asked.expect, EXPECTATIONS, "A join's expect");
  if (keys.length === 0 && type !== 'cross') throw invalid('A join needs at least one key.');
  const hasDefaultType = asked.type === undefined;
  return freeze({ kind: 'join', input, type, hasDefaultType, expect, ...joinedColumns(input, asked) });
}

/** Checks a join's keys and names, and works out the columns of its result. */
export function joinedColumns(
  input: Plan,
  { other, type, keys, renames = new Map(), matchMissing = true }: JoinRequest,
): Pick<JoinPlan, 'other' | 'keys' | 'matchMissing' | 'added' | 'columns'> {
  if (typeof matchMissing !== 'boolean')
    throw invalid(`The option matchMissing must be true or false, not ${quote(matchMissing)}.`);
  for (const { left, right } of keys) sharedKeyType(findColumn(input.columns, left), findColumn(other.columns, right));
  const onlyFilters = type === 'semi' || type === 'anti';
  if (onlyFilters && renames.size > 0) throw invalid(`A ${type} join adds no columns, so there are none to rename.`);
  const joining = (onlyFilters ? [] : other.columns).filter(({ name }) => !keys.some(({ right }) => right === name));
  for (const name of renames.keys()) {
    if (!namesOf(joining).includes(name)) throw unknownColumn(name, namesOf(joining));
  }
  const added = joining.map(({ name }) => ({ column: name, as: checkName(renames.get(name) ?? name, 'column') }));
  const addedColumns = added.map(({ column, as }) => {
    const source = findColumn(other.columns, column);
    return { ...source, name: as, nullable: source.nullable || type === 'left' };
  });
  const remedy = "Rename the other side's column with { as: { old: 'new' } }, or select it away.";
  const columns = checkDistinctNames([...input.columns, ...addedColumns], remedy);
  return { other, keys, matchMissing, added, columns };
}

/** Keys match by their stored form, in which a date never equals a timestamp and a number never equals text. */
export function sharedKeyType(left: Column, right: Column): ScalarType {
  const type = commonType(requireScalars(left, 'A key').type, requireScalars(right, 'A key').type);
  if (type && (left.type === right.type || !isTemporal(type))) return type;
  throw new KeyfoldError(
    'TYPE_MISMATCH',
    `The ${left.type} key ${quote(left.name)} cannot match the ${right.type} key ${quote(right.name)}. Cast one of them.`,
  );
}
