/**
 * A file as a table of a private database. Where a query only aggregates it, the partial states are computed while it is read,
 * and the table stays empty: it is there for its types.
 *
 * Column types are final only after the last row, but the states must be chosen after the first rows. So the query has a dry
 * run under the types so far, and the file notes what the optimizer asks of it. If the real query then needs anything else,
 * the file is read again: into the table, or a chunk at a time.
 */

import type { PackedGroups } from '../../columnar/groups.js';
import type { Consumer } from '../../columnar/packing.js';
import { type Declined, decline, NEEDS_ROWS, type Reason } from '../../common/reason.js';
import { plural, quote } from '../../common/wording.js';
import type { Engine } from '../../engines/engine.js';
import type { PhysicalPlan } from '../../optimizer/optimize.js';
import { columnsRead, type PartialAggregate } from '../../optimizer/partial-aggregate.js';
import type { LoadedStates, StateOffer, StreamableSource } from '../../optimizer/state-source.js';
import { type Column, foldName } from '../../plan/columns.js';
import type { Progress } from '../../read/public-types.js';
import type { TableReader } from '../../read/read-table.js';
import type { ReadColumn, ReadResult, Sink } from '../../read/table/pass.js';
import { commitRead } from '../commit-read.js';
import type { FileStream } from '../file-stream.js';
import {
  declineWithoutKernel,
  HashAggregation,
  type ScalarColumn,
  statesInMemory,
  TOO_MANY_KEYS,
} from '../states/hash-aggregation.js';

/** Plans the expected query on the table, which has its columns and no rows. */
export type DryRun = () => Promise<void>;

type Status =
  | { readonly kind: 'dry run'; readonly partials: PartialAggregate[]; isStreamed: boolean }
  | { readonly kind: 'aggregated'; readonly states: HashAggregation }
  | { readonly kind: 'loaded'; readonly declined: Declined };

/** Every chunk is joined to all groups, so streaming only pays when groups are few. */
const MAX_GROUPS_WHEN_STREAMING = 2000;
const NOT_TYPICAL = decline('not_covered', 'its first rows were not typical');

/** Carries the aggregation's reason for giving up out of the reader. */
class GaveUp extends Error {
  readonly declined: Declined;

  constructor(declined: Declined) {
    super(declined.reason.message);
    this.declined = declined;
  }
}

export class FileTable implements StreamableSource {
  readonly kind = 'file';
  readonly runsCombineFns = true;
  readonly statesOf = statesInMemory;
  readonly name: string;
  readonly reader: TableReader;
  columns: readonly (ScalarColumn & Partial<Pick<ReadColumn, 'missing' | 'knownScale'>>)[] = [];
  readonly #engine: Engine;
  /** Present while the rows are on their way into the table, and for good if that has failed. */
  #loading: Promise<unknown> | undefined;
  #status: Status = { kind: 'loaded', declined: decline('not_needed', 'no query was known while it was read') };

  constructor(engine: Engine, name: string, reader: TableReader) {
    this.#engine = engine;
    this.name = name;
    this.reader = reader;
  }

  get isLoaded(): boolean {
    return this.#status.kind === 'loaded' && !this.#loading;
  }

  /** Every value has been read, so the scale of each real column is known. */
  withScales(columns: readonly Column[]): Column[] {
    const scales = new Map(this.columns.map(({ name, knownScale }) => [foldName(name), knownScale]));
    return columns.map((column) => {
      const knownScale = column.type === 'real' ? scales.get(foldName(column.name)) : undefined;
      return knownScale === undefined ? column : { ...column, knownScale };
    });
  }

  describeRefusal({ message }: Reason): string {
    return `The rows of ${quote(this.name)} are loaded, and not combined while they are read: ${message}.`;
  }

  check(): Declined | undefined {
    return this.#status.kind === 'loaded' ? this.#status.declined : undefined;
  }

  checkStreaming(ofPlan: Declined | undefined): Declined | undefined {
    const status = this.#status;
    if (status.kind === 'aggregated' && status.states.size > MAX_GROUPS_WHEN_STREAMING) return TOO_MANY_KEYS;
    const ofFile = this.reader.isQuickToReread ? undefined : NEEDS_ROWS;
    return this.check() ?? ofPlan ?? ofFile;
  }

