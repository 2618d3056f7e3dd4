/** Each function here writes one of SQLite's, or else SQL with the same results for a build that lacks it. */

import { FULL } from './capabilities.js';
import type { Dialect } from './dialect.js';
import { type Sql, sql } from './tree.js';

/** Past these exponents of e, a real overflows or becomes 0. */
const [OVERFLOW, UNDERFLOW] = [sql`709.782712893384`, sql`-745.1332191019411`];

const whole =
  (name: string) =>
  (x: Sql): Sql =>
    sql`case when abs(${x} + 0.0) < 4.5e15 then ${sql.raw(name)}(${x}) + 0.0 else ${x} end`;

const LEGACY_MATHS = {
  sqrt: (x) => sql`case when (${x}) >= 0 then sqrt(${x}) end`,
  ln: (x) => sql`case when (${x}) > 0 then ln(${x}) end`,
  log10: (x) => sql`case when (${x}) > 0 then log10(${x}) end`,
  exp: (x) => sql`case when (${x}) > ${OVERFLOW} then 9e999 when (${x}) < ${UNDERFLOW} then 0.0 else exp(${x}) end`,
  floor: whole('floor'),
  ceil: whole('ceil'),
} satisfies Record<string, (x: Sql) => Sql>;

export type MathsName = keyof typeof LEGACY_MATHS;

export function mathsCall(name: MathsName, x: Sql, { capabilities = FULL }: Dialect): Sql {
  if (capabilities.hasLegacyMaths) return LEGACY_MATHS[name](x);
  return name === 'log10' && capabilities.lacks.includes(name) ? sql`log(${x})` : sql`${sql.raw(name)}(${x})`;
}

/** The power must be defined, and both operands must bind as tightly as a sum. */
export function powerCall(x: Sql, y: Sql, { capabilities = FULL }: Dialect): Sql {
  const power = sql`${sql.raw(capabilities.lacks.includes('power') ? 'pow' : 'power')}(${x}, ${y})`;
  if (!capabilities.hasLegacyMaths) return power;
  const exponent = sql`(${y}) * ln(abs(nullif(${x}, 0)))`;
  const infinity = sql`iif(${x} < 0 and abs(${y}) < 9e15 and (${y}) % 2, -9e999, 9e999)`;
  return sql`case when ${exponent} > ${OVERFLOW} then ${infinity} when ${exponent} < ${UNDERFLOW} then 0.0 else ${power} end`;
}

export function modCall(x: Sql, y: Sql, dialect: Dialect): Sql {
  if (!dialect.capabilities?.lacks.includes('mod')) return sql`mod(${x}, ${y})`;
  const times = mathsCall('floor', sql`abs(cast(${x} as real) / (${y}))`, dialect);
  return sql`iif(${times} = 0, ${x}, (${x}) - sign(${x}) * ${times} * abs(${y}))`;
}

export function realAsText(x: Sql, { capabilities = FULL }: Dialect): Sql {
  const text = sql`cast(${x} as text)`;
  if (capabilities.printsRealsExactly) return text;
  return sql`iif(cast(${text} as real) <> ${x} and abs(${x}) < 9e999, printf('%!.17g', ${x}), ${text})`;
}

/** Makes a real an element of a JSON array. */
export function realAsJson(x: Sql, dialect: Dialect): Sql {
  if (dialect.capabilities?.printsRealsExactly !== false) return x;
  return sql`json(replace(${realAsText(x, dialect)}, 'Inf', '9e999'))`;
}

/** The ISO week and year of a date are those of the Thursday in its week. */
const ISO_PARTS: Readonly<Record<string, (time: Sql) => Sql>> = {
  '%u': (time) => sql`((strftime('%w', ${time}) + 6) % 7 + 1)`,
  '%V': (time) => sql`substr(100 + (strftime('%j', ${time}, '-3 days', 'weekday 4') + 6) / 7, 2)`,
  '%G': (time) => sql`strftime('%Y', ${time}, '-3 days', 'weekday 4')`,
};

/** `time` is the arguments that give the time, and `format` is one conversion, such as `%V`. */
export function datePart(format: string, time: Sql, { capabilities = FULL }: Dialect): Sql {
  return (!capabilities.hasIsoDates && ISO_PARTS[format]?.(time)) || sql`strftime(${sql.lit(format)}, ${time})`;
}

/** Returns the modifiers that add months to a time, and that stop at the end of a shorter month. */
export function addingMonths(time: Sql, months: Sql, { capabilities = FULL }: Dialect): Sql {
  const modifier = sql`${months} || ' months'`;
  if (capabilities.hasIsoDates) return sql`${modifier}, 'floor'`;
  const [before, after] = [sql`substr(${time}, 9, 2)`, sql`strftime('%d', substr(${time}, 1, 10), ${modifier})`];
  return sql`${modifier}, iif(${after} = ${before}, '0', '-' || ${after}) || ' days'`;
}
