/** Says what each kind of Drizzle column is declared as. The types below read the same table as the code. */

import type { Declared } from '../plan/schema.js';
import type { DeclaredType, EnumValues } from '../plan/types.js';

/** A kind that is not listed, such as a blob, an array or a custom type, cannot be read. */
export const COLUMN_TYPES = {
  SQLiteText: 'text',
  SQLiteTextJson: 'text',
  SQLiteInteger: 'integer',
  SQLiteBoolean: 'boolean',
  SQLiteTimestamp: 'epochSeconds',
  SQLiteReal: 'real',
  SQLiteNumeric: 'real',
  SQLiteNumericNumber: 'real',
  SQLiteNumericBigInt: 'bigint',
  PgText: 'text',
  PgVarchar: 'text',
  PgChar: 'text',
  PgUUID: 'text',
  PgJson: 'text',
  PgJsonb: 'text',
  PgEnumColumn: 'text',
  PgEnumObjectColumn: 'text',
  PgSmallInt: 'integer',
  PgInteger: 'integer',
  PgBigInt53: 'integer',
  PgSmallSerial: 'integer',
  PgSerial: 'integer',
  PgBigSerial53: 'integer',
  PgBigInt64: 'bigint',
  PgBigSerial64: 'bigint',
  PgNumericBigInt: 'bigint',
  PgBoolean: 'boolean',
  PgReal: 'real',
  PgDoublePrecision: 'real',
  PgNumeric: 'real',
  PgNumericNumber: 'real',
  PgDate: 'date',
  PgDateString: 'date',
  PgTimestamp: 'timestamp',
  PgTimestampString: 'timestamp',
} as const satisfies Record<string, DeclaredType>;

/**
 * Drizzle's types say that a column has a default, but not which. So for the compiler, text with a default holds times
 * if its property ends in one of these.
 */
export const TIME_ENDINGS = ['At', '_at', 'timestamp', 'Timestamp', 'created', 'updated', 'modified'] as const;

/** The declarations that replace or add to Drizzle's, by property. */
export type Overrides<Fields> = { readonly [Name in keyof Fields]?: DeclaredType | EnumValues };

interface Config {
  readonly columnType: keyof typeof COLUMN_TYPES;
  readonly notNull: boolean;
  readonly hasDefault: boolean;
  readonly enumValues: unknown;
}

type TypeOf<Name, Of extends Config> = [Name, Of['columnType'], Of['hasDefault']] extends [
  `${string}${(typeof TIME_ENDINGS)[number]}`,
  'SQLiteText',
  true,
]
  ? 'timestamp'
  : (typeof COLUMN_TYPES)[Of['columnType']];

type TextsOf<Of extends Config> = Of['enumValues'] extends readonly (infer Value)[] ? Value : string;

type DeclarationOf<Name, Field> = Field extends { readonly _: infer Of extends Config }
  ? string extends TextsOf<Of>
    ? `${TypeOf<Name, Of>}${Of['notNull'] extends true ? '' : '?'}`
    : readonly (TextsOf<Of> | (Of['notNull'] extends true ? never : null))[]
  : never;

/** The schema of a Drizzle table's or view's fields. */
export type DrizzleSchema<Fields, Types> = Declared<{
  [Name in keyof Fields as Name extends keyof Types
    ? Name
    : [DeclarationOf<Name, Fields[Name]>] extends [never]
      ? never
      : Name]: Name extends keyof Types ? Types[Name] : DeclarationOf<Name, Fields[Name]>;
}>;