  async offer(partial: PartialAggregate): Promise<StateOffer | Declined> {
    const status = this.#status;
    if (status.kind === 'loaded') return status.declined;
    const isAsDeclared = ({ name, type, nullable, scale = Infinity }: Column): boolean => {
      const own = this.columns.find((column) => column.name === name);
      if (own?.type !== type) return false;
      return status.kind === 'dry run' || ((nullable || !own.missing) && (own.knownScale ?? Infinity) <= scale);
    };
    const odd = columnsRead(partial).find((column) => !isAsDeclared(column));
    if (odd) return decline('not_covered', `column ${quote(odd.name)} is not as it is declared`);
    if (status.kind === 'dry run') status.partials.push(partial);
    const states = status.kind === 'dry run' ? new HashAggregation(this.columns, status.partials) : status.states;
    if (!states.covers(partial)) return NOT_TYPICAL;
    const description = `The rows of ${quote(this.name)} are combined while they are read, ${states.describeKeys()}, into ${plural(states.size, 'group')}.`;
    return states.offer(partial, description, async () => states);
  }

  /** Prepares to run a statement on the rows a chunk at a time. A dry run notes that. */
  async stream(physical: PhysicalPlan, states: readonly LoadedStates[]): Promise<FileStream | Declined> {
    if (this.#status.kind === 'dry run') this.#status.isStreamed = true;
    return (await import('../file-stream.js')).FileStream.open(this, physical, states);
  }

  /** Gives up any states, and puts the rows into the table. A dry run only notes that. */
  async load(declined: Declined): Promise<void> {
    const { kind } = this.#status;
    if (kind !== 'loaded') this.#status = { kind: 'loaded', declined };
    if (kind === 'aggregated') this.#loading = this.read();
    await this.#loading;
    this.#loading = undefined;
  }

  /** Reads the file. Without a dry run, it loads the rows. */
  async read(dryRun?: DryRun, onProgress?: (progress: Progress) => void): Promise<ReadResult> {
    const load = await this.#engine.startLoad(this.name, 'replace');
    const start: Sink['start'] = async (columns, isLarge) => {
      this.columns = columns;
      const consumer = dryRun && (await this.#chooseStates(dryRun, isLarge));
      return consumer ?? load.start(columns, isLarge);
    };
    try {
      const read = await this.reader.read({ start }, { onProgress });
      this.columns = read.columns;
      if (this.#status.kind === 'aggregated') {
        const declined = this.#status.states.finish();
        if (declined) throw new GaveUp(declined);
        await load.start(read.columns, false);
      }
      await commitRead(load, this.#status.kind === 'loaded' ? read : { ...read, rows: 0 });
      return read;
    } catch (error) {
      if (this.#status.kind === 'loaded') throw error;
      this.#status = {
        kind: 'loaded',
        declined: error instanceof GaveUp ? error.declined : declineWithoutKernel(error),
      };
      return await this.read(undefined, onProgress);
    } finally {
      await load.close();
    }
  }

  /** Returns what takes the rows, unless they have to be loaded. */
  async #chooseStates(dryRun: DryRun, isLarge: boolean): Promise<Consumer<PackedGroups> | undefined> {
    if (!isLarge) {
      this.#status = { kind: 'loaded', declined: decline('no_gain', 'the file is too small to gain by it') };
      return undefined;
    }
    const empty = await this.#engine.startLoad(this.name, 'replace');
    await empty.start(this.columns, false);
    await empty.commit({
      rows: 0,
      sources: [],
      columns: this.columns.map((column) => ({ ...column, nullable: true })),
    });
    const asked: Status = { kind: 'dry run', partials: [], isStreamed: false };
    this.#status = asked;
    await dryRun();
    if (asked.partials.length === 0 && !asked.isStreamed) await this.load(NOT_TYPICAL);
    if (this.isLoaded) return undefined;
    const states = new HashAggregation(this.columns, asked.partials);
    this.#status = { kind: 'aggregated', states };
    const take = (groups: PackedGroups): void => {
      const declined = states.merge(groups, asked.isStreamed ? MAX_GROUPS_WHEN_STREAMING : Infinity);
      if (declined) throw new GaveUp(declined);
    };
    return { spec: states.spec, take };
  }
}
