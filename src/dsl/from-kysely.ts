import { createQueryId, type OperationNode, type SelectQueryNode, SqliteQueryCompiler } from 'kysely';
import { invalid } from '../common/arguments.js';
import type { SqlText } from '../compile/text.js';
import { declareColumns } from '../plan/columns.js';
import { freeze } from '../plan/nodes.js';
import type { Checked, Declared } from '../plan/schema.js';
import type { DeclaredType } from '../plan/types.js';
import { Collection } from './collection.js';

interface Select<Output> {
  compile(): { readonly query: OperationNode };
  execute(): Promise<Output[]>;
}

/** Under CamelCasePlugin a select's own names are in snake case, so both spellings count. */
type Squashed<Name> = Name extends `${infer Head}_${infer Tail}`
  ? `${Lowercase<Head>}${Squashed<Tail> & string}`
  : Lowercase<Name & string>;

type SourceProblem<Output, S, Name = keyof S> = Name extends keyof S & string
  ? Squashed<Name> extends Squashed<keyof Output>
    ? null extends Output[Name & keyof Output]
      ? S[Name] extends `${string}?`
        ? never
        : `Column '${Name}' can be null, so its type needs a ?`
      : never
    : `The select has no column '${Name}'`
  : never;

/**
 * A Kysely select as a pipeline's source. The schema names its columns as its SQL does.
 *
 * @example
 * const paid = fromKysely(kysely.selectFrom('orders').select(['region', 'total']).where('paid', '=', 1), {
 *   region: 'text',
 *   total: 'real',
 * });
 */
export function fromKysely<Output, const S extends Record<string, DeclaredType>>(
  select: Select<Output>,
  schema: Checked<S, string extends keyof Output ? never : SourceProblem<Output, S>>,
): Collection<Declared<S>> {
  const query = typeof select?.compile === 'function' ? select.compile().query : undefined;
  if (query?.kind !== 'SelectQueryNode')
    throw invalid('fromKysely needs a Kysely select, such as kysely.selectFrom(…).selectAll().');
  return new Collection(
    freeze({ kind: 'subquery', ...asWritten(query as SelectQueryNode), columns: declareColumns(schema) }),
  );
}

/** No name may hold a NUL, so a NUL can mark the parameters. */
class CuttingCompiler extends SqliteQueryCompiler {
  protected override getCurrentParameterPlaceholder(): string {
    return '\0';
  }
}

function asWritten(select: SelectQueryNode): SqlText {
  const { sql, parameters } = new CuttingCompiler().compileQuery(select, createQueryId());
  return { fragments: sql.split('\0'), parameters };
}
