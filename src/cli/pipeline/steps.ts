/** Schedules each `--derive`, `--where` and `--having` to run as soon as the columns that it names exist. */

import { at } from '../../common/errors.js';
import { Explode } from '../../dsl/explode.js';
import { type Collection, columnsNamedIn } from '../../index.js';
import { matchName, namesOf } from '../../plan/columns.js';
import { aggregatesIn, misplacedAggregate } from '../../syntax/aggregate-calls.js';
import { assignmentOf, treeOf } from '../../syntax/grammar.js';
import { splitList } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import type { JoinFlags } from '../options/flags.js';
import { joinKeys } from './joining.js';
import type { Key, Keys, SortKey } from './keys.js';

export interface Step extends ReturnType<typeof columnsNamedIn> {
  readonly flag: string;
  readonly text: string;
}

function exploded(rows: Collection, { text, assigns = '' }: Step): Collection {
  const lists = text === `${printName(assigns)} = ${printName(assigns)}` ? rows : rows.derive(text);
  return lists.apply(Explode.of(matchName(namesOf(lists.columns), assigns) ?? assigns));
}

/** The partition keys and the order for window functions. */
export interface WindowSpec {
  readonly keys: Keys;
  readonly within: readonly Key[];
  readonly along: readonly SortKey[];
}

export function stepsOf(flag: 'derive' | 'where' | 'having', texts: readonly string[] = []): Step[] {
  return texts.map((text) =>
    at(`--${flag}`, () => {
      const token = aggregatesIn(flag === 'derive' ? assignmentOf(text).tree : treeOf(text))[0]?.token;
      // This is reported first, since the aggregate's columns may be gone by the time that the step runs.
      if (token) throw misplacedAggregate(text, token);
      return { flag: `--${flag}`, text, ...columnsNamedIn(text, { assigns: flag === 'derive' }) };
    }),
  );
}

/** Returns the steps that can run on these columns, or on columns that an earlier ready step derives. */
export function readySteps(
  steps: readonly Step[],
  columns: readonly string[],
  { keys, within, along }: WindowSpec,
): Step[] {
  const names = [...columns];
  return steps.filter((step) => {
    const reads = [
      ...step.reads,
      ...(step.isAcrossRows ? [...within, ...along].flatMap((key) => keys.needs(key)) : []),
    ];
    const isReady = reads.every((name) => matchName(names, name) !== undefined);
    if (isReady && step.assigns !== undefined) names.push(step.assigns);
    return isReady;
  });
}

/** Applies each `--derive` that a key of `--on` depends on, since it must precede the join. Returns the rest too. */
export function withDerivedKeys(
  source: Collection,
  flags: JoinFlags & { readonly derive?: readonly string[] },
): [Collection, string[]] {
  const steps = stepsOf('derive', flags.derive);
  const wanted = splitList(namesOf(source.columns), joinKeys(flags)).map((item) => item.replace(/=.*/s, '').trim());
  const own = [...namesOf(source.columns), ...steps.flatMap(({ assigns }) => assigns ?? [])];
  const first = steps.toReversed().filter(({ assigns = '', reads, isAcrossRows }) => {
    const isWanted =
      !isAcrossRows &&
      matchName(wanted, assigns) !== undefined &&
      reads.every((name) => matchName([...new Set(own)], name));
    if (isWanted) wanted.push(...reads.filter((name) => !wanted.includes(name)));
    return isWanted;
  });
  return [
    first.reduceRight((rows, { flag, text }) => at(flag, () => rows.derive(text)), source),
    steps.filter((step) => !first.includes(step)).map(({ text }) => text),
  ];
}

/** Defers each window function that nothing reads before the aggregate, since it is meant for the result. */
export function withoutUnread(steps: readonly Step[], needed: readonly string[]): Step[] {
  const read = [...needed];
  const isWanted = ({ reads, assigns, isAcrossRows }: Step): boolean => {
    if (isAcrossRows && assigns !== undefined && matchName(read, assigns) === undefined) return false;
    read.push(...reads.filter((name) => !read.includes(name)));
    return true;
  };
  return steps.toReversed().filter(isWanted).reverse();
}

/** `others` are further names to suggest for a mistyped one. */
export function applySteps(
  input: Collection,
  steps: readonly Step[],
  window: WindowSpec,
  others: readonly string[],
): Collection {
  return conditionsFirst(steps).reduce((rows, step) => {
    checkNames(step, [...new Set([...namesOf(rows.columns), ...others])]);
    const { flag, text, assigns, isAcrossRows } = step;
    if (assigns === undefined) return at(flag, () => rows.filter(text));
    if (flag === '--explode') return at(flag, () => exploded(rows, step));
    if (!isAcrossRows) return at(flag, () => rows.derive(text));
    const [grouped, within] = at('--within', () => window.keys.materialize(rows, window.within));
    const [framed, order] = at('--along', () => window.keys.materialize(grouped, window.along));
    const along = order.map((name, index) => [name, window.along[index]?.direction ?? 'asc'] as const);
    return at(flag, () => framed.derive(text, { within, along }));
  }, input);
}

function checkNames(step: Step, among: readonly string[]): void {
  at(step.flag, () => columnsNamedIn(step.text, { assigns: step.assigns !== undefined, among }));
}

/** As in SQL, window functions see only the filtered rows, unless the filter needs their results. */
function conditionsFirst(steps: readonly Step[]): Step[] {
  const first = steps.findIndex(({ isAcrossRows, assigns }) => isAcrossRows && assigns !== undefined);
  if (first < 0) return [...steps];
  const early = steps.slice(0, first);
  const late: Step[] = [];
  const touches = (names: readonly (string | undefined)[], others: readonly (string | undefined)[]): boolean =>
    names.some((name) => name !== undefined && others.some((other) => other?.toLowerCase() === name.toLowerCase()));
  for (const step of steps.slice(first)) {
    const dependsOn = ({ reads, assigns }: Step): boolean =>
      touches([...step.reads, step.assigns], [assigns]) || touches([step.assigns], reads);
    const isAwaited =
      step.assigns === undefined ||
      steps.some((each) => each.assigns === undefined && touches(each.reads, [step.assigns]));
    (isAwaited && !step.isAcrossRows && !late.some(dependsOn) ? early : late).push(step);
  }
  return [...early, ...late];
}
