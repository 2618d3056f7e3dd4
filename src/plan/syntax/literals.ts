import type { Scalar, ScalarType } from '../types.js';
import { toScalar } from '../values.js';

/** A value of a known type, from the text that stands for it in an expression, a saved query or a `--param`. */
export function scalarFromText(text: string, type: ScalarType): Scalar {
  return toScalar(readAs(text, type) ?? text, type);
}

function readAs(text: string, type: ScalarType): unknown {
  if (type === 'bigint') return /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  if (type === 'boolean') return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
  if (type !== 'integer' && type !== 'real') return text;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^[+-]?Infinity$/i.test(text) ? Number(text) : undefined;
}
