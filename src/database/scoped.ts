/**
 * A scoped database is an ordinary one on an engine that shows only some rows. The planner asks that engine to restrict
 * each plan, so the queries behind warnings and hints are restricted just as the pipeline is.
 */

import { checkName, checkOptions, invalid, isRecord } from '../common/arguments.js';
import { at, hasCode, KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { checkZone } from '../common/zones.js';
import type { Statement } from '../compile/statement.js';
import { tablePlan } from '../dsl/table.js';
import type {
  CurrentSchema,
  QueryEngine,
  QueryOptions,
  StoredColumn,
  StoredTable,
  TableInfo,
} from '../engines/engine.js';
import { contradiction } from '../engines/errors.js';
import { Executor } from '../exec/executor.js';
import { call } from '../functions/call.js';
import { inZone } from '../functions/in-zone.js';
import { restrictRows } from '../optimizer/row-security.js';
import { foldName } from '../plan/columns.js';
import { type Expression, literal, reference } from '../plan/expressions.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import { mapExpressions } from '../plan/parameters.js';
import { isWhole, type ScalarType } from '../plan/types.js';
import { scalarFromText, typeOfValue } from '../plan/values.js';
import { nodesOf } from '../plan/walk.js';
import { counted } from './hints/prober.js';

type Value = string | number | bigint | boolean;

export interface ScopeOptions {
  /** The value that each of these columns must have, in every table. */
  readonly where: Readonly<Record<string, Value>>;
  /** The tables that may lack those columns, and are then read whole. */
  readonly shared?: readonly string[] | undefined;
  /** The IANA zone of every step that does not name its own. */
  readonly timeZone?: string | undefined;
}

interface Condition {
  readonly column: string;
  readonly value: Value;
  readonly shared: readonly string[];
}

/** Catalogs describe every tenant's rows, and keyfold's own tables hold their totals. */
const CATALOG_TABLE = /^(?:_keyfold|_litestream|sqlite|duckdb|pragma)_/i;
const CATALOG_SCHEMA = /^(?:pg_.*|information_schema|system)$/i;

const squashed = (name: string): string => name.replace(/[_ -]/g, '').toLowerCase();

/** A pipeline keeps its plans for this many scopes, or zones. */
const MAX_VARIANTS = 256;

type Variants = WeakMap<Plan, Map<string, Plan>>;

/** An app makes a scope for each request, so these belong to a version of a schema. The planner knows a plan by its identity. */
const CACHES = new WeakMap<object, { readonly tables: Map<string, StoredTable>; readonly plans: Variants }>();
const IN_ZONES: Variants = new WeakMap();

function remember(variants: Variants, plan: Plan, key: string, variant: Plan): Plan {
  const own = variants.get(plan) ?? new Map<string, Plan>();
  if (own.size >= MAX_VARIANTS) own.delete(own.keys().next().value as string);
  variants.set(plan, own.set(key, variant));
  return variant;
}

/** @internal */
export function outOfScope(message: string): KeyfoldError {
  return new KeyfoldError('OUT_OF_SCOPE', message);
}

/** @internal */
export class ScopedEngine implements QueryEngine {
  readonly dialect: QueryEngine['dialect'];
  readonly unscoped: QueryEngine;
  readonly executor: Executor<QueryEngine>;
  readonly #whole: Executor<QueryEngine>;
  readonly #conditions: readonly Condition[];
  readonly #timeZone: string | undefined;
  readonly #key: string;

  constructor(parent: Executor<QueryEngine>, options: ScopeOptions) {
    const { where, shared = [], timeZone } = checkOptions(options, ['where', 'shared', 'timeZone']);
    if (!isRecord(where) || Object.keys(where).length === 0)
      throw invalid('A scope needs a condition, as { where: { tenant_id: 7 } }.');
    if (!Array.isArray(shared)) throw invalid(`The option shared is a list of tables, not ${quote(shared)}.`);
    const outer = parent.engine instanceof ScopedEngine ? parent.engine : undefined;
    const earlier = outer ? outer.#conditions : [];
    // An earlier condition keeps its own list, so a narrower scope can share nothing more than it does.
    const names = [...(earlier.at(-1)?.shared ?? []), ...shared.map((name) => checkName(name, 'table'))];
    const own = Object.entries(where).map(([column, value]): Condition => {
      if (['string', 'bigint', 'boolean'].includes(typeof value) || Number.isSafeInteger(value))
        return { column, value: value as Value, shared: names };
      throw invalid(`The scope's ${quote(column)} must be text, a whole number or a boolean, not ${quote(value)}.`);
    });
    this.#conditions = [...earlier, ...own];
    this.#timeZone = timeZone !== undefined ? checkZone(timeZone) : outer ? outer.#timeZone : undefined;
    this.#whole = outer ? outer.#whole : parent;
    this.#key = JSON.stringify(
      this.#conditions.map(({ column, value, shared }) => [column, typeof value, String(value), shared]),
    );
    this.unscoped = this.#whole.engine;
    this.dialect = parent.engine.dialect;
    this.executor = new Executor(this, parent.tuning, parent.sources);
  }

  inZone(plan: Plan): Plan {
    const zone = this.#timeZone;
    if (zone === undefined) return plan;
    return (
      IN_ZONES.get(plan)?.get(zone) ??
      remember(
        IN_ZONES,
        plan,
        zone,
        mapExpressions(plan, (expression) => inZone(expression, zone)),
      )
    );
  }

  get inTransaction(): boolean | undefined {
    return this.unscoped.inTransaction;
  }

  async dataVersion(): Promise<string | undefined> {
    return this.unscoped.dataVersion?.();
  }

  async schema(): Promise<CurrentSchema> {
    const schema = await this.unscoped.schema();
    return { ...schema, restrict: (plan) => this.#restrict(plan, schema.identity ?? schema) };
  }

  all<Row>(statement: Statement, options: QueryOptions, make: (values: unknown[]) => Row): Promise<Row[]> {
    return this.unscoped.all(statement, options, make);
  }

  batches(statement: Statement, options: QueryOptions): AsyncIterable<unknown[][]> {
    return this.unscoped.batches(statement, options);
  }

  /** Only SQLite's plan has no estimates, which come from the rows of every tenant. */
  async explain(statement: Statement): Promise<string> {
    return this.dialect === 'sqlite' ? this.unscoped.explain(statement) : '';
  }

  async table(name: string): Promise<StoredTable> {
    const stored = await this.#stored(name);
    this.#conditionsOn(tablePlan(name, []), stored);
    return stored;
  }

  async tables(): Promise<TableInfo[]> {
    const infos: TableInfo[] = [];
    for (const info of await this.unscoped.tables()) {
      const table = await this.table(info.name).catch((error) =>
        hasCode(error, 'OUT_OF_SCOPE') || info.columns.length === 0 ? undefined : Promise.reject(error),
      );
      if (!table) continue;
      const count = counted(tablePlan(info.name, info.columns.slice(0, 1).map(withoutExamples)));
      const [rows] = info.rows === undefined ? [] : await this.executor.all(count, {}, ([found]) => Number(found));
      infos.push({ ...info, columns: table.columns, rows, sources: [] });
    }
    return infos;
  }

  /** The connection belongs to the whole database. */
  async close(): Promise<void> {}

  async #restrict(plan: Plan, version: object): Promise<Plan> {
    const cache = CACHES.get(version) ?? { tables: new Map<string, StoredTable>(), plans: new WeakMap() };
    const known = cache.plans.get(plan)?.get(this.#key);
    if (known) return known;
    CACHES.set(version, cache);
    const conditions = new Map<Plan, Expression[]>();
    for (const node of nodesOf(plan)) {
      if (node.kind === 'subquery' || (node.kind === 'table' && node.file))
        throw outOfScope('A scoped database cannot restrict a file or a Kysely select. Read a table.');
      if (node.kind !== 'table') continue;
      const stored = cache.tables.get(node.name) ?? (await this.#stored(node.name));
      cache.tables.set(node.name, stored);
      conditions.set(node, this.#conditionsOn(node, stored));
    }
    return remember(cache.plans, plan, this.#key, restrictRows(plan, conditions));
  }

  async #stored(name: string): Promise<StoredTable> {
    if (this.#whole.files.has(foldName(name))) throw outOfScope('A scoped database cannot read an attached file.');
    const table = await this.unscoped.table(name).catch((error) => {
      // The usual message lists the other tables.
      throw hasCode(error, 'UNKNOWN_TABLE') ? new KeyfoldError(error.code, `There is no table ${quote(name)}.`) : error;
    });
    const { schema = '', name: own } = table.place ?? { name: table.name };
    if (CATALOG_TABLE.test(own) || CATALOG_SCHEMA.test(schema))
      throw outOfScope(`A scoped database cannot read the catalog table ${quote(name)}.`);
    return { name: table.name, columns: table.columns.map(withoutExamples) };
  }

  #conditionsOn(table: TablePlan, stored: StoredTable): Expression[] {
    // SQLite ignores the case of ASCII letters in names, and of no others.
    const spelling = (name: string): string => (this.dialect === 'sqlite' ? name.replace(/[A-Z]/g, foldName) : name);
    return this.#conditions.flatMap(({ column, value, shared }) => {
      const isIt = ({ name }: { name: string }): boolean => spelling(name) === spelling(column);
      const real = stored.columns.find(isIt);
      // A shared table with a column of nearly that name would show every tenant's rows.
      const near = real ? undefined : stored.columns.find(({ name }) => squashed(name) === squashed(column));
      if (near)
        throw outOfScope(
          `Table ${quote(table.name)} has no column ${quote(column)} to scope it by. Did you mean ${quote(near.name)}?`,
        );
      if (!real && shared.some((name) => spelling(name) === spelling(table.name))) return [];
      if (!real)
        throw outOfScope(
          `Table ${quote(table.name)} has no column ${quote(column)} to scope it by. If all may read it, list it in shared.`,
        );
      const type = real.untyped || real.isSampled ? typeOfValue(value) : real.type;
      const declared = table.columns.find(isIt) ?? { name: real.name, type, nullable: true };
      // Another type could round or convert the values, so that several tenants had the same.
      if (declared.epoch || (declared.type !== type && !(isWhole(declared.type) && isWhole(type))))
        throw contradiction(table.name, declared.name, `sets the scope, so it must be declared as ${type}.`);
      return call('eq', [reference(declared), at(`The scope's ${quote(column)}`, () => valueAs(value, type))]);
    });
  }
}

/** Text is read by the column's type, as it comes from a URL, but only in the one spelling that gives it back. */
function valueAs(value: Value, type: ScalarType): Expression {
  const read =
    typeof value === 'string'
      ? scalarFromText(value, type)
      : typeof value === 'bigint' && type === 'integer'
        ? Number(value)
        : value;
  return literal(String(read) === String(value) ? read : value, type);
}

/** What a load has recorded of a column may quote any tenant's values. */
function withoutExamples<Of extends TableInfo['columns'][number] & Pick<StoredColumn, 'conventions'>>(column: Of): Of {
  const { refusal: _, ...conventions } = column.conventions ?? {};
  return { ...column, whyText: undefined, inexact: undefined, conventions };
}
