/** Passes plans to the executor, and runs the extra queries that warnings and hints need before and after. */

import { Declined } from '../common/reason.js';
import type { Explanation, Load, QueryOptions, RunOptions } from '../engines/engine.js';
import { textOrderWarnings } from '../engines/text-order.js';
import type { Executor } from '../exec/executor.js';
import { ruleOutcomes, sourceSummary } from '../exec/explanation.js';
import type { AggregateMatch } from '../optimizer/partial-aggregate.js';
import { namesOf } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { warningsOf } from '../plan/warnings.js';
import { headingsOf } from '../present/headings.js';
import { type LineFormat, type Lines, withHeader } from '../present/lines.js';
import { emptyInputHint } from './warnings/empty-input.js';
import { checkFillSize } from './warnings/fill-size.js';
import { castWarnings } from './warnings/lossy-casts.js';
import { omittedValueWarnings } from './warnings/omitted-values.js';
import { utcDayHints } from './warnings/utc-days.js';
import { wholeDayHints } from './warnings/whole-days.js';

export interface Listeners {
  onWarning(message: string): void;
  readonly onHint: ((message: string) => void) | undefined;
}

export class QueryRunner {
  readonly executor: Executor;
  readonly listeners: Listeners;

  constructor(executor: Executor, listeners: Listeners) {
    this.executor = executor;
    this.listeners = listeners;
  }

  async all<Row>(plan: Plan, options: RunOptions): Promise<Row[]> {
    await this.#check(plan, options);
    const rows = await this.executor.all(plan, options, rowMaker<Row>(plan));
    await this.#hintIfEmpty(plan, options, rows[0] ? Object.values(rows[0]) : undefined);
    return rows;
  }

  async *batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    await this.#check(plan, options);
    let first: unknown[] | undefined;
    for await (const rows of this.executor.batches(plan, options)) {
      first ??= rows[0];
      yield rows;
    }
    await this.#hintIfEmpty(plan, options, first);
  }

  async *lines(plan: Plan, options: QueryOptions, format: LineFormat): AsyncIterable<Lines> {
    await this.#check(plan, options);
    let first: unknown[] | undefined;
    const body = this.executor.lines(plan, options, format, (rows) => {
      first ??= rows[0];
    });
    yield* withHeader(headingsOf(plan), body, format);
    await this.#hintIfEmpty(plan, options, first);
  }

  async save(plan: Plan, options: RunOptions, startLoad: () => Promise<Load>): Promise<number> {
    await this.#check(plan, {});
    const rows = await this.executor.save(plan, options, startLoad);
    await this.#hintIfEmpty(plan, {});
    return rows;
  }

  async explain(plan: Plan, options: RunOptions): Promise<Explanation> {
    const { physical, statement, enginePlan } = await this.executor.explain(plan, options);
    const { combined, ...rollups } = sourceSummary(physical);
    const isUnserved = (match: AggregateMatch): boolean =>
      !physical.inputs.some(
        ({ position, source }) => position === match.position && (source.kind === 'rollup' || source.kind === 'file'),
      );
    const wanted = await this.executor.planner.wantedRollups(plan, isUnserved);
    return {
      sql: statement.sql,
      parameters: statement.parameters,
      plan: enginePlan,
      rollups: { ...rollups, wanted: wanted.flatMap((each) => (each instanceof Declined ? [] : each)) },
      combined,
      rules: ruleOutcomes(physical),
    };
  }

  /** Plans every query that a run of the pipeline would make. */
  async dryRun(plan: Plan): Promise<void> {
    await this.#check(plan, {});
    await this.executor.dryRun(plan, {});
  }

  async #check(plan: Plan, options: RunOptions): Promise<void> {
    const { onWarning, onHint } = this.listeners;
    const run = this.#prober(options);
    await checkFillSize(plan, run);
    const lost = await castWarnings(plan, run);
    for (const warning of [...warningsOf(plan), ...textOrderWarnings(plan), ...lost]) onWarning(warning);
    for (const warning of await omittedValueWarnings(plan, run)) onWarning(warning);
    if (onHint) for (const hint of [...wholeDayHints(plan), ...utcDayHints(plan)]) onHint(hint);
  }

  async #hintIfEmpty(plan: Plan, options: RunOptions, firstRow?: readonly unknown[]): Promise<void> {
    const { onHint } = this.listeners;
    const hint =
      onHint && (await emptyInputHint(plan, firstRow, this.#prober(options), !this.executor.hasUnloadedFiles));
    if (hint) onHint(hint);
  }

  #prober({ signal, combine }: RunOptions): (probe: Plan) => Promise<unknown[][]> {
    return (probe) => this.executor.all(probe, { signal, combine }, (values) => values);
  }
}

export function rowMaker<Made>(plan: Plan): (values: unknown[]) => Made {
  const names = namesOf(plan.columns);
  // A copy of this object has each name as an own property already, so assigning to `__proto__` sets no prototype.
  const blank = Object.fromEntries(names.map((name) => [name, null]));
  return (values) => {
    const row: Record<string, unknown> = { ...blank };
    for (let index = 0; index < names.length; index++) row[names[index] as string] = values[index];
    return row as Made;
  };
}
