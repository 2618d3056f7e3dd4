/** `keyfold/dsl`: all that builds pipelines and compiles them. It does no I/O, so it works in a browser. */

export type { PerElement } from './aggregates/count.js';
export * from './aggregates/index.js';
export type { Aggregate, Field, GlobalAggregate } from './aggregates/transforms.js';
export type { CompiledSQL, SQLOptions } from './compile/to-sql.js';
export { CoGroupByKey } from './dsl/co-group-by-key.js';
export type { AnyCollection, Collection, Columns } from './dsl/collection.js';
export { Combine } from './dsl/combine.js';
export { Create } from './dsl/create.js';
export { Distinct, type DistinctRows } from './dsl/distinct.js';
export { type Expr, param } from './dsl/expr.js';
export { fromKysely } from './dsl/from-kysely.js';
export { type Fit, type Normalization, Normalize, type WithBounds } from './dsl/normalize.js';
export { table } from './dsl/table.js';
export { Top, type TopRows } from './dsl/top.js';
export type { Column } from './plan/columns.js';
export { type ErrorCode, KeyfoldError } from './plan/errors.js';
export type { CombineFn } from './plan/nodes.js';
export type { Composite, Row, Schema } from './plan/schema.js';
export type { Transform } from './plan/transform.js';
export type { ColumnType, ScalarType } from './plan/types.js';
export { parseQuery } from './saved/parse.js';
export { snapshot } from './saved/snapshot.js';
export { stringifyQuery } from './saved/stringify.js';
export type { DialectName } from './sql/words.js';
export { columnsNamedIn } from './syntax/names.js';
