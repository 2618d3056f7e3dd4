/** `keyfold/dsl`: all that builds pipelines and compiles them. It does no I/O, so it works in a browser. */

export type { CompiledSQL, SQLOptions } from './compile/to-sql.js';
export type { Aggregate, Field, GlobalAggregate } from './dsl/aggregate.js';
export { CoGroupByKey } from './dsl/co-group-by-key.js';
export type { AnyCollection, Collection, Columns } from './dsl/collection.js';
export { Combine } from './dsl/combine.js';
export { Count, type PerElement } from './dsl/count.js';
export { Create } from './dsl/create.js';
export { Distinct, type DistinctRows } from './dsl/distinct.js';
export { type Expr, param } from './dsl/expr.js';
export { Max, Min } from './dsl/extremes.js';
export { fromKysely } from './dsl/from-kysely.js';
export { GroupByKey } from './dsl/group-by-key.js';
export { Mean } from './dsl/mean.js';
export { type Fit, type Normalization, Normalize, type WithBounds } from './dsl/normalize.js';
export type { Composite, Row, Schema } from './dsl/schema.js';
export { Sum } from './dsl/sum.js';
export { table } from './dsl/table.js';
export { Top, type TopRows } from './dsl/top.js';
export type { Transform } from './dsl/transform.js';
export type { Column } from './plan/columns.js';
export { type ErrorCode, KeyfoldError } from './plan/errors.js';
export type { CombineFn } from './plan/nodes.js';
export type { ColumnType, ScalarType } from './plan/types.js';
export { parseQuery } from './saved/parse.js';
export { snapshot } from './saved/snapshot.js';
export { stringifyQuery } from './saved/stringify.js';
export type { DialectName } from './sql/words.js';
