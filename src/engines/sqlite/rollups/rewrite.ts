/** A question, asked of a rollup's accumulators in place of the table's rows. */

import { sum } from '../../../aggregates/parts.js';
import { combinerNamed } from '../../../aggregates/registry.js';
import { nameInSubquery } from '../../../compile/relation.js';
import { among, type Column, foldName, freeName, namesOf } from '../../../plan/columns.js';
import { type Bucket, type Call, type Expression, reference } from '../../../plan/expressions.js';
import type { AggregatePlan, NamedMeasure, Plan } from '../../../plan/nodes.js';
import { derive, filter } from '../../../plan/shaping.js';
import { isWhole, type ScalarType } from '../../../plan/types.js';
import { quoteName } from '../connection.js';
import { dirtyRows, ofOneRow } from './fields.js';
import { bucketIn, derivedNames, type Question } from './question.js';
import { qualified, type Rollup, type RollupKey } from './rollup.js';

export interface Answer {
  readonly plan: AggregatePlan;
  /** The table's columns that it stands in for, as they are declared. */
  readonly reads: readonly Column[];
  /** Those of them that it adds up, by their stored names. */
  readonly sums: readonly string[];
  /** An aggregate whose parts the rollup was made without. The plan is then of no use. */
  readonly lacks: string | undefined;
}

/** The buckets that are made of whole buckets of each kind. */
const COARSER: Readonly<Record<Bucket, readonly Bucket[]>> = {
  minute: ['hour', 'day', 'week', 'month', 'quarter', 'year'],
  hour: ['day', 'week', 'month', 'quarter', 'year'],
  day: ['week', 'month', 'quarter', 'year'],
  week: [],
  month: ['quarter', 'year'],
  quarter: ['year'],
  year: [],
};

const STARTS_BUCKET: Readonly<Record<Bucket, (date: string) => boolean>> = {
  minute: () => true,
  hour: () => true,
  day: () => true,
  week: (date) => new Date(date).getUTCDay() === 1,
  month: (date) => date.endsWith('-01'),
  quarter: (date) => /-(?:01|04|07|10)-01$/.test(date),
  year: (date) => date.endsWith('-01-01'),
};

/** Nothing, where the rollup does not cover the question. */
export function answer(question: Question, rollup: Rollup): Answer | undefined {
  return new Rewrite(question, rollup).run();
}

class Rewrite {
  readonly #question: Question;
  readonly #rollup: Rollup;
  /** The accumulator columns that are read, by their stored names, as the new plan knows them. */
  readonly #used = new Map<string, Column>();
  readonly #reads = new Set<Column>();
  readonly #sums: string[] = [];
  #lacks: string | undefined;
  /** The derived columns that something reads, each as an expression over keys. */
  readonly #derived = new Map<string, Expression | undefined>();

  constructor(question: Question, rollup: Rollup) {
    this.#question = question;
    this.#rollup = rollup;
  }

