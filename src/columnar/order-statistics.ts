/** Quantiles and distinct values of an array of numbers without NaN. Each function reorders the array. */

const SCALES = [1, 100, 10_000];
/** A bitmap may have this many bits for each value. */
const BITS_A_VALUE = 32;

/** Interpolates between neighbours by the formula of SQLite's `percentile_cont`, so that the last digit agrees. */
export function quantileOf(values: Float64Array, fraction: number): number {
  const place = fraction * (values.length - 1);
  const rank = Math.floor(place);
  const below = select(values, rank);
  if (rank === place) return below;
  let above = Infinity;
  for (let index = rank + 1; index < values.length; index++)
    if ((values[index] as number) < above) above = values[index] as number;
  return below + (above - below) * (place - rank);
}

/** This is quickselect. It leaves no smaller value after the one that it returns. */
function select(values: Float64Array, rank: number): number {
  let [low, high] = [0, values.length];
  const any = (): number => values[low + Math.floor(Math.random() * (high - low))] as number;
  while (high - low > 1) {
    const [a, b] = [any(), any()];
    const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), any()));
    let middle = partition(values, low, high, pivot, false);
    if (middle === low) {
      middle = partition(values, low, high, pivot, true);
      if (rank < middle) break;
    }
    if (rank < middle) high = middle;
    else low = middle;
  }
  return values[rank] as number;
}

/** Moves the values below the pivot to the front, and returns their end. It has no branch that depends on a value. */
function partition(values: Float64Array, low: number, high: number, pivot: number, orEqual: boolean): number {
  let end = low;
  for (let index = low; index < high; index++) {
    const value = values[index] as number;
    values[index] = values[end] as number;
    values[end] = value;
    end += orEqual ? +(value <= pivot) : +(value < pivot);
  }
  return end;
}

/** Returns a factor that turns every value into a 32-bit integer without loss, if a usual one does. */
export function integerScaleOf(values: Float64Array): number | undefined {
  return SCALES.find((scale) => {
    for (let index = 0; index < values.length; index++) {
      const value = values[index] as number;
      if (toInteger(value, scale) / scale !== value) return false;
    }
    return true;
  });
}

/** `Math.round` is several times as slow. */
export function toInteger(value: number, scale: number): number {
  return Math.floor(value * scale + 0.5) | 0;
}

/** Moves one of each value to the front, and returns how many those are. */
export function removeRepeats(values: Float64Array): number {
  let [least, greatest, isSorted] = [Infinity, -Infinity, true];
  for (let index = 0; index < values.length; index++) {
    const value = values[index] as number;
    if (value < least) least = value;
    if (value >= greatest) greatest = value;
    else isSorted = false;
  }
  const scale = !isSorted && greatest - least < BITS_A_VALUE * values.length && integerScaleOf(values);
  if (scale && (greatest - least) * scale < BITS_A_VALUE * values.length)
    return removeByBitmap(values, scale, toInteger(least, scale), toInteger(greatest, scale));
  if (!isSorted) values.sort();
  let end = 0;
  for (let index = 0; index < values.length; index++)
    if (end === 0 || values[index] !== values[end - 1]) values[end++] = values[index] as number;
  return end;
}

function removeByBitmap(values: Float64Array, scale: number, least: number, greatest: number): number {
  const seen = new Int32Array(((greatest - least) >>> 5) + 1);
  let end = 0;
  for (let index = 0; index < values.length; index++) {
    const value = values[index] as number;
    const bit = toInteger(value, scale) - least;
    const word = seen[bit >>> 5] as number;
    seen[bit >>> 5] = word | (1 << bit);
    values[end] = value;
    end += ~(word >>> bit) & 1;
  }
  return end;
}
