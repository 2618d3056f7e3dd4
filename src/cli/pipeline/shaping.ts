/** Applies the flags that filter and derive before and after a command's own step. */

import { escapeControls } from '../../common/wording.js';
import type { Collection } from '../../index.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import { printName } from '../../syntax/print.js';
import { type Io, note, UsageError } from '../io.js';
import { explodedNames, withExplodes } from './exploding.js';
import { type FinishingFlags, finish } from './finishing.js';
import { type Key, Keys } from './keys.js';
import { conditionNotes, earlyStepNotes } from './order-notes.js';
import { applySteps, readySteps, type Step, stepsOf, withoutUnread } from './steps.js';

export interface ShapingFlags extends FinishingFlags {
  readonly by?: readonly string[];
  readonly where?: readonly string[];
  readonly derive?: readonly string[];
  /** The texts of `derive` that were typed after an `--agg`. */
  readonly derivedLast?: readonly string[];
  readonly explode?: readonly string[];
  readonly having?: readonly string[];
  readonly within?: readonly string[];
  readonly along?: readonly string[];
}

/** The step that is particular to a command, such as an aggregate or a normalization. */
export interface CommandStep {
  /** The columns that it needs, beside the keys. */
  readonly reads: readonly string[];
  /** A step that runs before the keys are computed, and the names that it reads and adds. */
  readonly before?:
    | { readonly reads: readonly string[]; readonly adds: readonly string[]; apply(input: Collection): Collection }
    | undefined;
  /** Whether it drops the columns that it does not read. */
  readonly isGrouping?: boolean;
  /** If a key has replaced a column that the step reads, `originals` maps its name to that of a copy. */
  apply(input: Collection, keys: readonly string[], originals: ReadonlyMap<string, string>): Collection;
  /** A step that runs after the filters on the result. Its `key` is added to the grouping keys. */
  readonly after?:
    | {
        readonly flag: string;
        readonly key: string;
        apply(input: Collection, key: string, keys: readonly string[]): Promise<Collection>;
      }
    | undefined;
}

/** Lists the names that the command's own flags may use. `skipped` are a file's columns that were not loaded. */
export function scopeOf(source: Collection, skipped: readonly string[], flags: ShapingFlags): string[] {
  const derived = stepsOf('derive', flags.derive).flatMap(({ assigns }) => assigns ?? []);
  return [...new Set([...namesOf(source.columns), ...derived, ...explodedNames(flags.explode), ...skipped])];
}

/** A `--derive` or `--where` runs before the command's own step if it can, and after it if it names its results. */
export async function shape(
  source: Collection,
  skipped: readonly string[],
  flags: ShapingFlags,
  own: CommandStep,
  io: Io,
): Promise<{ result: Collection; keys: string[] }> {
  const scope = [...scopeOf(source, skipped, flags), ...(own.before?.adds ?? [])];
  const keys = new Keys(scope);
  const by = keys.read('--by', flags.by, scope);
  const [last, ...extra] = own.after ? keys.read(own.after.flag, [own.after.key], [...scope, ...namesOf(by)]) : [];
  if (extra.length > 0) throw new UsageError(`${own.after?.flag} takes one column.`);
  if (last && !namesOf(by).includes(last.name)) by.push(last);
  const known = [...scope, ...namesOf(by)];
  const window = {
    keys,
    within: keys.read('--within', flags.within, known),
    along: keys.readSorted('--along', flags.along, known),
  };
  const derives = withExplodes(stepsOf('derive', flags.derive), flags.explode ?? [], namesOf(source.columns));
  let steps = [...derives, ...stepsOf('where', flags.where)];
  const given = steps;

  /** Runs the steps that can run, and leaves the rest waiting. */
  const advance = (rows: Collection, among: readonly Step[]): Collection => {
    const ready = readySteps(among, namesOf(rows.columns), window);
    steps = steps.filter((step) => !ready.includes(step));
    return applySteps(rows, ready, window, []);
  };
  const rowByRow = steps.filter(({ isAcrossRows }) => !isAcrossRows);
  const start = own.before?.apply(advance(source, rowByRow)) ?? source;
  const needed = [...by.flatMap((key) => keys.needs(key)), ...own.reads];
  const early = advance(start, own.isGrouping ? withoutUnread(steps, needed) : steps);
  const names = [...namesOf(early.columns), ...skipped];
  // The step's inputs cannot be derived after it, so an unknown name in one of them is reported now.
  const missed = steps.find(({ assigns }) => needed.some((name) => name === assigns && !names.includes(name)));
  if (missed) applySteps(early, [missed], window, names);

  const [kept, originals] = withOriginals(
    early,
    own.isGrouping ? by.filter(({ name }) => own.reads.includes(name)) : [],
  );
  const [input, keyNames] = keys.materialize(kept, by, skipped);
  let result = own.apply(input, keyNames, originals);
  const [done, results] = [
    given.filter((step) => !steps.includes(step)),
    namesOf(result.columns).slice(keyNames.length),
  ];
  const windowReads = [...window.within, ...window.along].flatMap((key) => [key.name, ...(key.formula?.reads ?? [])]);
  const allNeeded = [...needed, ...windowReads, ...(own.before?.reads ?? [])];
  const notes = own.isGrouping ? earlyStepNotes(done, allNeeded, results, flags.derivedLast) : [];
  steps.push(...stepsOf('having', flags.having));
  if (own.isGrouping) notes.push(...conditionNotes(steps, namesOf(window.within)));
  const across = last && keyNames[namesOf(by).indexOf(last.name)];
  if (own.after && across) result = await own.after.apply(advance(result, steps), across, keyNames);
  result = applySteps(result, steps, window, names);
  checkWindowIsUsed(given, flags);
  for (const text of notes) note(io, escapeControls(text));
  return {
    keys: keyNames.filter((name) => name !== across),
    result: finish(result, result.columns === input.columns ? skipped : [], flags, window),
  };
}

/** Copies the columns that keys replace. As in SQL, `--by 'day = month(day)' --max day` takes the max of the days. */
function withOriginals(rows: Collection, keys: readonly Key[]): [Collection, Map<string, string>] {
  const claim = nameClaimer(namesOf(rows.columns));
  const replaced = namesOf(keys.filter(({ formula }) => formula)).filter((name) =>
    namesOf(rows.columns).includes(name),
  );
  const originals = new Map(replaced.map((name) => [name, claim(`own_${name}`)]));
  return [
    [...originals].reduce((all, [name, as]) => all.derive(`${printName(as)} = ${printName(name)}`), rows),
    originals,
  ];
}

function checkWindowIsUsed(steps: readonly Step[], { within, along, top }: ShapingFlags): void {
  if (steps.some(({ isAcrossRows }) => isAcrossRows)) return;
  const use = 'a --derive that reads other rows, such as "before = lag(price)"';
  if (along) throw new UsageError(`--along goes with ${use}. To sort the result, pass --sort.`);
  if (within && top === undefined)
    throw new UsageError(`--within goes with --top, or with ${use}. To group, pass --by.`);
}
