/** Passes plans to the executor, and runs the extra queries that warnings and hints need before and after. */

import { Declined } from '../common/reason.js';
import type { Engine, Explanation, Load, QueryEngine, QueryOptions, RunOptions } from '../engines/engine.js';
import { textOrderWarnings } from '../engines/text-order.js';
import type { Executor } from '../exec/executor.js';
import { ruleOutcomes, sourceSummary } from '../exec/explanation.js';
import type { PlanOptions } from '../exec/planner.js';
import type { AggregateMatch } from '../optimizer/partial-aggregate.js';
import { namesOf } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { warningsOf } from '../plan/warnings.js';
import type { Hints } from './hints/hints.js';
import { checkFillSize } from './warnings/fill-size.js';
import { castWarnings } from './warnings/lossy-casts.js';
import { omittedValueWarnings } from './warnings/omitted-values.js';

export interface Listeners {
  onWarning(message: string): void;
  /** Without it, nothing looks for hints. */
  readonly hintsFor?: ((plan: Plan) => Hints) | undefined;
}

export class QueryRunner<Of extends QueryEngine = Engine> {
  readonly executor: Executor<Of>;
  readonly listeners: Listeners;

  constructor(executor: Executor<Of>, listeners: Listeners) {
    this.executor = executor;
    this.listeners = listeners;
  }

  async all<Row>(plan: Plan, options: RunOptions): Promise<Row[]> {
    await this.#check(plan, options);
    const [hints, make] = [this.listeners.hintsFor?.(plan), rowMaker<Row>(plan)];
    if (!hints) return this.executor.all(plan, options, make);
    const rows = await this.executor.all(plan, { ...options, onStates: hints.onStates }, (values) => {
      hints.onRow(values);
      return make(values);
    });
    await hints.report(this.executor, options);
    return rows;
  }

  batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    const { executor } = this;
    return this.iterate(plan, options, async function* (planning, onRows) {
      for await (const rows of executor.batches(plan, planning)) {
        onRows(rows);
        yield rows;
      }
    });
  }

  /** Yields a result in any form. `start` passes the rows that it sees to `onRows`, for the hints. */
  async *iterate<Item>(
    plan: Plan,
    options: QueryOptions,
    start: (planning: PlanOptions, onRows: (rows: unknown[][]) => void) => AsyncIterable<Item>,
  ): AsyncIterable<Item> {
    await this.#check(plan, options);
    const hints = this.listeners.hintsFor?.(plan);
    yield* start({ ...options, onStates: hints?.onStates }, (rows) => hints?.onRows(rows));
    await hints?.report(this.executor, options);
  }

  async save(plan: Plan, options: RunOptions, startLoad: () => Promise<Load>): Promise<number> {
    await this.#check(plan, {});
    // The result may replace a table that the probes read.
    await this.listeners.hintsFor?.(plan)?.report(this.executor, options);
    return this.executor.save(plan, options, startLoad);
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
      rollups: { ...rollups, wanted: wanted.flatMap((each) => (each instanceof Declined ? [] : each.rollup)) },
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
    const { onWarning } = this.listeners;
    const run = this.#prober(options);
    await checkFillSize(plan, run);
    const lost = await castWarnings(plan, run);
    for (const warning of [...warningsOf(plan), ...textOrderWarnings(plan), ...lost]) onWarning(warning);
    for (const warning of await omittedValueWarnings(plan, run)) onWarning(warning);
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
