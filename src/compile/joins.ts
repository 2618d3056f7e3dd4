import { sql } from 'kysely';
import type { Sql } from '../combiners/combiner.js';
import { foldName, nameClaimer } from '../plan/columns.js';
import type { Dialect } from './dialect.js';
import { type Draft, type Join, makeTerm, POSITION, type Relation, type Term, termOf } from './draft.js';
import { allOf } from './fragment.js';
import type { Scope } from './scope.js';

type Keys = readonly { readonly left: string; readonly right: string }[];
type Using = Extract<Dialect['join'], { using: unknown }>;

/** `joined` has the left side's columns and order, and `right` offers the other side's. */
export function joinRelations(
  scope: Scope,
  sides: readonly [Relation, Relation],
  keys: Keys,
  type: Join['type'],
): { joined: Draft; right: Draft } {
  const { join } = scope.dialect;
  const left = sides[0].scan();
  if ('using' in join) return joinByName(scope, join, [left, sides[1].scan()], keys, type);

  const right = sides[1].scan(
    foldName(sides[0].name) === foldName(sides[1].name) ? scope.freeName('other') : undefined,
  );
  const on = (): Sql =>
    allOf(keys.map((key) => join.on(termOf(left, key.left).render(true), termOf(right, key.right).render(true))));
  return { joined: { ...left, joins: [{ type, source: right.from, ...(keys.length > 0 && { on }) }] }, right };
}

/** Each side becomes a subquery with like-named columns to match on. All their other names differ. */
function joinByName(
  scope: Scope,
  join: Using,
  [left, right]: readonly [Draft, Draft],
  keys: Keys,
  type: Join['type'],
): { joined: Draft; right: Draft } {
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
    const part = (term: Term, opposite: Term, index: number): Term =>
      makeTerm('computed', POSITION, (qualified) => ({
        sql: join.using(term.render(qualified), opposite)[index] as Sql,
      }));
    return join.using({ ...own, sql: sql`` }, other).map((_, index) => {
      const name = claim('match');
      leftColumns.set(name, part(own, other, index));
      rightColumns.set(name, part(other, own, index));
      return name;
    });
  });
  const leftSide = scope.seal({ ...left, role: 'left_side', columns: leftColumns }).scan();
  const rightSide = scope.seal({ ...right, role: 'right_side', columns: rightColumns, order: [] }).scan();
  // Both sides are rendered, so that each learns to select the column.
  const using = (): Sql[] =>
    matched.map((name) => [leftSide, rightSide].map((side) => termOf(side, name).render(false).sql)[0] as Sql);

  return {
    joined: {
      ...leftSide,
      columns: new Map([...left.columns.keys()].map((name) => [name, termOf(leftSide, name)])),
      sourceNames: [...leftSide.sourceNames, ...rightSide.sourceNames],
      joins: [{ type, source: rightSide.from, ...(keys.length > 0 && { using }) }],
    },
    right: {
      ...rightSide,
      columns: new Map([...rightNames].map(([name, own]) => [name, termOf(rightSide, own)])),
      order: right.order.map((key, index) => ({ ...key, term: termOf(rightSide, orderNames[index] as string) })),
    },
  };
}
