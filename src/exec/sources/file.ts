/**
 * A file as a table of a private database. Where a query only aggregates it, the partial states are computed while it is read,
 * and the table stays empty: it is there for its types.
 *
 * Column types and scales are final only after the last row, but the states must be chosen after the first rows. So the query has
 * a dry run under the types and scales so far, and the file notes what the optimizer asks of it. If the real query then needs
 * anything else, the file is read again: for other states, into the table, or a chunk at a time.
 */

import { prepareDictionaries } from '../../columnar/dictionary.js';
import type { PackedGroups } from '../../columnar/groups.js';
import type { Consumer } from '../../columnar/packing.js';
import { KeyfoldError } from '../../common/errors.js';
import { Declined, decline, NEEDS_ROWS, type Reason } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import { plural, quote } from '../../common/wording.js';
import type { SqliteEngine } from '../../engines/sqlite/engine.js';
import type { LoadedLookup, LookupQuery } from '../../optimizer/joined-table.js';
import type { PhysicalPlan } from '../../optimizer/optimize.js';
import { columnsRead, leavesSteps, type PartialAggregate } from '../../optimizer/partial-aggregate.js';
import type { LoadedStates, StateOffer, StreamableSource } from '../../optimizer/state-source.js';
import { type Column, foldName } from '../../plan/columns.js';
import type { Scalar } from '../../plan/types.js';
import { widenScale } from '../../read/cells/scale.js';
import type { Progress } from '../../read/public-types.js';
import type { TableReader } from '../../read/read-table.js';
import type { ReadColumn, ReadResult, Sample, Sink } from '../../read/table/pass.js';
import { commitRead } from '../commit-read.js';
import type { FileStream } from '../file-stream.js';
import type { ScalarColumn } from '../states/block-columns.js';
import { hasFewGroups } from '../states/group-estimate.js';
import { declineWithoutKernel, HashAggregation, statesInMemory, TOO_MANY_KEYS } from '../states/hash-aggregation.js';
import { readLookup } from '../states/lookups.js';

/** Plans the expected query on the table, which has its columns and no rows. */
export type DryRun = () => Promise<void>;

type Status =
  | { readonly kind: 'dry run'; readonly partials: PartialAggregate[]; isStreamed: boolean }
  | { readonly kind: 'aggregated'; readonly states: HashAggregation; readonly partials: readonly PartialAggregate[] }
  | { readonly kind: 'loaded'; readonly declined: Declined };

