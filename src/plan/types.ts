import { invalid } from '../common/arguments.js';
import { quote, suggest } from '../common/wording.js';

export const SCALAR_TYPES = ['text', 'integer', 'bigint', 'real', 'boolean', 'date', 'timestamp'] as const;

/** The types that a table's column can have. */
export type ScalarType = (typeof SCALAR_TYPES)[number];

/** A column's type as it is declared. A `?` allows missing values. */
export type ColumnType = ScalarType | `${ScalarType}?`;

/** The ticks per second of each way to store a time since 1970 as an integer. */
export const EPOCHS = { epochSeconds: 1, epochMillis: 1000 } as const;
export type Epoch = keyof typeof EPOCHS;
export const EPOCH_NAMES = Object.keys(EPOCHS) as Epoch[];

/** These are timestamps in every respect but storage. `utcTimestamp` is stored without a zone, and means UTC. */
export type StoredTime = Epoch | 'utcTimestamp';

/** What a table's column can be declared as. */
export type DeclaredType = ElementType | StoredTime | `${StoredTime}?`;

/** How a source stores a timestamp, where that is not as text that says whether it has a zone. */
export interface TimeStorage {
  /** The unit of a source's timestamps, if they are stored as integers. */
  readonly epoch?: Epoch | undefined;
  /** Marks a source's timestamps that are stored without a zone, and mean UTC. */
  readonly isUtc?: boolean | undefined;
}

export function storedTimeOf({ epoch, isUtc }: TimeStorage): StoredTime | undefined {
  return isUtc ? 'utcTimestamp' : epoch;
}

/** The declaration of an enum: the texts that a column can hold, and `null` if it allows missing values. */
export type EnumValues = readonly (string | null)[];

/** A number with at most so many decimals. It is a real in every other way, and its arithmetic is exact to 15 digits. */
export type Decimal = `decimal(${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 10 | 11 | 12 | 13 | 14 | 15})`;

export const MAX_SCALE = 15;

/** What a column of values in memory can be declared as. */
export type ElementType = ColumnType | Decimal | `${Decimal}?`;

export type NumericType = 'integer' | 'bigint' | 'real';

export type Scalar = string | number | bigint | boolean | null;

/** The type of a column or an expression. Only transforms make `list` and `json`. */
export interface DataType {
  readonly type: ScalarType | 'list' | 'json';
  readonly nullable: boolean;
  /** The type of a list's elements. */
  readonly element?: DataType;
  /** The number of decimals of a real that is declared as `decimal(N)`. */
  readonly scale?: number | undefined;
  /** The values of text that is an enum. */
  readonly enumValues?: readonly string[] | undefined;
  /** @internal Tells UTC timestamps from those without a zone, for engines that store no zone. */
  readonly zoned?: boolean | undefined;
  /** @internal Marks an ingested text column whose cells were JSON arrays, so that `length` counts their items. */
  readonly holdsArrays?: boolean | undefined;
}

export function parseType(text: unknown): { type: ScalarType; nullable: boolean; scale?: number } {
  if (Array.isArray(text)) throw invalid("Only table() declares an enum. Here, declare the column as 'text'.");
  const name = String(text).replace(/\?$/, '');
  if (isDecimal(name))
    return { type: 'real', nullable: name !== text, scale: Number(name.slice('decimal('.length, -1)) };
  if (/^(?:decimal|numeric)/i.test(name))
    throw invalid(
      `There is no type ${quote(text)}. Give only the number of decimals, from 0 to ${MAX_SCALE}, as in decimal(2).`,
    );
  const type = SCALAR_TYPES.find((candidate) => candidate === name);
  if (type) return { type, nullable: name !== text };
  throw invalid(`There is no type ${quote(text)}. ${suggest(name, SCALAR_TYPES, 'type')}`);
}

export function parseDeclaredType(text: unknown): ReturnType<typeof parseType> & TimeStorage {
  const name = String(text).replace(/\?$/, '');
  if (name.toLowerCase() === 'utctimestamp') return { type: 'timestamp', nullable: name !== text, isUtc: true };
  const epoch = EPOCH_NAMES.find((each) => each.toLowerCase() === name.toLowerCase());
  if (epoch) return { type: 'timestamp', nullable: name !== text, epoch };
  if (!/^(?:epoch|unix)/i.test(name)) return parseType(text);
  throw invalid(`There is no type ${quote(text)}. A time since 1970 is ${EPOCH_NAMES.join(' or ')}.`);
}

export function formatDeclaredType(column: DataType & TimeStorage): string {
  const own = column.scale === undefined ? storedTimeOf(column) : `decimal(${column.scale})`;
  return own ? `${own}${column.nullable ? '?' : ''}` : formatType(column);
}

export function formatType({ type, nullable, element }: DataType): string {
  return `${element ? `${formatType(element)}[]` : type}${nullable ? '?' : ''}`;
}

export function isNumeric(type: DataType['type']): type is NumericType {
  return type === 'integer' || type === 'bigint' || type === 'real';
}

export function isWhole(type: DataType['type']): type is 'integer' | 'bigint' {
  return type === 'integer' || type === 'bigint';
}

export function isTemporal(type: DataType['type']): type is 'date' | 'timestamp' {
  return type === 'date' || type === 'timestamp';
}

export function isDecimal(type: string): type is Decimal {
  return /^decimal\((?:\d|1[0-5])\)$/.test(type);
}

/** Counts the decimals of a number as it is written. An infinity has no count. */
export function decimalsOf(value: number): number | undefined {
  const [digits = '', exponent] = value.toExponential().split('e');
  return exponent === undefined ? undefined : Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent));
}

export function isEpoch(type: string): type is Epoch {
  return Object.hasOwn(EPOCHS, type);
}

export function isScalar(type: DataType['type']): type is ScalarType {
  return type !== 'list' && type !== 'json';
}

/** Returns the narrowest type that holds values of both, if there is one. */
export function commonType(a: DataType['type'], b: DataType['type']): ScalarType | undefined {
  if (!isScalar(a) || !isScalar(b)) return undefined;
  if (a === b) return a;
  if (isNumeric(a) && isNumeric(b)) return a === 'real' || b === 'real' ? 'real' : 'bigint';
  return isTemporal(a) && isTemporal(b) ? 'timestamp' : undefined;
}
