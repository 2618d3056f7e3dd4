import { checkName, checkOptions, nameList } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { grouped } from '../common/wording.js';
import { checkZone } from '../common/zones.js';
import type { TimeBin } from '../expr/expr-types.js';
import { call } from '../functions/call.js';
import { callInZone } from '../functions/in-zone.js';
import { among, checkDistinctNames, findColumn, freeName, namesOf } from '../plan/columns.js';
import { type Duration, SECONDS, secondsIn } from '../plan/durations.js';
import { type Expression, literal, reference } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import type { BadKey, Collision, IfKnown, NameOf, Names, Plain, TypeOfColumn, WrongType } from '../plan/schema.js';
import { derive, filter, repeat, select } from '../plan/shaping.js';
import { makeTransform, type Transform } from '../plan/transform.js';

/** A sliding window copies each row for every window that it is in. */
export const MAX_OVERLAPS = 1000;

type WithWindow<S, Column, Name extends string, Length> = IfKnown<
  NameOf<S> | Column | Name,
  Plain<S & { [N in Name]: TimeBin<TypeOfColumn<S, Column>, Length> }>
>;

export interface Windowing<Column extends string, Name extends string, Length, Key extends string = never>
  extends Transform {
  readonly '~output': WithWindow<this['~input'], Column, Name, Length>;
  readonly '~problem': IfKnown<
    NameOf<this['~input']> | Column | Name | Key,
    | WrongType<this['~input'], Column, 'date' | 'timestamp', 'A window needs dates or timestamps'>
    | BadKey<this['~input'], Key>
    | Collision<keyof this['~input'], Name>,
    never
  >;
}

export interface WindowOptions<Name> {
  /** The column for the window's start. The default is `window`. */
  readonly as?: Name;
  /** An IANA zone, whose clock the windows follow. */
  readonly timeZone?: string;
}

function windowing<Made extends Transform>(
  column: string,
  { as = 'window' }: Record<string, unknown>,
  expand: (input: Plan, time: Expression, name: string) => Plan,
): Made {
  const name = checkName(as, 'column');
  return makeTransform((input) => {
    const time = findColumn(input.columns, checkName(column, 'column'));
    checkDistinctNames([...input.columns, { ...time, name }], "Rename the window with { as: 'name' }.");
    return expand(input, reference(time), name);
  });
}

function startOf(time: Expression, length: string, zone: unknown): Expression {
  const start = call('timeBin', [time, literal(length)]);
  return zone === undefined ? start : callInZone(start, checkZone(zone));
}

function sliding(input: Plan, time: Expression, name: string, size: string, every: string, zone: unknown): Plan {
  const [length, step] = [secondsIn(size), secondsIn(every)];
  const overlaps = Math.ceil(length / step);
  if (overlaps > MAX_OVERLAPS) {
    const problem = `Windows of ${size} every ${every} would copy each row ${grouped(overlaps)} times`;
    throw new KeyfoldError(
      'LIMIT_EXCEEDED',
      `${problem}, and the limit is ${grouped(MAX_OVERLAPS)}. Start them less often.`,
    );
  }
  const latest = startOf(time, every, zone);
  const [unit, by] = latest.type === 'date' ? ['day', step / SECONDS.day] : ['second', step];
  const as = freeName('offset', among([...namesOf(input.columns), name]));
  // A row without a time is in no window.
  const timed = time.nullable ? filter(input, call('isNotNull', [time])) : input;
  const copies = repeat(derive(timed, [{ name, expression: latest }]), { from: by * (1 - overlaps), to: 0, by, as });
  const copied = (column: string): Expression => reference(findColumn(copies.columns, column));
  const moved = call('dateAdd', [literal(unit), copied(as), copied(name)]);
  const windows = derive(copies, [{ name, expression: moved }]);
  const clock =
    zone !== undefined && step > SECONDS.hour && time.type === 'timestamp'
      ? call('localTime', [time, literal(zone)])
      : time;
  const elapsed = call('dateDiff', [literal('second'), reference(findColumn(windows.columns, name)), clock]);
  const holding = length % step === 0 ? windows : filter(windows, call('lt', [elapsed, literal(length)]));
  return select(holding, [...namesOf(input.columns), name]);
}

/**
 * Beam's windows. Each adds the column `window`, the start of the row's window, to group by.
 *
 * @example
 * clicks.apply(Window.fixed('at', '15 minutes')).apply(Count.perKey('window'));
 */
export const Window = {
  /**
   * Puts each row in a window of time. The windows are `size` long and do not overlap.
   *
   * @example
   * clicks.apply(Window.fixed('at', '15 minutes')).apply(Count.perKey('window'));
   */
  fixed<Column extends string, const Size extends Duration, Name extends string = 'window'>(
    column: Column,
    size: Size,
    options?: WindowOptions<Name>,
  ): Windowing<Column, Name, Size> {
    const given = checkOptions(options, ['as', 'timeZone']);
    return windowing(column, given, (input, time, name) =>
      derive(input, [{ name, expression: startOf(time, size, given.timeZone) }]),
    );
  },

  /**
   * Puts each row in overlapping windows of time, which are `size` long and start `every` apart. A row is repeated for
   * each window that it is in.
   *
   * @example
   * clicks.apply(Window.sliding('at', '1 hour', '15 minutes')).apply(Count.perKey('window'));
   */
  sliding<Column extends string, const Every extends Duration, Name extends string = 'window'>(
    column: Column,
    size: Duration,
    every: Every,
    options?: WindowOptions<Name>,
  ): Windowing<Column, Name, Every> {
    const given = checkOptions(options, ['as', 'timeZone']);
    return windowing(column, given, (input, time, name) => sliding(input, time, name, size, every, given.timeZone));
  },

  /**
   * Puts each row in a session, which ends at a pause of `gap` or more. Each key of `within` has its own sessions.
   *
   * @example
   * clicks.apply(Window.sessions('at', '30 minutes', { within: 'user' })).apply(Count.perKey(['user', 'window']));
   */
  sessions<Column extends string, const Key extends string = never, Name extends string = 'window'>(
    column: Column,
    gap: Duration,
    options?: { readonly as?: Name; readonly within?: Names<Key> },
  ): Windowing<Column, Name, '1 day', Key> {
    const given = checkOptions(options, ['as', 'within']);
    return windowing(column, given, (input, time, name) =>
      derive(input, [{ name, expression: call('session', [time, literal(gap)]) }], {
        within: nameList(given.within ?? []),
      }),
    );
  },
};
