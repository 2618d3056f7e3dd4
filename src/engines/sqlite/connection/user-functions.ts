/**
 * Runs users' CombineFns. better-sqlite3 cannot register a function while any statement of the connection is open, such as
 * another request's stream. So one aggregate is registered at the start, and its first argument says which CombineFn to call.
 */

import { COMBINE, COMBINE_NO_ROWS } from '../../../aggregates/custom.js';
import { isRecord } from '../../../common/arguments.js';
import { at, KeyfoldError } from '../../../common/errors.js';
import { quote } from '../../../common/wording.js';
import type { UserAggregate } from '../../../compile/scope.js';
import type { Statement } from '../../../compile/statement.js';
import { isScalar, isWhole } from '../../../plan/types.js';
import { formatReal, toScalar } from '../../../plan/values.js';
import { type Decoder, decoderOf } from '../../decode.js';
import { unsupported } from '../../errors.js';
import type { Functions, SyncDriver } from '../drivers/driver.js';

/** The accumulator is boxed, because the driver takes `undefined` from a step to mean "unchanged". */
interface Running {
  readonly aggregate: UserAggregate;
  readonly decode: Decoder;
  accumulator: unknown;
}

const REGISTERED = new WeakMap<object, UserFunctions>();

/** Supplies the functions for regular expressions. It is passed in, so that `keyfold/core` can leave it out. */
export interface RegexpLibrary {
  register(driver: SyncDriver): void;
  load(): Promise<void>;
}

export function refuseFunctions({ functions, usesRegexp }: Statement, driver: string): void {
  if (functions.length === 0 && !usesRegexp) return;
  const remedy = driver === 'Kysely' ? " Pass open() the driver's own handle." : '';
  const what = usesRegexp ? 'regexp_extract, regexp_matches and regexp_replace need' : 'A CombineFn needs';
  throw unsupported(`${what} a user function, which ${driver} cannot register.${remedy}`);
}

export class UserFunctions {
  readonly #isExact: boolean;
  /** These belong to the statement that SQLite is stepping. */
  #current: readonly UserAggregate[] = [];
  /** sql.js keeps only the text of a function's error, and node:sqlite can lose it, so it is kept here. */
  readonly #thrown: unknown[] = [];

  /** Registers the functions once for each handle, if its driver can. */
  static of({ handle, functions }: SyncDriver): UserFunctions | undefined {
    const registered = REGISTERED.get(handle) ?? (functions && new UserFunctions(functions));
    if (registered) REGISTERED.set(handle, registered);
    return registered;
  }

  private constructor(functions: Functions) {
    this.#isExact = !functions.roundsIntegers;
    functions.aggregate<Running>(
      COMBINE,
      (previous, position, raw) =>
        this.#keepingError(() => {
          const running = previous ?? this.#start(position);
          if (raw !== null)
            running.accumulator = running.aggregate.fn.addInput(running.accumulator, running.decode(raw));
          return running;
        }),
      (running) => running && this.#keepingError(() => outputOf(running)),
    );
    functions.scalar(COMBINE_NO_ROWS, (position) => this.#keepingError(() => outputOf(this.#start(position))), false);
  }

  /** Calls `step`, which steps a statement that has these aggregates. */
  during<Result>(aggregates: readonly UserAggregate[], step: () => Result): Result {
    this.#current = aggregates;
    try {
      const result = step();
      if (this.#thrown.length > 0) throw this.#thrown[0];
      return result;
    } catch (error) {
      throw this.#thrown[0] ?? error;
    } finally {
      this.#current = [];
      this.#thrown.length = 0;
    }
  }

  #keepingError<Result>(call: () => Result): Result {
    try {
      return call();
    } catch (error) {
      this.#thrown.push(error);
      throw error;
    }
  }

  #start(position: unknown): Running {
    const aggregate = this.#current[Number(position) - 1];
    if (!aggregate) throw unsupported('A statement with a CombineFn runs only through keyfold, as in db.run.');
    if (!this.#isExact && [aggregate.input.type, aggregate.output.type].includes('bigint'))
      throw unsupported(
        'This driver rounds the integers of a user function, so a CombineFn cannot take or give a bigint.',
      );
    const decode = decoderOf("the CombineFn's input", aggregate.input, { exact: this.#isExact });
    return { aggregate, decode, accumulator: aggregate.fn.createAccumulator() };
  }
}

function outputOf({ aggregate: { fn, output }, accumulator }: Running): unknown {
  const value = fn.extractOutput(accumulator);
  return at("The CombineFn's output", () => encode(value, output));
}

function encode(value: unknown, { type, nullable }: UserAggregate['output']): unknown {
  if (!isScalar(type)) return toJson(value);
  const scalar = toScalar(value, type, nullable);
  return scalar !== null && (isWhole(type) || type === 'boolean') ? BigInt(scalar) : scalar;
}

/** JSON.stringify would turn infinity into null and a Map into {}, and the result's type would then lie. */
function toJson(value: unknown): string {
  if (typeof value === 'number' && !Number.isNaN(value))
    return Number.isFinite(value) ? String(value) : formatReal(value);
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${Array.from(value, toJson)}]`;
  if (isRecord(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${toJson(item)}`)}}`;
  }
  const found = isRecord(value) || typeof value === 'bigint' ? `a ${value.constructor.name}` : quote(value);
  throw new KeyfoldError('TYPE_MISMATCH', `Expected plain JSON, not ${found}. For a single value, set outputType.`);
}
