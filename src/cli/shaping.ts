/** The flags that shape rows before and after a command's own step. */
import type { Collection } from '../index.js';
import { namesOf } from '../plan/columns.js';
import { readNames } from '../syntax/name-lists.js';
import { UsageError } from './io.js';
import { Keys } from './keys.js';
import { applySteps, checkNames, type Frame, type Step, splitByNames, stepsOf } from './steps.js';

export interface ShapingFlags {
  readonly by?: readonly string[];
  readonly where?: readonly string[];
  readonly derive?: readonly string[];
  readonly having?: readonly string[];
  readonly within?: readonly string[];
  readonly along?: readonly string[];
  readonly select?: readonly string[];
  readonly sort?: readonly string[];
  readonly top?: number;
  readonly offset?: number;
  readonly limit?: number;
}

/** What a command does itself, such as an aggregate or a normalization. */
export interface OwnStep {
  /** The columns that it needs, beside the keys. */
  readonly reads: readonly string[];
  /** A step before the keys are made, and the names that it adds. */
  readonly before?: { readonly adds: readonly string[]; apply(input: Collection): Collection } | undefined;
  apply(input: Collection, keys: readonly string[]): Collection;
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
  checkFrameIsUsed(steps, flags);

  /** Runs the steps that can run, and leaves the rest waiting. */
  const advance = (rows: Collection, among: readonly Step[]): Collection => {
    const { ready } = splitByNames(among, namesOf(rows.columns), frame);
    steps = steps.filter((step) => !ready.includes(step));
    return applySteps(rows, ready, frame, []);
  };
  const start =
    own.before?.apply(
      advance(
        source,
        steps.filter(({ isAcrossRows }) => !isAcrossRows),
      ),
    ) ?? source;
  const early = advance(start, steps);
  const names = [...namesOf(early.columns), ...skipped];
  // What the step needs cannot wait for it, so there a name that is not known yet is a mistake.
  const needed = [...by.flatMap((key) => keys.needs(key)), ...own.reads];
  const missed = steps.find(({ assigns }) => needed.some((name) => name === assigns && !names.includes(name)));
  checkNames(missed, names);
  if (missed) applySteps(early, [missed], frame, names);

  const [input, keyNames] = keys.present(early, by, skipped);
  let result = own.apply(input, keyNames);
  steps.push(...stepsOf('having', flags.having));
  const across = last && keyNames[namesOf(by).indexOf(last.name)];
  if (own.after && across) result = await own.after.apply(advance(result, steps), across, keyNames);
  result = applySteps(result, steps, frame, names);
  return {
    keys: keyNames.filter((name) => name !== across),
    result: finish(result, result.columns === input.columns ? skipped : [], flags, frame),
  };
}

function checkFrameIsUsed(steps: readonly Step[], { within, along, top }: ShapingFlags): void {
  if (steps.some(({ isAcrossRows }) => isAcrossRows)) return;
  const use = 'a --derive that reads other rows, such as "before = lag(price)"';
  if (along) throw new UsageError(`--along goes with ${use}. To sort the result, pass --sort.`);
  if (within && top === undefined)
    throw new UsageError(`--within goes with --top, or with ${use}. To group, pass --by.`);
}

function finish(
  result: Collection,
  skipped: readonly string[],
  flags: ShapingFlags,
  { keys, within }: Frame,
): Collection {
  const { sort, top, offset, limit, select } = flags;
  const names = [...namesOf(result.columns), ...skipped];
  const order = keys.readSorted('--sort', sort, names);
  let [rows, by] = keys.present(result, order, skipped);
  if (by.length > 0) rows = rows.orderBy(by.map((name, index) => [name, order[index]?.direction ?? 'asc'] as const));
  if (top !== undefined) {
    [rows, by] = keys.present(rows, within, skipped);
    rows = rows.limit(top, { within: by });
  }
  if (offset !== undefined) rows = rows.offset(offset);
  if (limit !== undefined) rows = rows.limit(limit);
  return select ? rows.select(...readNames([...namesOf(rows.columns), ...skipped], select)) : rows;
}
