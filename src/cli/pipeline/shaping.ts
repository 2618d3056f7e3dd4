/** The flags that shape rows before and after a command's own step. */

import { quote } from '../../common/wording.js';
import type { Collection } from '../../index.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import { printName } from '../../syntax/print.js';
import { type Io, note, UsageError } from '../io.js';
import { type FinishingFlags, finish } from './finishing.js';
import { type Key, Keys } from './keys.js';
import { applySteps, readySteps, type Step, stepsOf, withoutUnread } from './steps.js';

export interface ShapingFlags extends FinishingFlags {
  readonly by?: readonly string[];
  readonly where?: readonly string[];
  readonly derive?: readonly string[];
  readonly having?: readonly string[];
  readonly within?: readonly string[];
  readonly along?: readonly string[];
}

/** What a command does itself, such as an aggregate or a normalization. */
export interface OwnStep {
  /** The columns that it needs, beside the keys. */
  readonly reads: readonly string[];
  /** A step before the keys are made, and the names that it adds. */
  readonly before?: { readonly adds: readonly string[]; apply(input: Collection): Collection } | undefined;
  /** Whether it drops the columns that it does not read. */
  readonly isGrouping?: boolean;
  /** Where a key has replaced a column that it reads, `originals` has the name under which that is kept. */
  apply(input: Collection, keys: readonly string[], originals: ReadonlyMap<string, string>): Collection;
  /** A step on the result, once the conditions on that have run, by one key. That is a key too. */
  readonly after?:
    | {
        readonly flag: string;
        readonly key: string;
        apply(input: Collection, key: string, keys: readonly string[]): Promise<Collection>;
      }
    | undefined;
}

/** All that the flags of the command's own step may name. `skipped` are a file's columns that were not loaded. */
export function vocabularyOf(source: Collection, skipped: readonly string[], flags: ShapingFlags): string[] {
  const derived = stepsOf('derive', flags.derive).flatMap(({ assigns }) => assigns ?? []);
  return [...new Set([...namesOf(source.columns), ...derived, ...skipped])];
}

/** A `--derive` or `--where` runs before the command's own step if it can, and after it if it names the step's results. */
export async function shape(
  source: Collection,
  skipped: readonly string[],
  flags: ShapingFlags,
  own: OwnStep,
  io: Io,
): Promise<{ result: Collection; keys: string[] }> {
  const vocabulary = [...vocabularyOf(source, skipped, flags), ...(own.before?.adds ?? [])];
  const keys = new Keys(vocabulary);
  const by = keys.read('--by', flags.by, vocabulary);
  const [last, ...extra] = own.after ? keys.read(own.after.flag, [own.after.key], [...vocabulary, ...namesOf(by)]) : [];
  if (extra.length > 0) throw new UsageError(`${own.after?.flag} takes one column.`);
  if (last && !namesOf(by).includes(last.name)) by.push(last);
  const known = [...vocabulary, ...namesOf(by)];
  const frame = {
    keys,
    within: keys.read('--within', flags.within, known),
    along: keys.readSorted('--along', flags.along, known),
  };
  let steps = [...stepsOf('derive', flags.derive), ...stepsOf('where', flags.where)];
  const given = steps;

  /** Runs the steps that can run, and leaves the rest waiting. */
  const advance = (rows: Collection, among: readonly Step[]): Collection => {
    const ready = readySteps(among, namesOf(rows.columns), frame);
    steps = steps.filter((step) => !ready.includes(step));
    return applySteps(rows, ready, frame, []);
  };
  const rowByRow = steps.filter(({ isAcrossRows }) => !isAcrossRows);
  const start = own.before?.apply(advance(source, rowByRow)) ?? source;
  const needed = [...by.flatMap((key) => keys.needs(key)), ...own.reads];
  const early = advance(start, own.isGrouping ? withoutUnread(steps, needed) : steps);
  const names = [...namesOf(early.columns), ...skipped];
  // What the step needs cannot wait for it, so there a name that is not known yet is a mistake.
  const missed = steps.find(({ assigns }) => needed.some((name) => name === assigns && !names.includes(name)));
  if (missed) applySteps(early, [missed], frame, names);

  const [kept, originals] = withOriginals(
    early,
    own.isGrouping ? by.filter(({ name }) => own.reads.includes(name)) : [],
  );
  const [input, keyNames] = keys.present(kept, by, skipped);
  let result = own.apply(input, keyNames, originals);
  const results = own.isGrouping ? namesOf(result.columns).slice(keyNames.length) : [];
  for (const { reads } of given.filter((step) => step.assigns === undefined && !steps.includes(step)))
    for (const name of reads.filter((each) => results.includes(each)))
      note(io, `--where reads the source's column ${quote(name)}. For the result of that name, pass --having.`);
  steps.push(...stepsOf('having', flags.having));
  const across = last && keyNames[namesOf(by).indexOf(last.name)];
  if (own.after && across) result = await own.after.apply(advance(result, steps), across, keyNames);
  result = applySteps(result, steps, frame, names);
  checkFrameIsUsed(given, flags);
  return {
    keys: keyNames.filter((name) => name !== across),
    result: finish(result, result.columns === input.columns ? skipped : [], flags, frame),
  };
}

/** As in SQL, `--by 'day = month(day)' --max day` is of the days. */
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

function checkFrameIsUsed(steps: readonly Step[], { within, along, top }: ShapingFlags): void {
  if (steps.some(({ isAcrossRows }) => isAcrossRows)) return;
  const use = 'a --derive that reads other rows, such as "before = lag(price)"';
  if (along) throw new UsageError(`--along goes with ${use}. To sort the result, pass --sort.`);
  if (within && top === undefined)
    throw new UsageError(`--within goes with --top, or with ${use}. To group, pass --by.`);
}
