/** Reads a time zone's history from the JavaScript engine's tables, in a form that is short enough to write as SQL. */
import { invalid } from './arguments.js';
import { quote } from './wording.js';

const [FIRST_YEAR, LAST_YEAR] = [1900, 2100];
const DAY = 86_400_000;

/**
 * An era lasts from `start`, a UTC time such as `2024-03-31 01:00:00`, until the next era. Offsets are seconds ahead of
 * UTC.
 */
export interface Era {
  readonly start: string;
  readonly offset: number;
  /** Daylight saving time: another offset that applies between two days of each year. */
  readonly season?: { readonly offset: number; readonly from: YearlyDay; readonly until: YearlyDay };
}

/** The first such weekday (Sunday is 0) on or after `earliest`, which has the form `03-25 01:00:00`. */
export interface YearlyDay {
  readonly earliest: string;
  readonly weekday: number;
}

interface Change {
  readonly at: number;
  readonly offset: number;
}

/** UTC is preloaded, because Intl takes a while to load. */
const known = new Map<string, { offsetAt(time: number): number; eras?: Era[] }>([['UTC', { offsetAt: () => 0 }]]);

/** Returns the zone's name in the letter case that engines expect. */
export function checkZone(zone: unknown): string {
  try {
    // Engines disagree on the sign of a bare offset, and BST would be Bangladesh.
    if (typeof zone !== 'string' || !/^(?:utc$|gmt$|[a-z].{3})/i.test(zone)) throw new RangeError();
    if (known.has(zone)) return zone;
    const format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset', year: 'numeric' });
    const { timeZone } = format.resolvedOptions();
    const name = timeZone.toLowerCase() !== zone.toLowerCase() && /^[A-Z].*\/[A-Z]/.test(zone) ? zone : timeZone;
    known.set(name, known.get(name) ?? { offsetAt: (time) => offsetIn(format.format(time)) });
    return name;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw invalid(`There is no time zone ${quote(zone)}. Name one as "Europe/Berlin", "America/New_York" or "UTC".`);
  }
}

function offsetIn(formatted: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(formatted) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** Returns the zone's offset in seconds ahead of UTC. `time` is in milliseconds since 1970. */
export function offsetAt(zone: string, time: number): number {
  return known.get(checkZone(zone))?.offsetAt(time) ?? 0;
}

/** Returns the zone's eras, latest first. The last one has no start. */
export function erasOf(zone: string): Era[] {
  const found = known.get(checkZone(zone)) as NonNullable<ReturnType<typeof known.get>>;
  found.eras ??= findEras(found.offsetAt);
  return found.eras;
}

/** Lists each year up to the start of the zone's current era with its changes, the latest first. The last has no start. */
export function offsetsByYear(zone: string): { year: number; changes: Era[] }[] {
  const eras = erasOf(zone);
  const years: { year: number; changes: Era[] }[] = [];
  for (let year = FIRST_YEAR; year <= Number(eras[0]?.start.slice(0, 4)); year++) {
    const dayOf = ({ earliest, weekday }: YearlyDay): string => {
      const time = Date.parse(`${year}-${earliest.replace(' ', 'T')}Z`);
      return textOf(time + ((weekday - new Date(time).getUTCDay() + 7) % 7) * DAY);
    };
    const newYear = `${year}-01-01 00:00:00`;
    // An era with a season is made of whole years.
    const { offset = 0, season } = eras.find(({ start }) => start <= newYear) ?? {};
    const changes = season
      ? [
          { start: dayOf(season.until), offset },
          { start: dayOf(season.from), offset: season.offset },
        ]
      : eras.filter(({ start }) => start > newYear && start.startsWith(String(year)));
    years.push({ year, changes: [...changes, { start: '', offset }] });
  }
  return years;
}

function findEras(offsetAt: (time: number) => number): Era[] {
  const eras: Era[] = [];
  const yearStart = (year: number): number => Date.UTC(year, 0, 1);
  const changesIn = (year: number): Change[] => changesBetween(yearStart(year), yearStart(year + 1), offsetAt);
  for (let year = LAST_YEAR; year >= FIRST_YEAR; year--) {
    const changes = changesIn(year);
    let [first, rule] = [year, ruleOf(changes, offsetAt(yearStart(year)))];
    while (rule && first > FIRST_YEAR) {
      const shared = sharedRule(rule, ruleOf(changesIn(first - 1), offsetAt(yearStart(first - 1))));
      if (!shared) break;
      [first, rule] = [first - 1, shared];
    }
    if (!rule || first === year) {
      eras.push(...changes.toReversed().map(({ at, offset }) => ({ start: textOf(at), offset })));
      continue;
    }
    const [from, until] = rule.days.map(([day]) => day) as [YearlyDay, YearlyDay];
    const end = textOf(yearStart(year + 1));
    if (year < LAST_YEAR && eras.at(-1)?.start !== end) eras.push({ start: end, offset: rule.offset });
    eras.push({ start: textOf(yearStart(first)), offset: rule.offset, season: { offset: rule.other, from, until } });
    year = first;
  }
  return [...eras, { start: '', offset: offsetAt(yearStart(FIRST_YEAR)) }];
}

/** No zone has changed and changed back within six days. */
function changesBetween(start: number, end: number, offsetAt: (time: number) => number): Change[] {
  const changes: Change[] = [];
  let [low, offset] = [start - 1000, offsetAt(start - 1000)];
  while (low < end - 1000) {
    let high = Math.min(low + 6 * DAY, end - 1000);
    if (offsetAt(high) !== offset) {
      while (high - low > 1000) {
        const middle = low + Math.floor((high - low) / 2000) * 1000;
        if (offsetAt(middle) === offset) low = middle;
        else high = middle;
      }
      offset = offsetAt(high);
      changes.push({ at: high, offset });
    }
    low = high;
  }
  return changes;
}

/** A year that goes from `offset` to `other` and back, with every way to name its two days. */
interface Rule {
  readonly offset: number;
  readonly other: number;
  readonly days: readonly YearlyDay[][];
}

function ruleOf(changes: readonly Change[], offset: number): Rule | undefined {
  const [there, back] = changes;
  if (changes.length !== 2 || !there || back?.offset !== offset) return undefined;
  const waysToName = ({ at }: Change): YearlyDay[] =>
    [0, 1, 2, 3, 4, 5, 6]
      .map((before) => textOf(at - before * DAY))
      .filter((text) => text.startsWith(textOf(at).slice(0, 4)) && !text.includes('-02-29'))
      .map((text) => ({ earliest: text.slice(5), weekday: new Date(at).getUTCDay() }));
  return { offset, other: there.offset, days: changes.map(waysToName) };
}

function sharedRule(a: Rule, b: Rule | undefined): Rule | undefined {
  if (!b || a.offset !== b.offset || a.other !== b.other) return undefined;
  const days = a.days.map((ways, index) =>
    ways.filter((way) => b.days[index]?.some((each) => each.earliest === way.earliest && each.weekday === way.weekday)),
  );
  return days.every((ways) => ways.length > 0) ? { ...a, days } : undefined;
}

function textOf(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ');
}
