/** Where each `--derive`, `--where` and `--having` runs: as soon as the columns that it names are there. */

import { at } from '../../common/errors.js';
import { type Collection, columnsNamedIn } from '../../index.js';
import { matchName, namesOf } from '../../plan/columns.js';
import { aggregatesIn, misplacedAggregate } from '../../syntax/aggregate-calls.js';
import { assignmentOf, treeOf } from '../../syntax/grammar.js';
import { splitList } from '../../syntax/name-lists.js';
import type { Key, Keys, SortKey } from './keys.js';

export interface Step extends ReturnType<typeof columnsNamedIn> {
  readonly flag: string;
  readonly text: string;
}

/** The groups and the order for functions across rows. */
export interface Frame {
  readonly keys: Keys;
  readonly within: readonly Key[];
  readonly along: readonly SortKey[];
}

export function stepsOf(flag: 'derive' | 'where' | 'having', texts: readonly string[] = []): Step[] {
  return texts.map((text) =>
    at(`--${flag}`, () => {
      const [{ token } = { token: undefined }] = aggregatesIn(
        flag === 'derive' ? assignmentOf(text).tree : treeOf(text),
      );
      // Told first, since the columns inside it may be gone by the time that the step runs.
      if (token) throw misplacedAggregate(text, token);
      return { flag: `--${flag}`, text, ...columnsNamedIn(text, { assigns: flag === 'derive' }) };
    }),
  );
}

/** Those that can run on these columns, or on what an earlier one of them derives. */
export function readySteps(steps: readonly Step[], columns: readonly string[], { keys, within, along }: Frame): Step[] {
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

/** A `--derive` that makes or cleans a key of `--on` cannot wait for the join, and nor can those that it reads. Gives the rest too. */
export function withDerivedKeys(
  source: Collection,
  { on = [], derive }: { readonly on?: readonly string[]; readonly derive?: readonly string[] },
): [Collection, string[]] {
  const steps = stepsOf('derive', derive);
  const wanted = splitList(namesOf(source.columns), on).map((item) => item.replace(/=.*/s, '').trim());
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

/** A function across rows that nothing reads before the aggregate is meant for its result. */
export function withoutUnread(steps: readonly Step[], needed: readonly string[]): Step[] {
  const read = [...needed];
  const isWanted = ({ reads, assigns, isAcrossRows }: Step): boolean => {
    if (isAcrossRows && assigns !== undefined && matchName(read, assigns) === undefined) return false;
    read.push(...reads.filter((name) => !read.includes(name)));
    return true;
  };
  return steps.toReversed().filter(isWanted).reverse();
}

/** `others` are names that a mistyped one may have meant. */
export function applySteps(
  input: Collection,
  steps: readonly Step[],
  frame: Frame,
  others: readonly string[],
): Collection {
  return conditionsFirst(steps).reduce((rows, step) => {
    checkNames(step, [...new Set([...namesOf(rows.columns), ...others])]);
    const { flag, text, assigns, isAcrossRows } = step;
    if (assigns === undefined) return at(flag, () => rows.filter(text));
    if (!isAcrossRows) return at(flag, () => rows.derive(text));
    const [grouped, within] = at('--within', () => frame.keys.present(rows, frame.within));
    const [framed, order] = at('--along', () => frame.keys.present(grouped, frame.along));
    const along = order.map((name, index) => [name, frame.along[index]?.direction ?? 'asc'] as const);
    return at(flag, () => framed.derive(text, { within, along }));
  }, input);
}

function checkNames(step: Step, among: readonly string[]): void {
  at(step.flag, () => columnsNamedIn(step.text, { assigns: step.assigns !== undefined, among }));
}

/** As in SQL, functions across rows see only the rows that are kept, unless the condition needs their results. */
function conditionsFirst(steps: readonly Step[]): Step[] {
  const first = steps.findIndex(({ isAcrossRows, assigns }) => isAcrossRows && assigns !== undefined);
  if (first < 0) return [...steps];
  const [early, late] = [steps.slice(0, first), [] as Step[]];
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
