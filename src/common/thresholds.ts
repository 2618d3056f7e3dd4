/** The sizes at which keyfold changes how it works. No result depends on them, and tests pass small ones. */
export interface Thresholds {
  /** The general reader takes text in chunks of this size, small enough that a batch's strings die young. */
  readonly chunkBytes: number;
  /** Totals and footnotes stand at a file's end, so the general reader gets up to this much of it. */
  readonly tailBytes: number;
  /** The scan of a file starts after this many rows, by which most types have settled. */
  readonly firstRows: number;
  /** The scan reads this much at once, and leaves a longer row to the general reader. */
  readonly blockBytes: number;
  /** One range of a file gives one batch of values, pages or groups. Ranges for blocks are those for pages, and ranges for groups grow with the file. */
  readonly rangeBytes: { readonly values: number; readonly pages: number; readonly groups: number };
  /** From this size on, a file is worth packing into pages, or aggregating while it is read. */
  readonly largeFileBytes: number;
  /** From this size on, a file is worth the start of a thread. */
  readonly parallelFileBytes: number;
  /** This count includes the main thread. */
  readonly threads: number;
  /** From this many rows on, a table is worth aggregating outside SQLite. */
  readonly largeTableRows: number;
  /** With fewer rows for each key, SQLite's own sort is as quick. */
  readonly minRowsPerKey: number;
  /** Up to about this many groups, filters and keys run in SQL on the groups. With more, they are evaluated on blocks. */
  readonly fewGroups: number;
  /** A SQL scan divides a table into rowid ranges of at least this many rows. */
  readonly rowidRangeRows: number;
  /** From this many rows on, a SQL scan is worth the start of a thread. */
  readonly parallelTableRows: number;
  /** From this many rows on each side, a join is worth sorting first. */
  readonly largeJoinRows: number;
  /** From this many entries on, a query merges a rollup's log before it reads the rollup. */
  readonly longLogEntries: number;
  /** ClickHouse keeps a request's data in memory, so a stage on the client is sent in chunks of this size. */
  readonly uploadBytes: number;
}

const [KB, MB] = [2 ** 10, 2 ** 20];

export const ON_ONE_THREAD: Thresholds = Object.freeze({
  chunkBytes: 64 * KB,
  tailBytes: 64 * KB,
  firstRows: 1000,
  blockBytes: 64 * KB,
  rangeBytes: { values: 128 * KB, pages: MB, groups: 2 * MB },
  largeFileBytes: 512 * KB,
  parallelFileBytes: 16 * MB,
  threads: 1,
  largeTableRows: 50_000,
  minRowsPerKey: 8,
  fewGroups: 4000,
  rowidRangeRows: 60_000,
  parallelTableRows: 500_000,
  largeJoinRows: 300_000,
  longLogEntries: 2000,
  uploadBytes: 128_000_000,
});
