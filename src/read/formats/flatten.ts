/** Objects become rows: the columns are the union of their keys, and nested objects get dotted names. */

import { isRecord } from '../../common/arguments.js';
import { quote, quoteAll } from '../../common/wording.js';
import { badInput, type Cell } from '../format.js';
import { ColumnNames } from '../grid/names.js';
import { LIMITS, overLimit } from '../limits.js';
import type { Notes } from '../notes.js';

/** This noncharacter starts a string that holds an integer which JSON.parse would have rounded. */
export const EXACT_INTEGER = '\ufdd0';
const MARKED_INTEGERS = new RegExp(`"${EXACT_INTEGER}(-?\\d+)"`, 'g');

interface Key {
  readonly path: string;
  readonly children: Map<string, Key>;
  position?: number;
  hasValue?: boolean;
}

/** MongoDB's exports wrap single values in objects. */
const WRAPPERS: Readonly<Record<string, (text: string) => unknown>> = {
  $numberInt: Number,
  $numberLong: (text) => (/^-?\d{1,19}$/.test(text) ? BigInt(text) : text),
  $numberDouble: Number,
  $numberDecimal: Number,
};

export class Flattener {
  readonly names: ColumnNames;
  /** How many keys the latest record had, at any depth. */
  keyCount = 0;
  readonly root: Key = { path: '', children: new Map() };
  readonly #place: () => string;
  readonly #notes: Notes;
  readonly #mixed = new Set<string>();
  #distinctKeys = 0;

  constructor(source: string, notes: Notes, place: () => string) {
    this.names = new ColumnNames(source, notes);
    this.#place = place;
    this.#notes = notes;
  }

  /** An array gives `column1`, `column2`…, and a single value gives `value`. */
  row(record: unknown): Cell[] {
    const row: Cell[] = [];
    this.keyCount = 0;
    if (isNested(record)) {
      this.#addAll(row, this.root, record, 1);
      return row;
    }
    const entries = Array.isArray(record)
      ? record.map((value, index) => [`column${index + 1}`, value])
      : [['value', record]];
    this.#addAll(row, this.root, Object.fromEntries(entries), 1);
    this.keyCount -= entries.length;
    return row;
  }

  #addAll(row: Cell[], parent: Key, object: Record<string, unknown>, depth: number): void {
    this.#checkDepth(depth);
    for (const name of Object.keys(object)) {
      const value = this.#unwrapped(object[name]);
      const key = parent.children.get(name) ?? this.#addKey(parent, name);
      this.keyCount++;
      if (isNested(value)) this.#addAll(row, key, value, depth + 1);
      // Null in place of an object means that its keys are missing, not that there is one more column.
      else if (value != null || key.children.size === 0) {
        key.position ??= this.names.add(key.path);
        row[key.position] = this.#cell(value, key, depth);
        key.hasValue ||= value != null;
      }
      if (key.hasValue && key.children.size > 0) this.#noteMixed(key);
    }
  }

  #unwrapped(value: unknown): unknown {
    const [entry, other] = typeof value === 'object' && isNested(value) ? Object.entries(value) : [];
    if (!entry || other || !Object.hasOwn(WRAPPERS, entry[0]) || typeof entry[1] !== 'string') return value;
    this.keyCount++;
    return WRAPPERS[entry[0]]?.(entry[1]);
  }

  #noteMixed({ path, children }: Key): void {
    if (this.#mixed.has(path)) return;
    this.#mixed.add(path);
    const others = quoteAll([...children.values()].slice(0, 3).map((child) => child.path));
    this.#notes.add(
      'columns',
      `Column ${quote(path)} is an object in some records. It is missing there, and their values are in ${others}.`,
      path,
    );
  }

  #addKey(parent: Key, name: string): Key {
    if (parent.position !== undefined) this.names.provisional.add(parent.position);
    if (parent.children.size >= LIMITS.columns) throw overLimit(this.#place(), 'the table', LIMITS.columns, 'columns');
    if (++this.#distinctKeys > LIMITS.recordFields)
      throw overLimit(this.#place(), 'the table', LIMITS.recordFields, 'nested keys');
    const key = { path: parent === this.root ? name : `${parent.path}.${name}`, children: new Map() };
    parent.children.set(name, key);
    return key;
  }

  #cell(value: unknown, key: Key, depth: number): Cell {
    switch (typeof value) {
      case 'string':
        return value.startsWith(EXACT_INTEGER) && /^.-?\d{1,300}$/.test(value)
          ? BigInt(value.slice(1))
          : value.toWellFormed();
      case 'number':
        return Number.isNaN(value) ? null : value;
      case 'bigint':
      case 'boolean':
        return value;
    }
    if (value === null || value === undefined) return null;
    if (value instanceof Date) return value.toJSON();
    if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
    if (Array.isArray(value)) return JSON.stringify(this.#plain(value, depth + 1)).replace(MARKED_INTEGERS, '$1');
    if (isRecord(value) && typeof value.toJSON === 'function') return String(value.toJSON());
    throw badInput(
      this.#place(),
      `column ${quote(key.path)} holds a ${Object(value).constructor?.name}, which a table cannot store. Convert it to text or a number first.`,
    );
  }

  /** An array is kept as JSON text. */
  #plain(value: unknown, depth: number): unknown {
    this.#checkDepth(depth);
    if (typeof value === 'bigint') return `${EXACT_INTEGER}${value}`;
    if (Array.isArray(value)) return value.map((item) => this.#plain(item, depth + 1));
    if (!isNested(value)) return value;
    this.keyCount += Object.keys(value).length;
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, this.#plain(item, depth + 1)]));
  }

  #checkDepth(depth: number): void {
    if (depth > LIMITS.depth + 1) throw overLimit(this.#place(), 'the nesting', LIMITS.depth, 'levels');
  }
}

export function isNested(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false;
  return (
    value.constructor === Object ||
    (typeof value.toJSON !== 'function' && Object.prototype.toString.call(value) === '[object Object]')
  );
}
