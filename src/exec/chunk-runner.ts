/** Runs a statement on one chunk of a file at a time, in a database of its own. Any thread can do that, on blocks that it has scanned. */

import { blocksOf, type PackedBlocks } from '../columnar/block-copies.js';
import { prepareDictionaries } from '../columnar/dictionary.js';
import { Pages } from '../columnar/pages.js';
import { type Declined, decline } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import type { QueryOptions } from '../engines/engine.js';
import type { Connection } from '../engines/sqlite/connection/connection.js';
import { openPrivate } from '../engines/sqlite/connection/open-file.js';
import { decodedBatches } from '../engines/sqlite/connection/results.js';
import { PagedStage } from '../engines/sqlite/file-format/paged-stage.js';
import { CellWriter, type LineFormat, type Lines } from '../present/cell-writer.js';
import { BlockLines, type BlockWork } from './block-lines.js';
import type { ScalarColumn } from './states/block-columns.js';

/** This is plain data, so that it can be sent to a thread. */
export interface ChunkWork {
  readonly table: { readonly name: string; readonly columns: readonly ScalarColumn[] };
  readonly statement: Statement;
  /** The partial states that the statement reads, in the order of their handles from 1. */
  readonly states: readonly { readonly width: number; readonly rows: unknown[][] }[];
}

export interface LinesWork {
  readonly format: LineFormat;
  /** The statement's steps, if they can be evaluated on blocks. */
  readonly onBlocks: BlockWork | undefined;
}

export class ChunkRunner {
  readonly connection: Connection;
  readonly #work: ChunkWork;
  readonly #stage: PagedStage;
  /** These are reused from chunk to chunk. */
  #pageBuffer: Uint8Array = new Uint8Array();
  #writer: CellWriter | undefined;
  #blockLines: BlockLines | undefined;

  static async open(work: ChunkWork): Promise<ChunkRunner | Declined> {
    const { table, states } = work;
    const connection = openPrivate(false);
    for (const { width, rows } of states) connection.virtualTables?.register(width, () => rows);
    const stage = await PagedStage.attach(connection, 'chunk', table);
    if (stage) return new ChunkRunner(work, connection, stage);
    await connection.close();
    return decline('unsupported', 'the temporary folder cannot be written');
  }

  private constructor(work: ChunkWork, connection: Connection, stage: PagedStage) {
    this.#work = work;
    this.connection = connection;
    this.#stage = stage;
  }

  async *batches(chunk: PackedBlocks, options: QueryOptions): AsyncIterable<unknown[][]> {
    const { table, statement } = this.#work;
    const packer = new Pages({ kind: 'pages', types: table.columns.map(({ type }) => type) }, this.#pageBuffer);
    for (const block of blocksOf(chunk)) packer.add(block);
    const pages = packer.finish();
    this.#pageBuffer = new Uint8Array(pages.bytes.buffer);
    this.#stage.reset();
    this.#stage.take(pages);
    this.#stage.finish();
    yield* decodedBatches(this.connection, statement, options);
  }

  /** Every call must pass the same work. */
  async lines(chunk: PackedBlocks, { format, onBlocks }: LinesWork): Promise<Lines> {
    // The writer is not kept after an error, which leaves lines in it.
    const writer = this.#writer ?? new CellWriter(this.#work.statement.columns, format);
    this.#writer = undefined;
    if (onBlocks) await prepareDictionaries(onBlocks);
    this.#blockLines ??= onBlocks && new BlockLines(onBlocks);
    if (!blocksOf(chunk).every((block) => this.#blockLines?.add(block, writer))) {
      writer.take();
      for await (const rows of this.batches(chunk, { largeIntegers: true })) writer.addRows(rows);
    }
    this.#writer = writer;
    return writer.take();
  }

  async close(): Promise<void> {
    await this.#stage.close();
    await this.connection.close();
  }
}
