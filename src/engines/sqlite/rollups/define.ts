/** Turns a request into a rollup's definition, and checks it against the table. */

import { STATES } from '../../../aggregates/registry.js';
import { BASIC_STATES, count } from '../../../aggregates/states.js';
import { invalid } from '../../../common/arguments.js';
import { quote } from '../../../common/wording.js';
import { isCall } from '../../../functions/call.js';
import { type Column, findColumn, namesOf } from '../../../plan/columns.js';
import { callsIn, columnsIn, type Expression, leavesOf, reference } from '../../../plan/expressions.js';
import { formatDeclaredType, isNumeric, isScalar, isTemporal, parseDeclaredType } from '../../../plan/types.js';
import { bucketKeyIn, nameFinder, nameReader, splitKeys } from '../../../syntax/name-lists.js';
import { parseExpression } from '../../../syntax/parse.js';
import { printExpression, printName } from '../../../syntax/print.js';
import type { RollupRequest, WantedRollup } from '../../engine.js';
import { proposeTime } from '../catalog/propose.js';
import type { SqliteTable } from '../catalog/tables.js';
import { realColumn, verifyTypes } from '../catalog/verify.js';
import type { Connection } from '../connection/connection.js';
import type { Definition } from './record.js';
import { bucketOf, declaredInputs, isZoned } from './rollup.js';

export const declarationOf = (column: Column): string =>
  formatDeclaredType({ ...column, nullable: false, enumValues: undefined });

export async function define(connection: Connection, table: SqliteTable, request: RollupRequest): Promise<Definition> {
  const names = namesOf(table.columns);
  const [find, read] = [nameFinder(names), nameReader(names)];
  const declared = Object.entries(request.types ?? {}).map(([name, type]) => ({
    name: read(name),
    ...parseDeclaredType(type),
  }));
  verifyTypes({ kind: 'table', name: table.name, columns: declared }, table);
  const types = new Map(declared.map((each) => [each.name, declarationOf(each)]));

  const asked = splitKeys(names, request.by);
  for (const item of asked) {
    const column = find(item) === undefined ? find(bucketKeyIn(item)?.column ?? item) : undefined;
    const proposed =
      column && !types.has(column) && (await proposeTime(connection, table, realColumn(table, column), true));
    if (proposed) types.set(column, proposed);
  }
  const inputs = declaredInputs(table, Object.fromEntries(types));
  const expressionOf = (item: string): Expression => {
    const period = find(item) === undefined ? bucketKeyIn(item) : undefined;
    const name = period?.column ?? item;
    if (find(name) === undefined && !/^[\p{L}\p{N}_]*$/u.test(name.trim()))
      return checkFixed(parseExpression(item, inputs));
    const column = findColumn(inputs, read(name));
    const isWhole = !period || (period.bucket === 'day' && column.type === 'date');
    return isWhole ? reference(column) : parseExpression(`${period.bucket}(${printName(column.name)})`, inputs);
  };
  const keys = asked.map(expressionOf);
  const isAmount = ({ name, type }: Column): boolean =>
    isNumeric(type) && !table.primaryKey.includes(name) && !keys.flatMap(columnsIn).includes(name);
  const values = request.columns
    ? splitKeys(names, request.columns).map(expressionOf)
    : inputs.filter(isAmount).map(reference);

  // A type that the table does not settle was inferred from its rows, and is kept so that other rows do not change it.
  const all = [...keys, ...values];
  const computed = all.flatMap((each) => (each.kind === 'column' || bucketOf(each) ? [] : columnsIn(each)));
  const kept = [...new Set(all.flatMap(columnsIn))].flatMap((name) => {
    const { type, affinity, recorded, scale } = realColumn(table, name);
    const own = types.get(name) ?? (scale === undefined ? type : `decimal(${scale})`);
    const isOpen = !recorded && (affinity === 'numeric' || affinity === 'none');
    if (computed.includes(name)) return isOpen || own !== type ? [[name, own]] : [];
    // Only arithmetic depends on a scale.
    const plain = own.startsWith('decimal') ? 'real' : own;
    const isNewTime = isTemporal(parseDeclaredType(plain).type) && (!isTemporal(type) || plain === 'utcTimestamp');
    return (recorded ? isNewTime : isOpen || plain !== type) ? [[name, plain]] : [];
  });
  const columns = [...new Set(values.map(printExpression))];
  return {
    by: [...new Set(keys.map(printExpression))],
    columns,
    types: Object.fromEntries(kept),
    timeZones: [(keys.some(isZoned) && request.timeZone) || null],
    states: stateNamesFor(columns, request.states),
  };
}

/** Tests whether an expression has the same value for a row in every query, on every day. */
export function isFixed(expression: Expression): boolean {
  return (
    !leavesOf(expression).some(({ kind }) => kind === 'parameter') &&
    !callsIn(expression).some((made) => isCall(made, 'today'))
  );
}

function checkFixed(expression: Expression): Expression {
  const isOfRow = !(expression.kind === 'call' && expression.isAcrossRows) && isScalar(expression.type);
  if (isOfRow && isFixed(expression)) return expression;
  throw invalid(
    `A rollup cannot keep ${quote(printExpression(expression))}. It needs a single value that depends only on its own row, without parameters or today().`,
  );
}

const MAX_COLUMNS_WITH_ALL_STATES = 62;

/** Chooses the states for a rollup of these columns: the given ones or all. A very wide one can fit only the basic states. */
export function stateNamesFor(columns: readonly string[], given: readonly string[] = namesOf(STATES)): string[] {
  const asked = STATES.filter(({ name }) => given.includes(name));
  const all = new Set([count, ...asked, ...asked.flatMap((state) => state.stalenessStates?.() ?? [])]);
  return namesOf(
    columns.length <= MAX_COLUMNS_WITH_ALL_STATES ? STATES.filter((state) => all.has(state)) : BASIC_STATES,
  );
}

/** Describes a definition as a user would ask for it, with plain columns and buckets by their bare names. */
export function describe({ by, columns, types, timeZones }: Definition): Omit<WantedRollup, 'table'> {
  const bare = (text: string): string =>
    text.replace(/^(\w+\()?"((?:[^"]|"")*)"(\)?)$/s, (all, start = '', name, end) =>
      start && !bucketKeyIn(all) ? all : start + name.replaceAll('""', '"') + end,
    );
  const timeZone = timeZones.find(Boolean);
  return {
    by: by.map(bare),
    columns: columns.map(bare),
    ...(Object.keys(types).length > 0 && { types }),
    ...(timeZone && { timeZone }),
  };
}
