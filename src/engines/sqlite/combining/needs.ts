/** What accumulators must hold to answer a question in place of the rows. The columns that its filters and buckets read are further keys. */

import { count, type Part } from '../../../aggregates/parts.js';
import { combinerNamed } from '../../../aggregates/registry.js';
import { holdsNumbers } from '../../../bulk/block.js';
import { foldFor } from '../../../bulk/folds.js';
import type { Column } from '../../../plan/columns.js';
import { namesOf } from '../../../plan/columns.js';
import type { AnyCombineFn, NamedMeasure } from '../../../plan/nodes.js';
import { isScalar } from '../../../plan/types.js';
import { quoteAll } from '../../../plan/wording.js';
import type { Question } from '../question.js';
import type { Precision } from './precision.js';
import { EXACT, precisionsIn } from './precision.js';

export interface Needs {
  readonly keys: readonly (readonly [column: string, precision: Precision])[];
  /** Without a column, the part counts rows. */
  readonly parts: readonly (readonly [column: string | undefined, part: Part])[];
  readonly customs: readonly (readonly [column: string, fn: AnyCombineFn])[];
}

/** How a measure is taken of accumulators: from these parts, by its CombineFn, or of a column that is among the keys. */
export type Merging = readonly Part[] | 'custom' | 'key';

export interface Analysis extends Needs {
  readonly question: Question;
  /** Without the derived columns that nothing reads. */
  readonly steps: Question['steps'];
  readonly mergings: readonly Merging[];
}

/** Or why no accumulators will do. */
export function analyse(question: Question): Analysis | string {
  const { aggregate, table } = question;
  const mergings: Merging[] = [];
  for (const measure of aggregate.measures) {
    const merging = mergingOf(measure, table.columns);
    const { label, merge } = combinerNamed(measure.combiner);
    if (!merging) return `${label}${merge || measure.fn ? ` of ${quoteAll(measure.columns)}` : ''} needs every row`;
    mergings.push(merging);
  }
  const measured = aggregate.measures.map(({ columns: [column], fn }, index) => ({ column, fn, how: mergings[index] }));
  const keyed = [...aggregate.keys, ...measured.flatMap(({ column = [], how }) => (how === 'key' ? column : []))];
  const read = keyed.map((name): [string, Precision] => [name, EXACT]);
  const steps: Question['steps'][number][] = [];
  for (const step of question.steps.toReversed()) {
    const isRead = ({ name }: { name: string }): boolean => read.some(([column]) => column === name);
    const kept = step.kind === 'filter' ? step : { ...step, derived: step.derived.filter(isRead) };
    const expressions = kept.kind === 'filter' ? [kept.condition] : kept.derived.map(({ expression }) => expression);
    if (expressions.some((each) => each.kind === 'call' && each.isAcrossRows))
      return 'a function across rows needs every row';
    read.push(...expressions.flatMap((each) => precisionsIn(each)));
    steps.unshift(kept);
  }
  return {
    question,
    steps,
    mergings,
    keys: read.filter(([name]) => namesOf(table.columns).includes(name)),
    parts: measured.flatMap(({ column, how }) =>
      typeof how === 'object' ? how.map((part) => [column, part] as const) : [],
    ),
    customs: measured.flatMap(({ column = '', fn, how }) => (how === 'custom' && fn ? [[column, fn] as const] : [])),
  };
}

function mergingOf({ combiner, columns: [name], fn }: NamedMeasure, columns: readonly Column[]): Merging | undefined {
  const { merge, ignoresRepeats } = combinerNamed(combiner);
  const type = name === undefined ? 'integer' : columns.find((column) => column.name === name)?.type;
  if (type && isScalar(type)) {
    if (fn) return 'custom';
    const parts = merge && [...merge.parts, ...(merge.refinedBy ?? [])].filter(({ holds }) => holds(type));
    if (parts?.every((part) => foldFor(part.name) && (holdsNumbers(type) || part === count))) return parts;
  }
  return ignoresRepeats ? 'key' : undefined;
}
