/** Turns a pipeline into a select that an app's Kysely can extend. */
import type {
  ControlledTransaction,
  Kysely,
  OperationNode,
  SelectQueryBuilder,
  SelectQueryNode,
  SqlBool,
  Transaction,
} from 'kysely';
import { checkOptions, invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { forTarget } from '../compile/dialects/index.js';
import { dialectOf } from '../compile/kysely-dialect.js';
import { expression, identifier, list, raw, value } from '../compile/kysely-nodes.js';
import { compile } from '../compile/statement.js';
import { layOut, type SqlText } from '../compile/text.js';
import { among, freeName, namesOf } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { BaseOf, Composite, ValueOf } from '../plan/schema.js';
import { requireValues } from '../plan/unbound.js';
import type { Target } from '../sql/capabilities.js';
import { sql } from '../sql/tree.js';
import { keepingOrder } from './kysely-order.js';

/** Each class is listed, because the compiler cannot infer `DB` through a subclass. */
export type AppKysely<DB> =
  Kysely<DB> | Transaction<DB> | ControlledTransaction<DB, string[]> | ControlledTransaction<DB>;

/** A Kysely instance or transaction, or a keyfold database. */
export type KyselyHost<DB> = AppKysely<DB> | { readonly '~kysely': Kysely<DB> };

export interface ToKyselyOptions<CamelCase extends boolean = boolean> {
  /** Names the columns in camel case, as a Kysely with CamelCasePlugin returns them. */
  readonly camelCase?: CamelCase;
  /** The SQLite driver under the Kysely. The default is `'better-sqlite3'`. */
  readonly target?: Target | undefined;
}

/** The app's driver reads these rows, not keyfold, so they have SQLite's own forms. */
type DriverValue<Type> = Type extends Composite
  ? string | Extract<ValueOf<Type>, null>
  : BaseOf<Type> extends 'boolean'
    ? SqlBool | Extract<ValueOf<Type>, null>
    : BaseOf<Type> extends 'bigint'
      ? number | ValueOf<Type>
      : ValueOf<Type>;

type Camel<Name> = Name extends `${infer Head}_${infer Tail}` ? `${Head}${Capitalize<Camel<Tail> & string>}` : Name;

type DriverRow<S, CamelCase> = {
  [Name in keyof S as CamelCase extends true ? Camel<Name> : Name]: DriverValue<S[Name]>;
} & {};

export type KyselySelect<DB, S, CamelCase> = SelectQueryBuilder<
  DB & { result: DriverRow<S, CamelCase> },
  'result',
  DriverRow<S, CamelCase>
>;

/** Matches the names that CamelCasePlugin returns unchanged. */
const SURVIVES_RENAMING = /^[a-z][a-z0-9]*(?:[A-Z][a-z0-9]+)*[A-Z]?$/;

export function toKysely<DB, S, CamelCase>(
  plan: Plan,
  host: KyselyHost<DB>,
  options: unknown,
): KyselySelect<DB, S, CamelCase> {
  const { camelCase, target } = checkOptions(options, ['camelCase', 'target']);
  const kysely = (
    typeof host === 'object' && host !== null && '~kysely' in host ? host['~kysely'] : host
  ) as Kysely<unknown>;
  if (typeof kysely?.selectFrom !== 'function') throw invalid(`toKysely needs a Kysely instance, not ${quote(host)}.`);

  const { capabilities, ...own } = forTarget(dialectOf(kysely), target);
  // Kysely writes the placeholders, so the parameters cannot be packed into one.
  const dialect = { ...own, capabilities: capabilities && { ...capabilities, maxParameters: Infinity } };
  const statement = compile(plan, { dialect });
  if (statement.functions.length > 0) {
    throw new KeyfoldError(
      'UNSUPPORTED',
      'A CombineFn runs only through db.run, db.stream and db.save, which register it.',
    );
  }
  if (statement.usesRegexp && dialect.name === 'sqlite') {
    throw new KeyfoldError(
      'UNSUPPORTED',
      'On SQLite, regular expressions run only through db.run, db.stream and db.save, which register them.',
    );
  }
  requireValues(statement.parameters);

  const names = plan.columns.map(({ name }) => (camelCase ? toCamelCase(name) : name));
  const altered = renamesColumns(kysely) && names.find((name) => !SURVIVES_RENAMING.test(name));
  if (altered) {
    const remedy = SURVIVES_RENAMING.test(toCamelCase(altered))
      ? 'Pass { camelCase: true }'
      : 'Derive it under a plain name';
    throw invalid(
      `This Kysely's plugin would rename column ${quote(altered)}, and its type would not show it. ${remedy}.`,
    );
  }
  const selected = plan.columns.map((column, index) => {
    const name = identifier(names[index] as string);
    // Each use of the name becomes a Kysely node, which a plugin can rename.
    const converted = dialect.forDriver?.({ ...column, sql: sql.val(name) });
    return raw`${converted ? joinFragments(layOut(converted, dialect), () => name) : name} as ${name}`;
  });
  // The pipeline is embedded as text, which plugins cannot change. Only the names that it is given here pass through
  // them.
  const from = (text: SqlText, ...hidden: string[]): SelectQueryBuilder<never, never, unknown> => {
    const table = identifier('keyfold_pipeline');
    const header = raw`${table}(${list([...names, ...hidden].map(identifier))})`;
    const columns = list([...selected, ...hidden.map(identifier)]);
    const renamed = raw`(with ${header} as (${joinFragments(text, value)}) select ${columns} from ${table})`;
    return kysely.selectFrom(expression(renamed, 'result')) as never;
  };
  const numbered = (): SelectQueryNode => {
    const numberedAs = freeName('keyfoldrow', among([...names, ...namesOf(plan.columns)]));
    const ofResult = (name: string): OperationNode => raw`${identifier('result')}.${identifier(name)}`;
    return from(compile(plan, { dialect, numberedAs }), numberedAs)
      .select(names.map((name) => expression(ofResult(name), name)))
      .orderBy(expression(ofResult(numberedAs)))
      .toOperationNode();
  };
  const select = from(statement).selectAll('result' as never);
  return (statement.isOrdered ? select.withPlugin(keepingOrder(numbered)) : select) as KyselySelect<DB, S, CamelCase>;
}

/** Turns the text into a Kysely expression. It has no name nodes, so no plugin can rename anything in it. */
function joinFragments({ fragments, parameters }: SqlText, wrap: (each: unknown) => OperationNode): OperationNode {
  return { ...raw(fragments), parameters: parameters.map(wrap) } as OperationNode;
}

function toCamelCase(name: string): string {
  return name.replace(/_+(.?)/g, (_match, letter: string) => letter.toUpperCase());
}

function renamesColumns(kysely: Kysely<unknown>): boolean {
  return !kysely.selectNoFrom(expression(raw`1`, 'aProbe')).compile().sql.includes('aProbe');
}