/** Every chunk is joined to all groups, so streaming only pays when groups are few. */
const MAX_GROUPS_WHEN_STREAMING = 2000;
/** After this many further reads for states, more queries are likely, and one load serves them all. */
const MAX_REREADS = 4;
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
  readonly hasHolisticStates = true;
  readonly statesOf = statesInMemory;
  readonly name: string;
  readonly reader: TableReader;
  columns: readonly (ScalarColumn & Partial<Pick<ReadColumn, 'missing' | 'knownScale'>>)[] = [];
  /** The other sides of its joins by their selects, so that a dry run and the real one share them. A write must clear this. */
  readonly lookups = new Map<string, Promise<LoadedLookup | Declined>>();
  readonly #engine: SqliteEngine;
  readonly #thresholds: Thresholds;
  #sampleOf: (column: string) => readonly Scalar[] | undefined = () => undefined;
  /** Set once the first rows have turned out to understate the number of groups. */
  #hasManyGroups = false;
  /** The states for which the file has been read again. */
  readonly #further: HashAggregation[] = [];
  /** Present while the rows are on their way into the table, and for good if that has failed. */
  #loading: Promise<unknown> | undefined;
  #status: Status = { kind: 'loaded', declined: decline('not_needed', 'no query was known while it was read') };

  constructor(engine: SqliteEngine, name: string, reader: TableReader, thresholds: Thresholds) {
    this.#thresholds = thresholds;
    this.#engine = engine;
    this.name = name;
    this.reader = reader;
  }

  get isLoaded(): boolean {
    return this.#status.kind === 'loaded' && !this.#loading;
  }

  /** After the first read, only groups that are at hand are worth leaving steps to SQL for. */
  hasFewGroups(partial: PartialAggregate): boolean {
    const status = this.#status;
    if (status.kind === 'aggregated') return this.#statesFor(partial, status) !== undefined;
    const asked = status.kind === 'dry run' ? status.partials : [];
    return !this.#hasManyGroups && hasFewGroups([...asked, partial], this.#thresholds, this.#sampleOf);
  }

  /** Every value has been read, so the scale of each real column is known. A dry run gets the scales of the first rows. */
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

  readLookup(query: LookupQuery): Promise<LoadedLookup | Declined> {
    const { statement, keys } = query;
    const id = JSON.stringify([statement.sql, keys, statement.parameters.map((each) => `${typeof each} ${each}`)]);
    const lookup = this.lookups.get(id) ?? readLookup(this.#engine.connection, query);
    this.lookups.set(id, lookup);
    return lookup;
  }

  checkStreaming(ofPlan: Declined | undefined, stopsEarly = false): Declined | undefined {
    if (stopsEarly) return this.check() ?? ofPlan;
    const status = this.#status;
    if (status.kind === 'aggregated' && status.states.size > MAX_GROUPS_WHEN_STREAMING) return TOO_MANY_KEYS;
    const ofFile = this.reader.isQuickToReread ? undefined : NEEDS_ROWS;
    return this.check() ?? ofPlan ?? ofFile;
  }

  async offer(partial: PartialAggregate): Promise<StateOffer | Declined> {
    const status = this.#status;
    if (status.kind === 'loaded') return status.declined;
    const isAsDeclared = ({ name, type, nullable, scale = Infinity, enumValues }: Column): boolean => {
      const own = this.columns.find((column) => column.name === name);
      // Only a statement checks the values of an enum.
      if (own?.type !== type || enumValues) return false;
      return status.kind === 'dry run' || ((nullable || !own.missing) && (own.knownScale ?? Infinity) <= scale);
    };
    const odd = columnsRead(partial).find((column) => !isAsDeclared(column));
    if (odd) return decline('not_covered', `column ${quote(odd.name)} is not as it is declared`);
    const rows = `The rows of ${quote(this.name)} are combined while they are read`;
    const kept = this.#statesFor(partial, status);
    const description = kept && `${rows}, ${kept.describeKeys()}, into ${plural(kept.size, 'group')}.`;
    if (description) return kept.offer(partial, description, async () => kept);
    if (this.#further.length >= MAX_REREADS) return NOT_TYPICAL;
    const states = new HashAggregation(this.columns, [partial]);
    const load = async (): Promise<LoadedStates | Declined> =>
      status.kind === 'dry run' ? states : this.#reread(states);
    const offer = states.offer(partial, `${rows} again, ${states.describeKeys()}.`, load);
    return offer instanceof Declined ? offer : { ...offer, readsAgain: true };
  }

  /** Finds the states that serve an aggregate. A dry run adds what it needs to those that the first read will collect. */
  #statesFor(partial: PartialAggregate, status: Exclude<Status, { kind: 'loaded' }>): HashAggregation | undefined {
    if (status.kind === 'aggregated') return [status.states, ...this.#further].find((each) => each.covers(partial));
    const states = new HashAggregation(this.columns, [...status.partials, partial]);
    if (!states.covers(partial)) return undefined;
    status.partials.push(partial);
    return states;
  }

  async #reread(states: HashAggregation): Promise<LoadedStates | Declined> {
    try {
      await this.reader.reread({ start: () => consumerFor(states, Infinity) });
    } catch (error) {
      if (error instanceof GaveUp) return error.declined;
      throw error;
    }
    const declined = states.finish();
    if (!declined) this.#further.push(states);
    return declined ?? states;
  }

  /** Prepares to run a statement on the rows a chunk at a time. A dry run notes that. */
  async stream(physical: PhysicalPlan, states: readonly LoadedStates[]): Promise<FileStream | Declined> {
    if (this.#status.kind === 'dry run') this.#status.isStreamed = true;
    return (await import('../file-stream.js')).FileStream.open(this, physical, states);
  }

  /** Gives up any states, and puts the rows into the table. A dry run only notes that, and a probe fails. */
  async load(declined: Declined, isProbe = false): Promise<void> {
    if (isProbe) throw new KeyfoldError('LIMIT_EXCEEDED', 'A probe must not load a file.');
    const { kind } = this.#status;
    if (kind !== 'loaded') this.#status = { kind: 'loaded', declined };
    if (kind === 'aggregated') this.#loading = this.read();
    await this.#loading;
    this.#loading = undefined;
  }

  /** Reads the file. Without a dry run, it loads the rows. */
  async read(dryRun?: DryRun, onProgress?: (progress: Progress) => void): Promise<ReadResult> {
    const load = await this.#engine.startLoad(this.name, 'replace');
    const start: Sink['start'] = async (columns, isLarge, sampleOf) => {
      this.columns = dryRun && isLarge ? this.#withSample(columns, sampleOf) : columns;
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
      const mayShrink = !this.#hasManyGroups && this.#status.partials.some(leavesSteps);
      if (mayShrink && error instanceof GaveUp && error.declined === TOO_MANY_KEYS) {
        this.#hasManyGroups = true;
        return await this.read(dryRun, onProgress);
      }
      this.#status = {
        kind: 'loaded',
        declined: error instanceof GaveUp ? error.declined : declineWithoutKernel(error),
      };
      return await this.read(undefined, onProgress);
    } finally {
      await load.close();
    }
  }

  /** Keeps the first rows for estimates, and returns the columns with the scales that they have there. */
  #withSample(columns: readonly ScalarColumn[], sampleOf: Sample): FileTable['columns'] {
    const samples = new Map<string, readonly Scalar[]>();
    const sampleNamed = (name: string): readonly Scalar[] => {
      const position = columns.findIndex((column) => column.name === name);
      const sample = samples.get(name) ?? (position < 0 ? [] : sampleOf(position));
      samples.set(name, sample);
      return sample;
    };
    this.#sampleOf = sampleNamed;
    return columns.map((column) => {
      if (column.type !== 'real') return column;
      const scale = sampleNamed(column.name).map(Number).reduce(widenScale, 0);
      return scale === Infinity ? column : { ...column, knownScale: scale };
    });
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
      columns: this.columns.map((column) => ({ ...column, knownScale: undefined, nullable: true })),
    });
    const asked: Status = { kind: 'dry run', partials: [], isStreamed: false };
    this.#status = asked;
    await dryRun();
    if (asked.partials.length === 0 && !asked.isStreamed) await this.load(NOT_TYPICAL);
    if (this.isLoaded) return undefined;
    const states = new HashAggregation(this.columns, asked.partials);
    this.#status = { kind: 'aggregated', states, partials: asked.partials };
    return consumerFor(states, asked.isStreamed ? MAX_GROUPS_WHEN_STREAMING : Infinity);
  }
}

async function consumerFor(states: HashAggregation, maxGroups: number): Promise<Consumer<PackedGroups>> {
  await prepareDictionaries(states.spec);
  const take = (groups: PackedGroups): void => {
    const declined = states.merge(groups, maxGroups);
    if (declined) throw new GaveUp(declined);
  };
  return { spec: states.spec, take };
}
