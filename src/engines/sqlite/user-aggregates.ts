import type Sqlite from 'better-sqlite3';
import type { UserAggregate } from '../../compile/scope.js';
import { isRecord } from '../../plan/arguments.js';
import { at, KeyfoldError } from '../../plan/errors.js';
import { isScalar, isWhole } from '../../plan/types.js';
import { formatReal, toScalar } from '../../plan/values.js';
import { quote } from '../../plan/wording.js';
import { decoderOf } from '../decode.js';

export function registerAggregate(handle: Sqlite.Database, { name, fn, input, output }: UserAggregate): void {
  const decode = decoderOf("the CombineFn's input", input, { exact: true });
  // The accumulator is boxed, because the driver takes `undefined` from a step to mean "unchanged".
  handle.aggregate<{ accumulator: unknown }>(name, {
    safeIntegers: true,
    start: () => ({ accumulator: fn.createAccumulator() }),
    step: (box, raw: unknown) => {
      if (raw !== null) box.accumulator = fn.addInput(box.accumulator, decode(raw));
    },
    result: (box) => {
      const value = fn.extractOutput(box.accumulator);
      return at("The CombineFn's output", () => encode(value, output));
    },
  });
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
