/**
 * Dates and times are stored as ISO 8601 text, which sorts in time order. A zoned time is UTC, written as `toISOString`
 * writes it. A time without a zone stays without one. The machine's zone is never consulted.
 */

export interface Moment {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly time?: TimeOfDay | undefined;
}

interface TimeOfDay {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  /** The digits after the seconds' decimal mark. */
  readonly fraction: string;
  /** Minutes ahead of UTC, if a zone is given. */
  readonly offset: number | undefined;
}

const ISO_DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](.+))?$/;
const TIME = /^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s?([ap]m)?\s?(z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$/i;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const MIDNIGHT: TimeOfDay = { hour: 0, minute: 0, second: 0, fraction: '', offset: undefined };

export function parseTimeOfDay(text: string): TimeOfDay | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds = 0, fraction = '', half, utc, sign, zoneHours, zoneMinutes = 0] = match;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  if (Number(zoneHours) > 23 || Number(zoneMinutes) > 59) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hours);
  const ahead = sign ? (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes)) : undefined;
  return { hour, minute: Number(minutes), second: Number(seconds), fraction, offset: ahead ?? (utc ? 0 : undefined) };
}

/** Returns undefined if the calendar has no such day, or the time cannot be parsed. */
export function momentOf(year: number, month: number, day: number, timeText?: string): Moment | undefined {
  const leapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  if (!(day >= 1 && day <= (MONTH_LENGTHS[month - 1] ?? 0) + leapDay)) return undefined;
  if (timeText === undefined) return { year, month, day, time: undefined };
  const time = parseTimeOfDay(timeText);
  const moment = time && { year, month, day, time };
  // Conversion to UTC could move the time out of the four-digit years.
  const isAtEdge = moment?.time.offset && (year === 0 || year === 9999);
  return isAtEdge && !/^\d/.test(formatTimestamp(moment)) ? undefined : moment;
}

export function parseIso(text: string): Moment | undefined {
  const match = ISO_DATE.exec(text);
  return match ? momentOf(Number(match[1]), Number(match[2]), Number(match[3]), match[4]) : undefined;
}

export function formatDate({ year, month, day }: Moment): string {
  return `${pad(year, 4)}-${pad(month)}-${pad(day)}`;
}

export function formatTimestamp(moment: Moment): string {
  const { hour, minute, second, fraction, offset } = moment.time ?? MIDNIGHT;
  const local = `${formatDate(moment)}T${pad(hour)}:${pad(minute)}:${pad(second)}`;
  if (offset === undefined) {
    const digits = fraction.replace(/0+$/, '');
    return digits ? `${local}.${digits}` : local;
  }
  const utc = offset === 0 ? local : new Date(Date.parse(`${local}Z`) - offset * 60_000).toISOString().slice(0, -5);
  return `${utc}.${fraction.padEnd(3, '0')}Z`;
}

/** An app's table may hold any spelling that SQLite reads. That includes 24:00 and 31 February, which run over into the next day or month. */
const STORED_TIME =
  /^(\d{4}-\d\d)-(\d\d)[\sT]*(?:(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?\s*(?:([Zz])|([+-])(\d\d):(\d\d))?\s*)?$/;

export interface Instant {
  /** Whole seconds since 1970. A time without a zone is taken as UTC. */
  readonly seconds: number;
  /** The digits after the seconds' decimal mark. */
  readonly fraction: string;
  readonly isZoned: boolean;
}

/** Parses a date or a time as a table holds it. */
export function instantOf(stored: string): Instant | undefined {
  const match = STORED_TIME.exec(stored);
  if (!match) return undefined;
  const [, month, day, hour = 0, minute = 0, second = 0, fraction = '', utc, sign, zoneHours = 0, zoneMinutes = 0] =
    match;
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  const minutes = ((Number(day) - 1) * 24 + Number(hour)) * 60 + Number(minute) - offset;
  const seconds = Date.parse(`${month}-01`) / 1000 + minutes * 60 + Number(second);
  return Number.isNaN(seconds) ? undefined : { seconds, fraction, isZoned: Boolean(utc ?? sign) };
}

/** Returns milliseconds since 1970, or NaN for a text that is no time. */
export function millisecondsOf(stored: string): number {
  const instant = instantOf(stored);
  return instant ? instant.seconds * 1000 + Number(instant.fraction.slice(0, 3).padEnd(3, '0')) : Number.NaN;
}

function pad(number: number, width = 2): string {
  return String(number).padStart(width, '0');
}
