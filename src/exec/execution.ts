/** A physical plan with all that it needs in place: its partial states loaded and registered, and its files loaded or streamed. */

import { hasCode } from '../common/errors.js';
import { Declined, decline, NEEDS_ROWS } from '../common/reason.js';
import type { Statement } from '../compile/statement.js';
import type { QueryEngine } from '../engines/engine.js';
import type { Connection } from '../engines/sqlite/connection/connection.js';
import { SqliteQueryEngine } from '../engines/sqlite/query-engine.js';
import { schemaVersion } from '../engines/sqlite/schema-cache.js';
import type { PhysicalPlan } from '../optimizer/optimize.js';
import type { LoadedStates, StateInput } from '../optimizer/state-source.js';
import { foldName } from '../plan/columns.js';
import { nodesOf } from '../plan/walk.js';
import { dataVersion } from './data-version.js';
import type { FileStream } from './file-stream.js';
import { type Exclusions, inputKey } from './planner.js';
import type { FileTable } from './sources/file.js';

/** The states that one round of planning has loaded are kept for the next. */
export interface LoadedInputs {
  readonly byKey: Map<string, LoadedStates>;
  /** SQLite's data version before the first load. */
  dataVersion?: unknown;
}

export class Execution {
  readonly physical: PhysicalPlan;
  /** The plan's statement, with the handles of its states. */
  statement: Statement;
  /** Present where the statement runs on a file, a chunk at a time. */
  stream: FileStream | undefined;
  readonly #engine: QueryEngine;
  readonly #handles = new Map<unknown, number>();
  #dataVersion: unknown;

  constructor(engine: QueryEngine, physical: PhysicalPlan) {
    this.#engine = engine.unscoped ?? engine;
    this.physical = physical;
    this.statement = physical.statement;
  }

  /** Returns false if the query must be planned again, because a file had to be loaded or a source has given up. */
  async open(
    files: ReadonlyMap<string, FileTable>,
    exclusions: Exclusions,
    loaded: LoadedInputs,
    isProbe?: boolean,
  ): Promise<boolean> {
    const { tables, inputs, rules, statement } = this.physical;
    let streamed: FileTable | undefined;
    for (const { name, isStreamed } of tables) {
      const file = files.get(foldName(name));
      if (!file || file.isLoaded) continue;
      streamed = file;
      if (isStreamed) continue;
      // The first rule that declined says best why the rows are needed.
      const refusal = rules
        .flatMap(({ decisions }) => decisions)
        .find((each) => each.reason && each.source?.name === file.name);
      await file.load(refusal?.reason ? new Declined(refusal.reason) : NEEDS_ROWS, isProbe);
      return false;
    }
    const [toLoad, { size }] = [inputs.filter(({ load }) => load), exclusions.gaveUp];
    for (const input of inputs) {
      const declined = await (input.stored?.prepare() ?? this.#register(input, loaded));
      if (declined) exclusions.gaveUp.set(inputKey(input), declined);
    }
    if (exclusions.gaveUp.size > size) return false;
    if (toLoad.length > 0) this.statement = withParameters(statement, this.#handles);
    if (!streamed) return true;
    const states = toLoad.flatMap((input) => loaded.byKey.get(inputKey(input)) ?? []);
    const stream = await streamed.stream(this.physical, states);
    if (stream instanceof Declined) await streamed.load(stream, isProbe);
    else this.stream = stream;
    return this.stream !== undefined;
  }

  /** Loads an input's states, unless an earlier round has, and makes them readable. */
  async #register(input: StateInput, loaded: LoadedInputs): Promise<Declined | undefined> {
    const connection = this.#connection;
    if (!input.load || !connection?.virtualTables) throw new Error('States in memory need virtual tables.');
    loaded.dataVersion ??= await dataVersion(connection);
    // Each source is read at a moment of its own, so with several, a write in between would show.
    if (nodesOf(this.physical.plan).filter((node) => !('input' in node)).length > 1)
      this.#dataVersion = loaded.dataVersion;
    const states = loaded.byKey.get(inputKey(input)) ?? (await input.load());
    if (states instanceof Declined) return states;
    loaded.byKey.set(inputKey(input), states);
    input.use?.(states);
    const handle = connection.virtualTables.register(states.width, () => states.rows());
    if (handle instanceof Declined) return handle;
    this.#handles.set(input, handle);
    return undefined;
  }

  /** Says why the statement's outcome must be discarded, and the rows read in place of the states. */
  async reasonToRetry(error: unknown): Promise<Declined | undefined> {
    const [{ inputs }, connection] = [this.physical, this.#connection];
    if (inputs.length === 0 || !connection) return undefined;
    // States add up in another order than rows, and make a wider statement.
    if (hasCode(error, 'INTEGER_OVERFLOW', 'LIMIT_EXCEEDED'))
      return decline('out_of_range', 'a sum or the statement would pass a limit of SQLite');
    const unfit = inputs.map(({ stored }) => stored?.reasonFor(error)).find(Boolean);
    if (unfit || connection.isPrivate) return unfit;
    // Another process may have dropped a rollup, replaced its table, or written between two reads.
    const expected = inputs.find((input) => input.schemaVersion !== undefined)?.schemaVersion;
    const hasChanged =
      (expected !== undefined && expected !== (await schemaVersion(connection))) ||
      (this.#dataVersion !== undefined && this.#dataVersion !== (await dataVersion(connection)));
    return hasChanged ? decline('stale', 'another process changed the database meanwhile') : undefined;
  }

  async close(): Promise<void> {
    for (const handle of this.#handles.values()) this.#connection?.virtualTables?.release(handle);
    this.#handles.clear();
    await this.stream?.close();
  }

  get #connection(): Connection | undefined {
    return this.#engine instanceof SqliteQueryEngine ? this.#engine.connection : undefined;
  }
}

function withParameters(statement: Statement, handles: ReadonlyMap<unknown, number>): Statement {
  return { ...statement, parameters: statement.parameters.map((each) => handles.get(each) ?? each) };
}
