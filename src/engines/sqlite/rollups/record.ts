/** What a database stores of a rollup, apart from its groups. */

export interface Definition {
  /** The keys and the values, in the expression language. */
  readonly by: readonly string[];
  readonly columns: readonly string[];
  /** The declared types that the table would not give. */
  readonly types: Readonly<Record<string, string>>;
  /** The date buckets are kept for each of these zones. Null means UTC. */
  readonly timeZones: readonly (string | null)[];
  /** The names of its states, so that a state added later leaves it valid. */
  readonly states: readonly string[];
}

export interface RollupRecord extends Definition {
  readonly id: number;
  readonly name: string;
  readonly table: string;
  /** What its groups depend on beside the rows, as `environmentOf` gave it when they were built. */
  readonly environment?: string;
  /** Present for a rollup that an earlier release made. */
  readonly legacy?: LegacyEntry;
}

export interface LegacyEntry {
  /** The name of its table of groups, with which the names of its other objects start. */
  readonly storage: string;
  readonly isFirstRelease: boolean;
  /** SQLite's schema version when it was last known to be intact. It is absent if the catalog entry was deleted. */
  readonly schemaVersion?: number;
}
