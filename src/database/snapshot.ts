/** Writes what a database really runs as text that is the same on every machine, for a snapshot test. */

import { escapeControls } from '../common/wording.js';
import { dialectNamed } from '../compile/dialects/index.js';
import { statementText } from '../compile/to-sql.js';
import { OWN_PREFIX, type QueryEngine, type RunOptions } from '../engines/engine.js';
import { ruleOutcomes, sourceSummary } from '../exec/explanation.js';
import { namesOf } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { objectWriter } from '../present/json.js';
import type { DialectName } from '../sql/dialect.js';
import type { QueryRunner } from './query-runner.js';

export interface SnapshotOptions extends RunOptions {
  /** Adds the result, with a line of JSON for each row. */
  readonly rows?: boolean | undefined;
}

/** These find the names of indexes in each engine's own plan. DuckDB and ClickHouse name none there. */
const INDEX_NAMES: Partial<Record<DialectName, RegExp>> = {
  sqlite: /USING (?:COVERING )?INDEX (.+?)(?: \([^()]*\)| LEFT-JOIN| FOR IN-OPERATOR)*$/gm,
  postgres: /(?:Scan (?:Backward )?using|Bitmap Index Scan on) ("(?:[^"]|"")*"|\S+)/g,
};

/** @internal */
export async function snapshotOf(
  runner: QueryRunner<QueryEngine>,
  plan: Plan,
  { rows, ...options }: SnapshotOptions,
): Promise<string> {
  const { executor } = runner;
  const { dialect } = executor.engine;
  const { physical, enginePlan } = await executor.explain(plan, options);
  const { statement, inputs } = physical;
  const labels = statement.parameters.map((value, index) =>
    inputs.some((input) => input === value) ? 'partial states' : statement.labels[index],
  );
  const indexes = Array.from(enginePlan.matchAll(INDEX_NAMES[dialect] ?? /(?!)/g), ([, name = '']) => name);
  const lists = {
    rules: namesOf(ruleOutcomes(physical).filter(({ applied }) => applied)),
    indexes: [...new Set(indexes)].filter((name) => !name.startsWith(OWN_PREFIX)).sort(),
    rollups: sourceSummary(physical).used,
  };
  const comments = Object.entries(lists).map(([title, names]) => `${title}: ${names.join(', ') || 'none'}`);
  if (rows) {
    const lines: string[] = [];
    const objectOf = objectWriter(statement.columns, String);
    for await (const batch of runner.batches(plan, { ...options, largeIntegers: true }))
      lines.push(...batch.map((row) => objectOf(row.map(withoutNoise))));
    // Without a sort, the order of rows is the engine's own choice.
    comments.push(`rows: ${lines.length}`, ...(statement.isOrdered ? lines : lines.sort()));
  }
  return (
    statementText({ ...statement, labels }, dialectNamed(dialect)) +
    comments.map((line) => `-- ${escapeControls(line)}\n`).join('')
  );
}

/** The last digits of a mean depend on the order of adding, and so on the cores. A decimal of up to 15 digits stays whole. */
function withoutNoise(value: unknown): unknown {
  const isExact = typeof value !== 'number' || Number.isSafeInteger(value) || Number(value.toPrecision(15)) === value;
  return isExact ? value : Number(value.toPrecision(12));
}
