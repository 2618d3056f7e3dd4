/** Turns Parquet's dates, timestamps and bytes into text. */

const MILLISECONDS_A_DAY = 86_400_000;

/** Databases write the largest value for an infinite date. */
function isoOf(milliseconds: number): string {
  return new Date(milliseconds).toJSON() ?? (milliseconds > 0 ? 'infinity' : '-infinity');
}

/** hyparquet's own parsers give Dates, which drop what is finer than a millisecond. */
export function timestampParser(digits: number): (ticks: bigint) => string {
  const perSecond = 10n ** BigInt(digits);
  return (ticks) => {
    const fraction = ((BigInt(ticks) % perSecond) + perSecond) % perSecond;
    const decimals = String(fraction)
      .padStart(digits, '0')
      .replace(/(?<=\d{3})(?:000)+$/, '');
    return isoOf(Number((BigInt(ticks) - fraction) / perSecond) * 1000).replace('.000Z', `.${decimals}Z`);
  };
}

const STRICT = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Old writers do not mark text, so valid UTF-8 is read as text. Other bytes become hex, to stay distinct. */
export function textOf(bytes: Uint8Array): string {
  try {
    return STRICT.decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    return `\\x${Buffer.from(bytes).toString('hex')}`;
  }
}

export function dateOf(days: number): string {
  return isoOf(days * MILLISECONDS_A_DAY).replace(/T.*/, '');
}
