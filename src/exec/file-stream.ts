/** Runs a plan that the rule `stream_file` has marked: it reads the file again, and runs the statement on each chunk. */

import { code } from '#threads/chunk';
import type { Finished } from '../columnar/packing.js';
import type { PackedPages } from '../columnar/pages.js';
import type { Split } from '../columnar/split-pages.js';
import { Declined } from '../common/reason.js';
import type { QueryOptions } from '../engines/engine.js';
import type { PhysicalPlan } from '../optimizer/optimize.js';
import type { LoadedStates } from '../optimizer/state-source.js';
import type { Plan } from '../plan/nodes.js';
import type { LineFormat, Lines } from '../present/lines.js';
import type { TableReader } from '../read/read-table.js';
import type { Sink } from '../read/table/pass.js';
import type { Task } from '../threads/pool.js';
import { ChunkRunner, type ChunkWork } from './chunk-runner.js';
import { lateColumnsOf } from './late-columns.js';

export class FileStream {
  readonly #reader: TableReader;
  readonly #work: ChunkWork;
  readonly #runner: ChunkRunner;
  readonly #limit: number;

  /** `states` has those of each input that loads some. */
  static async open(
    file: { readonly name: string; readonly columns: ChunkWork['table']['columns']; readonly reader: TableReader },
    physical: PhysicalPlan,
    states: readonly LoadedStates[],
  ): Promise<FileStream | Declined> {
    const handles = new Map<unknown, number>(
      physical.inputs.filter(({ load }) => load).map((input, index) => [input, index + 1]),
    );
    const statement = {
      ...physical.statement,
      parameters: physical.statement.parameters.map((each) => handles.get(each) ?? each),
    };
    const work: ChunkWork = {
      late: lateColumnsOf({ ...physical, statement }, file.columns),
      table: { name: file.name, columns: file.columns.map(({ name, type }) => ({ name, type })) },
      statement,
      states: states.map((each) => ({ width: each.width, rows: [...each.rows()] })),
    };
    const runner = await ChunkRunner.open(work);
    return runner instanceof Declined ? runner : new FileStream(file.reader, work, runner, limitOf(physical.plan));
  }

  private constructor(reader: TableReader, work: ChunkWork, runner: ChunkRunner, limit: number) {
    this.#limit = limit;
    this.#reader = reader;
    this.#work = work;
    this.#runner = runner;
  }

  /** Rows take longer to move between threads than to make, so this thread runs the statement. */
  async *batches(options: QueryOptions): AsyncIterable<unknown[][]> {
    const run = async (pages: PackedPages): Promise<unknown[][][]> => {
      const batches: unknown[][][] = [];
      for await (const rows of this.#runner.batches(pages, options)) batches.push(rows);
      return batches;
    };
    let left = this.#limit;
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
    return this.#limit < Infinity;
  }

  /** Each thread takes its chunks from their bytes through SQLite to their lines. */
  lines(format: LineFormat): AsyncIterable<Lines> {
    const task = { code, data: { work: this.#work, format } };
    return this.#reread((pages) => this.#runner.lines(pages, format), task, this.#work.late?.split);
  }

  close(): Promise<void> {
    return this.#runner.close();
  }

  /** `task` does on a helper thread what `run` does on this one. */
  async *#reread<Output>(
    run: (pages: PackedPages) => Promise<Output>,
    task?: Task,
    split?: Split,
  ): AsyncIterable<Output> {
    // A write waits for the loop that takes the output, and fails once that loop has been left.
    const { readable, writable } = new TransformStream<Output, Output>();
    const writer = writable.getWriter();
    const finisher = task && { task, runLocally: async (pages: PackedPages) => ({ finished: await run(pages) }) };
    const take = async (output: PackedPages | Finished<Output>): Promise<void> =>
      writer.write('finished' in output ? output.finished : await run(output));
    const start: Sink['start'] = async (columns) => ({
      spec: { kind: 'pages', types: columns.map(({ type }) => type), ...(split && { split }) },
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

/** Each chunk passes the plan's limits by itself, so the stream must also stop at the least of them. */
function limitOf(plan: Plan): number {
  return 'input' in plan ? Math.min(plan.kind === 'limit' ? plan.count : Infinity, limitOf(plan.input)) : Infinity;
}
