/** Runs a plan that the rule `stream_file` has marked: it reads the file again, and runs the statement on each chunk. */

import { code } from '#threads/chunk';
import type { PackedBlocks } from '../columnar/block-copies.js';
import type { Finished } from '../columnar/packing.js';
import { ProgramBuilder } from '../columnar/program.js';
import { Declined } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import type { QueryOptions } from '../engines/engine.js';
import type { LookupJoin } from '../optimizer/joined-table.js';
import type { PhysicalPlan } from '../optimizer/optimize.js';
import { rowFormulasOf } from '../optimizer/row-formulas.js';
import type { LoadedStates } from '../optimizer/state-source.js';
import { namesOf } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { LineFormat, Lines } from '../present/lines.js';
import type { TableReader } from '../read/read-table.js';
import type { Sink } from '../read/table/pass.js';
import type { Task } from '../threads/pool.js';
import type { BlockWork } from './block-lines.js';
import { ChunkRunner, type ChunkWork } from './chunk-runner.js';
import { Joins, readLookup } from './states/lookups.js';

export class FileStream {
  readonly #reader: TableReader;
  readonly #work: ChunkWork;
  readonly #runner: ChunkRunner;
  readonly #physical: PhysicalPlan;

  /** `states` has those of each input that loads some. */
  static async open(
    file: { readonly name: string; readonly columns: ChunkWork['table']['columns']; readonly reader: TableReader },
    physical: PhysicalPlan,
    states: readonly LoadedStates[],
  ): Promise<FileStream | Declined> {
    const work: ChunkWork = {
      table: { name: file.name, columns: file.columns.map(({ name, type }) => ({ name, type })) },
      statement: withHandles(physical.statement, physical),
      states: states.map((each) => ({ width: each.width, rows: [...each.rows()] })),
    };
    const runner = await ChunkRunner.open(work);
    return runner instanceof Declined ? runner : new FileStream(file.reader, work, runner, physical);
  }

  private constructor(reader: TableReader, work: ChunkWork, runner: ChunkRunner, physical: PhysicalPlan) {
    this.#physical = physical;
    this.#reader = reader;
    this.#work = work;
    this.#runner = runner;
  }

  /** Rows take longer to move between threads than to make, so this thread runs the statement. */
  async *batches(options: QueryOptions): AsyncIterable<unknown[][]> {
    const run = async (chunk: PackedBlocks): Promise<unknown[][][]> => {
      const batches: unknown[][][] = [];
      for await (const rows of this.#runner.batches(chunk, options)) batches.push(rows);
      return batches;
    };
    let left = limitOf(this.#physical.plan);
    for await (const batches of this.#reread(run)) {
      for (const rows of batches) {
        if (left > 0) yield rows.length > left ? rows.slice(0, left) : rows;
        left -= rows.length;
      }
      if (left <= 0) return;
    }
  }

  /** Whether it must count its rows, which only `batches` does. */
  get isLimited(): boolean {
    return limitOf(this.#physical.plan) < Infinity;
  }

  /** Each thread takes its chunks from their bytes to their lines. */
  async *lines(format: LineFormat): AsyncIterable<Lines> {
    const lines = { format, onBlocks: await this.#blockWork() };
    yield* this.#reread((chunk) => this.#runner.lines(chunk, lines), { code, data: { work: this.#work, lines } });
  }

  async #blockWork(): Promise<BlockWork | undefined> {
    const { table, statement } = this.#work;
    const formulas = rowFormulasOf(this.#physical, table.columns);
    if (!formulas) return undefined;
    const lookups: LookupJoin[] = [];
    for (const { statement: bounds, keys, added } of formulas.lookups) {
      const query = { statement: withHandles(bounds, this.#physical), keys: keys.length };
      const found = await readLookup(this.#runner.connection, query);
      if (found instanceof Declined) return undefined;
      lookups.push({ ...found, type: 'left', expect: undefined, keys, added });
    }
    const joins = new Joins(table.columns, lookups);
    const builder = new ProgramBuilder(namesOf(joins.columns));
    const kept = formulas.results.map((formula) => builder.placeOf(formula));
    const filter = formulas.condition && { condition: builder.placeOf(formulas.condition), kept };
    return {
      types: table.columns.map(({ type }) => type),
      joins: joins.specs,
      program: { steps: builder.steps, filter },
      results: statement.columns.map(({ nullable }, index) => ({ place: kept[index] as number, nullable })),
    };
  }

  close(): Promise<void> {
    return this.#runner.close();
  }

  /** `task` does on a helper thread what `run` does on this one. */
  async *#reread<Output>(run: (chunk: PackedBlocks) => Promise<Output>, task?: Task): AsyncIterable<Output> {
    // A write waits for the loop that takes the output, and fails once that loop has been left.
    const { readable, writable } = new TransformStream<Output, Output>();
    const writer = writable.getWriter();
    const finisher = task && { task, runLocally: async (chunk: PackedBlocks) => ({ finished: await run(chunk) }) };
    const take = async (output: PackedBlocks | Finished<Output>): Promise<void> =>
      writer.write('finished' in output ? output.finished : await run(output));
    const start: Sink['start'] = async (columns) => ({
      spec: { kind: 'blocks', types: columns.map(({ type }) => type) },
      finisher,
      take,
    });
    const reading = this.#reader
      .reread({ start })
      .then(() => writer.close())
      .catch((error) => writer.abort(error));
    try {
      yield* readable;
    } finally {
      await reading;
    }
  }
}

/** A chunk's database has the states in the order of the plan's inputs. */
function withHandles(statement: Statement, { inputs }: PhysicalPlan): Statement {
  const handles = new Map<unknown, number>(inputs.filter(({ load }) => load).map((input, index) => [input, index + 1]));
  return { ...statement, parameters: statement.parameters.map((each) => handles.get(each) ?? each) };
}

/** Each chunk passes the plan's limits by itself, so the stream must also stop at the least of them. */
function limitOf(plan: Plan): number {
  return 'input' in plan ? Math.min(plan.kind === 'limit' ? plan.count : Infinity, limitOf(plan.input)) : Infinity;
}
