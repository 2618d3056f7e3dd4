import { list } from '../aggregates/group-by-key.js';
import { request, resultOf } from '../aggregates/plan.js';
import { checkName, invalid, isRecord, nameList } from '../common/arguments.js';
import { type Column, checkDistinctNames, findColumn } from '../plan/columns.js';
import { enumOf } from '../plan/enums.js';
import { sharedKeyType } from '../plan/join.js';
import { type CoGroupPlan, freeze, type Plan } from '../plan/nodes.js';
import type {
  BadKey,
  Checked,
  Collision,
  Composite,
  IfKnown,
  Names,
  Plain,
  TypeOfColumn,
  UnknownColumn,
  ValueOf,
} from '../plan/schema.js';
import { type AnyCollection, Collection, planOf } from './collection.js';

type Member = AnyCollection | readonly [collection: AnyCollection, column: string];
type SchemaOf<M> = M extends readonly [infer Inner, string]
  ? SchemaOf<Inner>
  : M extends AnyCollection
    ? M['~schema']
    : never;
type ColumnOf<M> = M extends readonly [unknown, infer Name] ? Name : 'value';
type KeyType<M, Key> = M extends unknown ? TypeOfColumn<SchemaOf<M>, Key> : never;
type MemberProblem<M, Key> = M extends unknown
  ? BadKey<SchemaOf<M>, Key> | UnknownColumn<SchemaOf<M>, ColumnOf<M>>
  : never;

type CoGrouped<Members, Key extends string> = Plain<
  { [Name in Key]: KeyType<Members[keyof Members], Name> } & {
    [Name in keyof Members]: Composite<ValueOf<TypeOfColumn<SchemaOf<Members[Name]>, ColumnOf<Members[Name]>>>[]>;
  }
>;

export function coGroup(keys: readonly string[], members: CoGroupPlan['members']): Plan {
  if (keys.length === 0 || members.length === 0) throw invalid('CoGroupByKey needs a key and a collection.');
  const keyColumns = keys.map((name) =>
    members
      .map(({ input }) => findColumn(input.columns, name))
      .reduce(
        (a, b): Column => ({ name, type: sharedKeyType(a, b), nullable: a.nullable || b.nullable, ...enumOf(a, b) }),
      ),
  );
  const lists = members.map(({ name, input, column }) => ({
    name: checkName(name, 'column'),
    ...resultOf(request(list, [column]), input.columns, false),
  }));
  const columns = checkDistinctNames([...keyColumns, ...lists], 'Give the collection another name.');
  return freeze({ kind: 'coGroup', keys, members, columns });
}

/**
 * Each key of any of the collections, with one list of values for each collection.
 *
 * @example
 * CoGroupByKey.of({ sold: [sales, 'units'], goals: [targets, 'goal'] }, 'region');
 * // { region: string; sold: number[]; goals: number[] }
 */
export const CoGroupByKey = {
  /**
   * Groups several collections by the same keys. Each member is a collection and one of its columns, or just a
   * collection that has a `value` column. `keys` defaults to `'key'`.
   *
   * @example
   * CoGroupByKey.of({ sold: [sales, 'units'], goals: [targets, 'goal'] }, 'region');
   */
  of<const Members extends Record<string, Member>, const Key extends string = 'key'>(
    members: Checked<
      Members,
      IfKnown<Key, MemberProblem<Members[keyof Members], Key> | Collision<Key, keyof Members, 'Rename it'>, never>
    >,
    keys?: Names<Key>,
  ): Collection<IfKnown<Key, CoGrouped<Members, Key>>> {
    if (!isRecord(members)) throw invalid('CoGroupByKey needs named collections, as { emails, phones }.');
    const named = Object.entries(members).map(([name, member]) => {
      const [collection, column = 'value'] = Array.isArray(member) ? member : [member];
      return { name, input: planOf(collection), column: checkName(column, 'column') };
    });
    return new Collection(coGroup(nameList(keys ?? 'key'), named));
  },
};
