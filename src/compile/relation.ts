import type { DataType, TimeStorage } from '../plan/types.js';
import type { Dialect } from '../sql/dialect.js';
import type { Matching } from '../sql/fragment.js';
import { fromEpoch, fromUtcText } from '../sql/instants.js';
import { type Check, marked, type Sql, sql, type ViolationTests } from '../sql/tree.js';
import { makeTerm, POSITION, type QueryBlock, type Relation, startBlock, type Term } from './query-block.js';

/** What an engine knows of a stored column, beyond its declaration. */
export interface ColumnAdapter {
  readonly zoned?: boolean | undefined;
  readonly read?: ((column: Sql) => Sql) | undefined;
  readonly sumExactly?: ((column: Sql) => Sql) | undefined;
  readonly matching?: Matching | undefined;
  readonly collation?: string | undefined;
}

export interface RelationColumn extends DataType, ColumnAdapter, TimeStorage {
  /** Returns the tests for the ways in which a value may break the declaration. */
  readonly violations?: ((value: Sql) => ViolationTests) | undefined;
  /** Whether it holds times, and starts an index. */
  readonly isIndexed?: boolean | undefined;
  readonly weight?: number;
}

/** SQLite renames a subquery's column that is called true or false. */
export function nameInSubquery(column: string): string {
  return /^(?:true|false)$/i.test(column) ? `_keyfold_${column}` : column;
}

interface Shape {
  readonly types: ReadonlyMap<string, RelationColumn>;
  /** By default all columns are visible. */
  readonly visible?: readonly string[];
  readonly order?: readonly { column: string; descending: boolean }[];
  readonly sqlName?: ((column: string) => string) | undefined;
}

export function makeRelation(name: string, shape: Shape, dialect: Dialect): Relation {
  const { types, visible = [...types.keys()], order = [], sqlName = (column) => column } = shape;

  const termFor = (column: string, alias: string): Term => {
    const type: RelationColumn = types.get(column) ?? POSITION;
    const [own, weight] = [sqlName(column), type.weight ?? 1];
    const named = (check?: Check, indexed?: Sql): Sql =>
      marked(sql.id(alias, own), { column: { relation, name: own, weight, check, indexed } });
    const { violations } = type;
    const end = (which: string): Sql => sql`(select ${sql.raw(which)}(${sql.id(own)}) from ${sql.id(name)})`;
    const atEnds = violations && {
      alias,
      isOnce: true,
      violations: () => [end('min'), end('max')].flatMap(violations),
    };
    const reference = named(
      violations && { alias, violations: () => violations(named()) },
      type.isIndexed ? named(atEnds) : undefined,
    );
    const read = type.isUtc && dialect.name === 'sqlite' ? fromUtcText : type.read;
    const value = { sql: read?.(reference) ?? reference };
    return type.epoch
      ? makeTerm(
          'column',
          { type: type.type, nullable: type.nullable, zoned: true },
          { sql: fromEpoch(value, type.epoch, dialect) },
        )
      : Object.assign(makeTerm('column', type, value), {
          decimalSum: type.sumExactly?.(reference),
          stored: type.matching && { ...type.matching, sql: reference },
        });
  };
  const scan = (alias = name): QueryBlock => {
    const terms = new Map<string, Term>();
    const term = (column: string): Term => {
      const found = terms.get(column) ?? termFor(column, alias);
      terms.set(column, found);
      return found;
    };
    const sortKeys = order.map(({ column, descending }) => ({ term: term(column), descending }));
    const columns = new Map(visible.map((column) => [column, term(column)]));
    return { ...startBlock('selected', { name, alias }, columns, sortKeys), sourceNames: [...types.keys()] };
  };
  // The scan is cached, because blocks are immutable and a wide table may be read once for each of its columns.
  let own: QueryBlock | undefined;
  const relation = {
    name,
    scan: (alias?: string): QueryBlock => {
      if (alias !== undefined) return scan(alias);
      own ??= scan();
      return own;
    },
  };
  return relation;
}
