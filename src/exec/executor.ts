/** Runs logical plans. Every method plans in the same way, so `explain` describes what the others do. */

import { decline } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import type { Engine, Load, QueryEngine, QueryOptions } from '../engines/engine.js';
import type { PhysicalPlan } from '../optimizer/optimize.js';
import { foldName, scaleOfColumn } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import { nodesOf } from '../plan/walk.js';
import { Execution, type LoadedInputs } from './execution.js';
import { type Exclusions, inputKey, Planner, type PlanOptions, type StateSources, type Tuning } from './planner.js';
import type { FileTable } from './sources/file.js';

export class Executor<Of extends QueryEngine = Engine> {
  readonly engine: Of;
  readonly planner: Planner;
  readonly tuning: Tuning;
  readonly sources: StateSources | undefined;
  /** The tables that stand for files, by their folded names. */
  readonly files = new Map<string, FileTable>();

  constructor(engine: Of, tuning: Tuning, sources?: StateSources) {
    this.engine = engine;
    this.tuning = tuning;
    this.sources = sources;
    this.planner = new Planner(engine, tuning, this.files, sources);
  }

  /** Loads the rows of one attached file, or of all, and leaves ordinary tables. All but a query need that first. */
  async loadFiles(name?: string): Promise<void> {
    for (const [folded, file] of this.files) {
      file.lookups.clear();
      if (name !== undefined && foldName(name) !== folded) continue;
      await file.load(decline('needs_rows', 'the table is used for more than a query'));
      // The table is about to be written to, after which nothing is known of its values.
      if (name !== undefined && this.files.delete(folded)) await file.reader.close();
    }
  }

  get hasUnloadedFiles(): boolean {
    return [...this.files.values()].some(({ isLoaded }) => !isLoaded);
  }

  async close(): Promise<void> {
    await Promise.all([this.engine.close(), ...[...this.files.values()].map(({ reader }) => reader.close())]);
  }

