/** Builds of SQLite differ in their functions and their limits. The compiler writes SQL for the one that will run it. */

/** These are the functions that keyfold would use, and that some build lacks. */
export const OPTIONAL_FUNCTIONS = ['percentile_cont', 'power', 'log10', 'mod'] as const;

export interface Capabilities {
  readonly lacks: readonly (typeof OPTIONAL_FUNCTIONS)[number][];
  /** Whether an old extension supplies the maths functions. They fail outside their range, and `floor` stops at 64 bits. */
  readonly hasLegacyMaths: boolean;
  /** Whether it has the ISO week and the modifier `floor` of SQLite 3.46. */
  readonly hasIsoDates: boolean;
  /** Whether a real keeps all its digits as text, and not only 15. */
  readonly printsRealsExactly: boolean;
  /**
   * Whether it is reached through a client's protocol. That carries no infinity and no 64-bit integer, and may send
   * two statements to different connections.
   */
  readonly isRemote: boolean;
  /** Whether it forbids transactions and most pragmas, as D1 does. */
  readonly isRestricted: boolean;
  readonly maxParameters: number;
  readonly maxCompoundTerms: number;
  readonly maxColumns: number;
}

/** This is a recent SQLite with its default limits, as better-sqlite3 builds it. */
export const FULL: Capabilities = {
  lacks: [],
  hasLegacyMaths: false,
  hasIsoDates: true,
  printsRealsExactly: true,
  isRemote: false,
  isRestricted: false,
  maxParameters: 32_766,
  maxCompoundTerms: 500,
  maxColumns: 2000,
};

/** Node.js and Bun come with many versions of SQLite. This is what all have. */
const BUILT_IN: Capabilities = { ...FULL, lacks: ['percentile_cont'], hasIsoDates: false, printsRealsExactly: false };

/** What `toSQL` assumes of each driver. A connection is asked instead. */
export const TARGETS = {
  'better-sqlite3': FULL,
  'node:sqlite': BUILT_IN,
  'bun:sqlite': BUILT_IN,
  libsql: { ...BUILT_IN, lacks: ['percentile_cont', 'mod'], hasLegacyMaths: true, isRemote: true },
  'sql.js': { ...FULL, lacks: ['percentile_cont'], hasLegacyMaths: true },
  d1: {
    ...BUILT_IN,
    lacks: ['percentile_cont', 'power', 'log10'],
    hasIsoDates: true,
    isRemote: true,
    isRestricted: true,
    maxParameters: 100,
    maxCompoundTerms: 5,
    maxColumns: 100,
  },
} satisfies Record<string, Capabilities>;

export type Target = keyof typeof TARGETS;
