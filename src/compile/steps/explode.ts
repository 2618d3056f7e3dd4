/** Joins each row to the items of its list. An item is read as `field` reads one: a string without its quotes, and any other value as JSON. */

import { arrayIn } from '../../functions/lists.js';
import type { ExplodePlan } from '../../plan/nodes.js';
import { type ByEngine, forEngine } from '../../sql/dialect.js';
import { type Sql, sql } from '../../sql/tree.js';
import { storedType } from '../dialects/wire.js';
import { ascending, type Join, makeTerm, POSITION, type QueryBlock, termOf } from '../query-block.js';
import type { Scope } from '../scope.js';

/** Returns the join that adds the items to a row, an item as text, and its position in the list. */
type Items = (array: Sql, name: string) => Join & { readonly text: Sql; readonly place: Sql };

function lateral(items: (json: Sql) => Sql): Items {
  return (array, name) => ({
    keyword: 'cross join lateral',
    source: sql`${items(sql`cast(${array} as json)`)} with ordinality as ${sql.id(name)}("value", "place")`,
    text: sql.id(name, 'value'),
    place: sql.id(name, 'place'),
  });
}

const ITEMS: ByEngine<Items> = {
  sql: lateral((json) => sql`json_array_elements_text(${json})`),
  duckdb: lateral((json) => sql`unnest(json_extract_string(${json}, '$[*]'))`),
  sqlite: (array, name) => {
    const [type, value] = [sql.id(name, 'type'), sql.id(name, 'value')];
    return {
      keyword: 'cross join',
      source: sql`json_each(${array}) as ${sql.id(name)}`,
      text: sql`iif(${type} in ('true', 'false'), ${type}, cast(${value} as text))`,
      place: sql.id(name, 'key'),
    };
  },
  clickhouse: (array) => {
    const items = sql`JSONExtractArrayRaw(ifNull(${array}, '[]'))`;
    return {
      keyword: 'array join',
      source: sql`${items} as _keyfold_item, arrayEnumerate(${items}) as _keyfold_index`,
      text: sql`multiIf(_keyfold_item = 'null', null, startsWith(_keyfold_item, '"'), JSONExtractString(_keyfold_item), _keyfold_item)`,
      place: sql`_keyfold_index`,
    };
  },
};

export function explode({ input, column }: ExplodePlan, scope: Scope): QueryBlock {
  const { dialect } = scope;
  // Without an order of their own, the rows' first items would all come before their second ones.
  const rows = scope.withOrder(scope.relationOf(input).scan());
  const list = termOf(rows, column);
  const name = scope.freeName('item');
  const { text, place, ...join } = forEngine(ITEMS, dialect)(arrayIn(list, dialect), name);
  const type = list.element ?? { type: 'text', nullable: true };
  // SQLite's own lists hold values as they are stored, but for a bigint. Those of other engines hold text.
  const isNative = dialect.name === 'sqlite' && list.element && type.type !== 'bigint';
  const typed = storedType(type) === 'text' ? text : dialect.cast(text, storedType(type));
  const item = makeTerm('computed', type, { sql: isNative ? sql.id(name, 'value') : typed });
  return {
    ...rows,
    role: 'exploded',
    joins: [{ ...join, reads: [list] }],
    columns: new Map(rows.columns).set(column, item),
    order: [...rows.order, ascending(makeTerm('column', POSITION, { sql: place }))],
  };
}