  /** Each row is made from an array of JavaScript values, in the order of the plan's columns. */
  all<Row>(plan: Plan, options: PlanOptions, make: (values: unknown[]) => Row): Promise<Row[]> {
    return this.#run(plan, options, async ({ statement, stream }) => {
      if (!stream) return this.engine.all(statement, options, make);
      const rows: Row[] = [];
      for await (const batch of stream.batches(options)) rows.push(...batch.map(make));
      return rows;
    });
  }

  /** Runs an aggregate if states that are at hand or quick to read answer it. Otherwise it returns undefined. */
  async fromStates(plan: Plan, options: PlanOptions, mayReadAgain = false): Promise<unknown[][] | undefined> {
    const exclusions: Exclusions = { gaveUp: new Map() };
    const physical = await this.planner.plan(plan, options, exclusions);
    const { tables, inputs } = physical;
    if (
      tables.length > 0 ||
      inputs.length === 0 ||
      inputs.some(({ source, readsAgain }) => source.kind === 'scan' || (readsAgain && !mayReadAgain))
    )
      return undefined;
    const execution = new Execution(this.engine, physical);
    try {
      const isOpen = await execution.open(this.files, exclusions, { byKey: new Map() });
      return isOpen ? await this.engine.all(execution.statement, options, (values) => values) : undefined;
    } catch (error) {
      if (await execution.reasonToRetry(error)) return undefined;
      throw error;
    } finally {
      await execution.close();
    }
  }

  batches(plan: Plan, options: PlanOptions): AsyncIterable<unknown[][]> {
    return this.iterate(
      plan,
      options,
      ({ statement, stream }) => stream?.batches(options) ?? this.engine.batches(statement, options),
    );
  }

  /** Returns how many rows it wrote. */
  async save(plan: Plan, options: QueryOptions, startLoad: () => Promise<Load>): Promise<number> {
    let load: Load | undefined;
    try {
      const content = await this.#run(plan, { ...options, isSaved: true }, async ({ statement }) => {
        load ??= await startLoad();
        // A scale that a file merely happens to have must not bind the table's later rows.
        const isInferred = nodesOf(this.planner.withScales(plan)).some(
          (node) => node.kind === 'table' && node.columns.some((each) => each.scale !== scaleOfColumn(each)),
        );
        const columns = statement.columns.map((each) => (isInferred ? { ...each, scale: undefined } : each));
        return load.fill({ ...statement, columns });
      });
      return (await load?.commit(content)) ?? content.rows;
    } finally {
      await load?.close();
    }
  }

  /** Puts all in place as for a run, and then asks the engine for its own plan instead of the rows. */
  explain(
    plan: Plan,
    options: QueryOptions,
  ): Promise<{ physical: PhysicalPlan; statement: Statement; enginePlan: string }> {
    return this.#run(plan, options, async ({ physical, statement }) => ({
      physical,
      statement,
      enginePlan: await this.engine.explain(statement),
    }));
  }

  /** Puts all in place as for a run, and runs nothing. */
  async dryRun(plan: Plan, options: QueryOptions): Promise<void> {
    await (await this.#open(plan, options, { gaveUp: new Map() })).close();
  }

  async #run<Result>(
    plan: Plan,
    options: PlanOptions,
    work: (execution: Execution) => Promise<Result>,
  ): Promise<Result> {
    const { execution, result } = await this.#attempt(plan, options, work);
    await execution.close();
    return result;
  }

  /** Yields what `start` makes of the plan once all is in place. */
  async *iterate<Item>(
    plan: Plan,
    options: PlanOptions,
    start: (execution: Execution) => AsyncIterable<Item>,
  ): AsyncIterable<Item> {
    let items: AsyncIterator<Item> | undefined;
    // From its first batch on, a statement reads one snapshot, so only that batch can need another attempt.
    const begin = (execution: Execution): Promise<IteratorResult<Item>> => {
      items = start(execution)[Symbol.asyncIterator]();
      return items.next();
    };
    const { execution, result } = await this.#attempt(plan, options, begin, () => items?.return?.());
    try {
      for (let next = result; items && !next.done; next = await items.next()) yield next.value;
    } finally {
      await items?.return?.();
      await execution.close();
    }
  }

  /** Does the work, and does it again on the rows if partial states have spoilt it. The caller closes the execution. */
  async #attempt<Result>(
    plan: Plan,
    options: PlanOptions,
    work: (execution: Execution) => Promise<Result>,
    undo?: () => unknown,
  ): Promise<{ execution: Execution; result: Result }> {
    const exclusions: Exclusions = { gaveUp: new Map() };
    while (true) {
      const execution = await this.#open(plan, options, exclusions);
      try {
        const [outcome] = await Promise.allSettled([work(execution)]);
        const retry = await execution.reasonToRetry(outcome.status === 'rejected' ? outcome.reason : undefined);
        if (retry) exclusions.all = retry;
        else if (outcome.status === 'rejected') throw outcome.reason;
        else return { execution, result: outcome.value };
      } catch (error) {
        await undo?.();
        await execution.close();
        throw error;
      }
      await undo?.();
      await execution.close();
    }
  }

  /** Plans the query until every source that the plan names has delivered. Each failed round rules out one for good. */
  async #open(plan: Plan, options: PlanOptions, exclusions: Exclusions): Promise<Execution> {
    const loaded: LoadedInputs = { byKey: new Map() };
    while (true) {
      const execution = new Execution(this.engine, await this.planner.plan(plan, options, exclusions));
      let isOpen = false;
      try {
        isOpen = await execution.open(this.files, exclusions, loaded, options.isProbe);
        if (!isOpen) continue;
        for (const input of execution.physical.inputs) {
          const states = loaded.byKey.get(inputKey(input));
          if (states) options.onStates?.(input.position, states);
        }
        return execution;
      } finally {
        if (!isOpen) await execution.close();
      }
    }
  }
}
