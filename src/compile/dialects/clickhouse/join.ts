/** ClickHouse 18 joins only subqueries, by like-named columns that hold no null. So each side gets such columns. */

import { nameClaimer } from '../../../plan/columns.js';
import { type DataType, isTemporal, isWhole } from '../../../plan/types.js';
import { needing } from '../../../sql/clickhouse-settings.js';
import { allOf, BINDING, condition, within } from '../../../sql/fragment.js';
import { findMarks } from '../../../sql/marks.js';
import { marked, type Sql, sql } from '../../../sql/tree.js';
import type { JoinedBlocks, JoinRequest, Layout } from '../../layout.js';
import { type Join, makeTerm, POSITION, type QueryBlock, type Term, termOf } from '../../query-block.js';
import type { Scope } from '../../scope.js';

export function joinByName({ sides, keys, type, matchMissing = true }: JoinRequest, scope: Scope): JoinedBlocks {
  const [left, right] = [sides[0].scan(), sides[1].scan()];
  const claim = nameClaimer(left.columns.keys());
  const rightNames = new Map([...right.columns.keys()].map((name) => [name, claim(name)]));
  const orderNames = right.order.map(() => claim('other_order'));
  const leftColumns = new Map(left.columns);
  for (const { term } of left.order)
    if (![...leftColumns.values()].includes(term)) leftColumns.set(claim('row_order'), term);
  const rightColumns = new Map([
    ...[...rightNames].map(([name, own]) => [own, termOf(right, name)] as const),
    ...right.order.map(({ term }, index) => [orderNames[index] as string, term] as const),
  ]);

  const matched = keys.flatMap((key) => {
    const [own, other] = [termOf(left, key.left), termOf(right, key.right)];
    const otherParts = partsOfKey(other, own);
    return partsOfKey(own, other).map((part, index) => {
      const name = claim('match');
      leftColumns.set(name, part);
      rightColumns.set(name, otherParts[index] as Term);
      return name;
    });
  });
  const leftSide = scope.toCte({ ...left, role: 'left_side', columns: leftColumns }).scan();
  const where = (matchMissing ? [] : keys).map((key) =>
    makeTerm('computed', POSITION, condition(sql`${termOf(right, key.right).sql} is not null`)),
  );
  const rightSide = scope.toCte({ ...right, role: 'right_side', columns: rightColumns, where, order: [] }).scan();
  const using = sql`using (${sql.join(matched.map((name) => sql.id(name)))})`;
  const join: Omit<Join, 'source'> = {
    // `global` sends the right side whole to each shard, and `all` keeps every match.
    keyword: `global all ${type} join`,
    condition: needing(type === 'left' && 'nullsInJoins', using),
    reads: matched.flatMap((name) => [termOf(leftSide, name), termOf(rightSide, name)]),
  };

  return {
    joined: {
      ...leftSide,
      columns: new Map([...left.columns.keys()].map((name) => [name, termOf(leftSide, name)])),
      sourceNames: [...leftSide.sourceNames, ...rightSide.sourceNames],
      joins: [{ ...(keys.length > 0 ? join : { keyword: 'cross join' }), source: rightSide.from }],
    },
    right: {
      ...rightSide,
      columns: new Map([...rightNames].map(([name, own]) => [name, termOf(rightSide, own)])),
      order: right.order.map((key, index) => ({ ...key, term: termOf(rightSide, orderNames[index] as string) })),
    },
  };
}

/** The other side's columns get unique names, because on a shard version 18 resolves only unqualified names. */
export const broadcast: NonNullable<Layout['broadcast']> = (rows, other, keys, isTotal, scope) => {
  const right = other.scan();
  const pairs = keys.flatMap((key) => {
    const [own, theirs] = [termOf(rows, key), termOf(right, key)];
    const theirParts = partsOfKey(theirs, own);
    return partsOfKey(own, theirs).map((part, index) => [part, theirParts[index] as Term] as const);
  });
  // A cross join would not be sent to the shards, so without keys all rows match on a 0.
  const zero = (of: QueryBlock): Term =>
    makeTerm('computed', POSITION, { sql: sql`ignore(${[...of.columns.values()][0]?.sql})` });
  if (keys.length === 0) pairs.push([zero(rows), zero(right)]);
  const sent = [...right.columns.values(), ...pairs.map(([, part]) => part)];
  const columns = new Map(sent.map((term, index) => [`_keyfold_bound_${index + 1}`, term]));
  const side = scope.toCte({ ...right, role: 'broadcast', columns, order: [] }).scan();
  const terms = [...side.columns.values()].map((term) => ({ ...term, sql: marked(term.sql, { qualifies: false }) }));
  const tests = pairs.map(([own], index) => condition(sql`${own.sql} = ${terms[right.columns.size + index]?.sql}`));
  // Version 18 does not resolve a table's name in a condition either. That name is needed only if a result could hide a
  // column.
  const mayBeHidden = findMarks(allOf(tests), 'column').some(({ name }) => scope.defines(name));
  const on = mayBeHidden ? allOf(tests) : marked(allOf(tests), { qualifies: false });
  const join = { keyword: 'global all left join', condition: needing(!isTotal && 'nullsInJoins', sql`on ${on}`) };
  return {
    joined: { ...rows, joins: [{ ...join, source: side.from }] },
    right: { ...side, columns: new Map([...right.columns.keys()].map((name, index) => [name, terms[index] as Term])) },
  };
};

/** Returns values that are never null, and that all match when the keys are equal or both missing. */
function partsOfKey(key: Term, other: DataType): Term[] {
  const value = within(BINDING.atom, key);
  const plain = isTemporal(key.type)
    ? sql`toString(${value})`
    : isWhole(key.type) && other.type === 'real'
      ? sql`toFloat64(${value})`
      : value;
  const filled = sql`ifNull(${plain}, ${key.type === 'text' || isTemporal(key.type) ? sql`''` : sql`0`})`;
  const parts: Sql[] = key.nullable || other.nullable ? [sql`isNull(${value})`, filled] : [filled];
  return parts.map((part) => makeTerm('computed', POSITION, { sql: part }));
}