  run(): Answer | undefined {
    const { aggregate, steps } = this.#question;
    const conditions = steps.map((step) => (step.kind === 'filter' ? this.#overKeys(step.condition) : null));
    const measures = aggregate.measures.map((measure) => this.#merged(measure));
    if (
      conditions.includes(undefined) ||
      measures.includes(undefined) ||
      !aggregate.keys.every((key) => this.#isKey(key))
    )
      return undefined;

    let input = this.#source();
    for (const [index, step] of steps.entries()) {
      const condition = conditions[index];
      const derived = derivedNames([step]).flatMap((name) => {
        const expression = this.#derived.get(name);
        return expression ? [{ name, expression }] : [];
      });
      input = condition ? filter(input, condition) : derive(input, derived);
    }
    return {
      plan: { ...aggregate, input, measures: measures as NamedMeasure[] },
      reads: [...this.#reads],
      sums: this.#sums,
      lacks: this.#lacks,
    };
  }

  /** The clean accumulators, and each row of a dirty key as an accumulator of its own. */
  #source(): Plan {
    const rollup = this.#rollup;
    if (this.#used.size === 0) this.#use(rollup.rows, { name: rollup.rows, type: 'integer', nullable: false });
    const naming = qualified(rollup.table.name);
    const ofRow = new Map([
      ...rollup.keys.map((key) => [key.name, key.sql(naming)] as const),
      ...ofOneRow(rollup, naming),
    ]);
    const stored = [...this.#used].map(([own, { name }]) =>
      own === nameInSubquery(name) ? quoteName(own) : `${quoteName(own)} as ${quoteName(nameInSubquery(name))}`,
    );
    const lines = [
      `select ${stored.join(', ')}`,
      `from ${quoteName(rollup.storage)}`,
      `where not ${quoteName(rollup.dirty)}`,
      'union all',
      `select ${[...this.#used.keys()].map((own) => ofRow.get(own)).join(', ')}`,
      ...dirtyRows(rollup),
    ];
    return {
      kind: 'subquery',
      role: 'accumulators',
      fragments: [lines.join('\n  ')],
      parameters: [],
      columns: [...this.#used.values()],
    };
  }

  #merged(measure: NamedMeasure): NamedMeasure | undefined {
    const { merge, ignoresRepeats, label } = combinerNamed(measure.combiner);
    const [name] = measure.columns;
    const { rows, values } = this.#rollup;
    if (name === undefined)
      return { ...measure, parts: { count: this.#use(rows, { name: rows, type: 'integer', nullable: false }).name } };
    const value = values.find(({ source }) => foldName(source.name) === foldName(name));
    const column = value && merge && this.#declared(name, value.source.type);
    if (!value || !merge || !column) return ignoresRepeats && this.#isKey(name) ? measure : undefined;

    const needed = merge.parts.filter(({ holds }) => holds(value.source.type));
    if (needed.some((part) => !value.parts.has(part))) this.#lacks = label;
    if (needed.includes(sum)) this.#sums.push(value.source.name);
    const parts = [...needed, ...(merge.refinedBy ?? [])].flatMap((part) => {
      const own = value.parts.get(part);
      return own
        ? [[part.name, this.#use(own, { name: own, type: part.type ?? column.type, nullable: column.nullable }).name]]
        : [];
    });
    return { ...measure, parts: Object.fromEntries(parts) };
  }

  /** Whether the keys decide the column, which then has its own name in the new plan. */
  #isKey(name: string): boolean {
    const derived = this.#question.steps
      .flatMap((step) => (step.kind === 'derive' ? step.derived : []))
      .find((each) => each.name === name);
    if (derived) {
      if (!this.#derived.has(name)) this.#derived.set(name, this.#overKeys(derived.expression));
      return this.#derived.get(name) !== undefined;
    }
    const key = this.#keyOf(name, (bucket) => bucket === undefined);
    const column = key && this.#declared(name, key.source.type);
    if (key && column) this.#used.set(key.name, column);
    return column !== undefined;
  }

  #overKeys(expression: Expression): Expression | undefined {
    if (expression.kind === 'column') return this.#isKey(expression.name) ? expression : undefined;
    if (expression.kind !== 'call') return expression;
    if (expression.isAcrossRows) return undefined;
    const operands = expression.operands.map((operand) => this.#overKeys(operand));
    if (operands.includes(undefined)) return this.#overBuckets(expression);
    return { ...expression, operands: operands as unknown as Call['operands'] };
  }

  /** The same bucket, a coarser one, or a comparison with a date on which a bucket starts. */
  #overBuckets(expression: Call): Expression | undefined {
    const [first, second] = expression.operands;
    if (first.kind !== 'column') return undefined;
    const asked = bucketIn(expression)?.bucket;
    const isCut =
      (expression.operator === 'gte' || expression.operator === 'lt') && second?.type === 'date' && 'value' in second;
    const fits = (bucket: Bucket): boolean =>
      asked
        ? asked === bucket || COARSER[bucket].includes(asked)
        : isCut && STARTS_BUCKET[bucket](String(second.value));
    const key = this.#keyOf(first.name, (bucket) => bucket !== undefined && fits(bucket));
    const column = key && this.#declared(first.name, key.source.type);
    if (!key || !column) return undefined;
    const stored = reference(
      this.#use(key.name, {
        name: key.name,
        type: key.bucket === 'hour' ? 'timestamp' : 'date',
        nullable: column.nullable,
      }),
    );
    return asked === key.bucket ? stored : { ...expression, operands: second ? [stored, second] : [stored] };
  }

  #keyOf(name: string, fits: (bucket: Bucket | undefined) => boolean): RollupKey | undefined {
    return this.#rollup.keys.find(({ column, bucket }) => foldName(column) === foldName(name) && fits(bucket));
  }

  /** The table's column, if every value that the rollup takes for its type also fits the declared one. */
  #declared(name: string, stored: ScalarType): Column | undefined {
    const column = this.#question.table.columns.find((each) => each.name === name);
    if (!column || !(column.type === stored || (isWhole(stored) && (isWhole(column.type) || column.type === 'real'))))
      return undefined;
    this.#reads.add(column);
    return column;
  }

  #use(own: string, column: Column): Column {
    const taken = [
      ...namesOf(this.#question.table.columns),
      ...derivedNames(this.#question.steps),
      ...namesOf([...this.#used.values()]),
    ];
    const used = this.#used.get(own) ?? { ...column, name: freeName(column.name, among(taken)) };
    this.#used.set(own, used);
    return used;
  }
}
