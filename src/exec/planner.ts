/** Gives the optimizer its context, and keeps physical plans while they stay valid. */

import { type Declined, decline } from '../common/reason.js';
import type { Thresholds } from '../common/thresholds.js';
import type { PlannedRollup, QueryEngine, QueryOptions } from '../engines/engine.js';
import { SqliteMetadata } from '../engines/sqlite/metadata.js';
import { optimize, type PhysicalPlan, SQL_RULES } from '../optimizer/optimize.js';
import type { AggregateMatch } from '../optimizer/partial-aggregate.js';
import type { Metadata, Rule, RuleContext } from '../optimizer/rule.js';
import type { LoadedStates, StateInput, StateSource } from '../optimizer/state-source.js';
import { foldName } from '../plan/columns.js';
import type { Plan, TablePlan } from '../plan/nodes.js';
import { rewrite } from '../plan/walk.js';
import type { FileTable } from './sources/file.js';

/** Finds partial states for aggregates on SQLite. `keyfold/core` has none, which keeps their code out of its bundle. */
export interface StateSources {
  /** All the rules, with those that use the sources. */
  readonly rules: readonly Rule[];
  /** Lists the sources for an aggregate, best first. */
  sourcesFor(
    match: AggregateMatch,
    metadata: SqliteMetadata,
    file: FileTable | undefined,
    thresholds: Thresholds,
  ): Promise<StateSource[]>;
  /** Finds a rollup for each aggregate that passes the test, or the reason why none would serve. */
  wantedRollups(
    plan: Plan,
    metadata: SqliteMetadata,
    isWanted: (match: AggregateMatch) => boolean,
  ): Promise<(PlannedRollup | Declined)[]>;
}

/** How keyfold plans, beyond what users can choose. No result depends on it. */
export interface Tuning {
  readonly thresholds: Thresholds;
  /** The names of rules, and the kinds of sources, that are turned off. */
  readonly disabled: readonly string[];
}

export interface PlanOptions extends QueryOptions {
  /** The result goes into a table, so the statement must run in the database. */
  readonly isSaved?: boolean;
  /** The query is worth less than the load of a file. It then reads the file again, or fails. */
  readonly isProbe?: boolean;
  /** Hears of the states that are loaded for each aggregate, by its position. */
  readonly onStates?: ((position: number, states: LoadedStates) => void) | undefined;
}

/** What has gone wrong in earlier attempts at one query. */
export interface Exclusions {
  /** The sources that have given up, by `inputKey`. */
  readonly gaveUp: Map<string, Declined>;
  /** Present once the statement itself has failed on partial states. */
  all?: Declined;
}

export function inputKey({
  source,
  position,
}: Pick<StateInput, 'source'> & { readonly position?: number | undefined }): string {
  return JSON.stringify([source.kind, source.name, position]);
}

interface Cached {
  readonly physical: PhysicalPlan;
  readonly tuning: Tuning;
  readonly options: string;
  /** Present where the plan depends on the rows, and so holds only until the next write. */
  readonly writes: string | undefined;
}

/** An app may open its connection anew for each request, so these belong to a version of a schema and not to a planner. */
const CACHES = new WeakMap<object, WeakMap<Plan, Cached>>();

export class Planner {
  readonly #engine: QueryEngine;
  readonly #sources: StateSources | undefined;
  readonly #tuning: Tuning;
  readonly #files: ReadonlyMap<string, FileTable>;

  /** `files` has the tables that stand for files, by their folded names. */
  constructor(engine: QueryEngine, tuning: Tuning, files: ReadonlyMap<string, FileTable>, sources?: StateSources) {
    this.#sources = sources;
    this.#engine = engine;
    this.#tuning = tuning;
    this.#files = files;
  }

  async plan(asked: Plan, options: PlanOptions, exclusions: Exclusions): Promise<PhysicalPlan> {
    const schema = await this.#engine.schema();
    const logical = schema.restrict ? await schema.restrict(asked) : asked;
    const isUsual = this.#files.size === 0 && exclusions.gaveUp.size === 0 && !exclusions.all;
    const cache = (isUsual && schema.identity && CACHES.get(schema.identity)) || new WeakMap<Plan, Cached>();
    const [tuning, optionsKey] = [
      this.#tuning,
      `${options.rollups} ${options.combine} ${options.isSaved} ${!this.#sources}`,
    ];
    const cached = cache.get(logical);
    const isCurrent = cached?.writes === undefined || (cached.writes !== '' && cached.writes === schema.writes);
    if (cached?.tuning === tuning && cached.options === optionsKey && isCurrent) return cached.physical;

    const metadata = await schema.bind(logical, options.isSaved ?? false);
    const physical = await optimize(
      this.withScales(logical),
      this.#contextFor(metadata, options, exclusions),
      this.#sources?.rules ?? SQL_RULES,
    );
    const isSqlite = metadata instanceof SqliteMetadata;
    const isReusable = !physical.statement.readsClock && !physical.inputs.some(({ load }) => load);
    if (isUsual && schema.identity && isSqlite && metadata.isCacheable && isReusable) {
      const writes = metadata.dependsOnRows ? schema.writes : undefined;
      CACHES.set(schema.identity, cache.set(logical, { physical, tuning, options: optionsKey, writes }));
    }
    return physical;
  }

  /** Adds to each table that stands for a file the scales of its reals. */
  withScales(plan: Plan): Plan {
    if (this.#files.size === 0) return plan;
    return rewrite(plan, (node) => {
      const file = node.kind === 'table' && this.#files.get(foldName(node.name));
      return file ? { ...node, columns: file.withScales(node.columns) } : node;
    });
  }

  /** Finds a rollup for each aggregate of a table, or the reason why none would serve. */
  async wantedRollups(
    asked: Plan,
    isWanted: (match: AggregateMatch) => boolean = () => true,
  ): Promise<(PlannedRollup | Declined)[]> {
    const sources = this.#sources;
    if (!sources || this.#engine.dialect !== 'sqlite') return [];
    const schema = await this.#engine.schema();
    const logical = (await schema.restrict?.(asked)) ?? asked;
    return sources.wantedRollups(logical, (await schema.bind(logical)) as SqliteMetadata, isWanted);
  }

  #contextFor(metadata: Metadata, options: PlanOptions, { gaveUp, all }: Exclusions): RuleContext {
    const { thresholds, disabled } = this.#tuning;
    const fileOf = ({ name }: TablePlan): FileTable | undefined => this.#files.get(foldName(name));
    return {
      metadata,
      thresholds,
      fileOf,
      isProbe: options.isProbe,
      disabledRules: options.isSaved ? [...disabled, 'stream_file'] : disabled,
      sourcesFor: async (match) =>
        (metadata instanceof SqliteMetadata &&
          this.#sources?.sourcesFor(match, metadata, fileOf(match.table), thresholds)) ||
        [],
      exclusionOf(source, position) {
        const isRollup = source.kind === 'rollup';
        if ((isRollup ? options.rollups : options.combine) === false || disabled.includes(source.kind))
          return decline('disabled', isRollup ? 'rollups are turned off' : 'combining is turned off');
        return all ?? gaveUp.get(inputKey({ source, position }));
      },
    };
  }
}
