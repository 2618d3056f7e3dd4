/** Whether a fixed time lies between two buckets, so that a range of times is a range of those buckets. */
import type { Bucket } from '../../../plan/expressions.js';
import { millisecondsOf } from '../../../plan/time.js';
import { offsetAt } from '../../../plan/zones.js';

/** Of a time as `toISOString` writes it. */
const STARTS: Readonly<Record<Bucket, RegExp>> = {
  minute: /:00\.000Z/,
  hour: /:00:00\.000Z/,
  day: /T00:00:00\.000Z/,
  week: /T00:00:00\.000Z/,
  month: /-01T00:00:00\.000Z/,
  quarter: /-(?:01|04|07|10)-01T00:00:00\.000Z/,
  year: /-01-01T00:00:00\.000Z/,
};

/** The date of the bucket that starts at that time, if one does. With a zone, the time is an instant, read on that clock. */
export function bucketStartingAt(time: string, bucket: Bucket, zone?: string): string | undefined {
  const clockAt = (instant: number): Date => new Date(instant + (zone ? offsetAt(zone, instant) * 1000 : 0));
  const clock = clockAt(millisecondsOf(time));
  // A clock that goes back at one shows midnight twice.
  const isFirst = clockAt(millisecondsOf(time) - 1) < clock;
  const starts = STARTS[bucket].test(clock.toISOString()) && (bucket !== 'week' || clock.getUTCDay() === 1);
  return isFirst && starts ? clock.toISOString().slice(0, 10) : undefined;
}
