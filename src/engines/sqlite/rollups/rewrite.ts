/** A question, asked of a rollup's accumulators in place of the table's rows. */

import { count, type Part } from '../../../aggregates/parts.js';
import { combinerNamed } from '../../../aggregates/registry.js';
import { nameInSubquery } from '../../../compile/relation.js';
import type { CompileOptions } from '../../../compile/scope.js';
import { conditionsOn } from '../../../compile/statement.js';
import { conjunctsOf } from '../../../functions/call.js';
import { among, type Column, foldName, freeName, namesOf } from '../../../plan/columns.js';
import { type Call, type Expression, literal, mapLeaves, reference } from '../../../plan/expressions.js';
import type { AggregatePlan, NamedMeasure, Plan } from '../../../plan/nodes.js';
import { derive, filter } from '../../../plan/shaping.js';
import { isNumeric, isWhole } from '../../../plan/types.js';
import { escapeControls, quote } from '../../../plan/wording.js';
import { printExpression } from '../../../syntax/print.js';
import { quoteName } from '../connection.js';
import { bucketIn, COARSER, cutIn, derivedNames, type Question } from '../question.js';
import { wrongValue } from '../verify.js';
import { bucketStartingAt } from './bucket-starts.js';
import { ofOneRow } from './fields.js';
import type { Trouble } from './inspect.js';
import { accumulatorOf, type Input, qualified, type Rollup, type RollupValue } from './rollup.js';
import { isStale, type Needs, staleRows } from './stale.js';
import { MISFITS, REFRESH } from './state.js';

export interface Answer {
  /** The parts that it reads. */
  readonly needs: Needs;
  /** Where the declarations promise more than the rollup has checked. */
  readonly troubles: readonly Trouble[];
  plan(options: CompileOptions): AggregatePlan;
}

/** Or why the rollup does not cover the question. */
export function answer(question: Question, rollup: Rollup): Answer | string {
  return new Rewrite(question, rollup).run();
}

class Rewrite {
  readonly #question: Question;
  readonly #rollup: Rollup;
  /** The accumulator columns that are read, by their stored names, as the new plan knows them. */
  readonly #used = new Map<string, Column>();
  readonly #needs: [RollupValue, Part][] = [];
  readonly #troubles: Trouble[] = [];
  /** Why a key that has the right name would not do. */
  #nearMiss: string | undefined;
  /** The derived columns that something reads, each as an expression over keys. */
  readonly #derived = new Map<string, Expression | undefined>();

  constructor(question: Question, rollup: Rollup) {
    this.#question = question;
    this.#rollup = rollup;
  }

  run(): Answer | string {
    const { aggregate, steps } = this.#question;
    const lacking = (what: string): string => this.#nearMiss ?? `Its keys do not tell ${escapeControls(what)}.`;
    const absent = aggregate.keys.find((key) => !this.#isKey(key));
    if (absent !== undefined) return lacking(quote(absent));
    const conditions = new Map<Plan, Expression>();
    for (const step of steps) {
      if (step.kind !== 'filter') continue;
      const condition = this.#overKeys(step.condition);
      if (!condition) return lacking(`whether ${printExpression(step.condition)}`);
      conditions.set(step, condition);
    }
    const measures = aggregate.measures.map((measure) => this.#merged(measure));
    const problem = measures.find((each) => typeof each === 'string');
    if (problem !== undefined) return problem;

    const replay = (input: Plan, step: Question['steps'][number]): Plan => {
      const condition = conditions.get(step);
      const derived = derivedNames([step]).flatMap((name) => {
        const expression = this.#derived.get(name);
        return expression ? [{ name, expression }] : [];
      });
      return condition ? filter(input, condition) : derive(input, derived);
    };
    return {
      needs: this.#needs,
      troubles: this.#troubles,
      plan: (options) => ({
        ...aggregate,
        input: steps.reduce(replay, this.#source(options)),
        measures: measures as NamedMeasure[],
      }),
    };
  }

  /** The sound accumulators, and each row of a stale one as an accumulator of its own. */
  #source(options: CompileOptions): Plan {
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
      `where not ${isStale(rollup, this.#needs)}`,
      'union all',
      `select ${[...this.#used.keys()].map((own) => ofRow.get(own)).join(', ')}`,
      ...staleRows(rollup, this.#needs),
    ];
    // SQLite hands a filter on a plain key down by itself. One on a bucket would not reach the table's index.
    const { table, steps } = this.#question;
    const cuts = steps
      .flatMap((step) => (step.kind === 'filter' ? conjunctsOf(step.condition) : []))
      .filter((test) => namesOf(table.columns).includes(cutIn(test)?.column ?? '\0'));
    const { fragments: [first = '', ...rest] = [], parameters = [] } =
      cuts.length > 0 ? conditionsOn(cuts.reduce(filter, table), options) : {};
    return {
      kind: 'subquery',
      role: 'accumulators',
      fragments: [[...lines, ...(cuts.length > 0 ? [`and ${first}`] : [])].join('\n  '), ...rest],
      parameters,
      columns: [...this.#used.values()],
    };
  }

  #merged(measure: NamedMeasure): NamedMeasure | string {
    const { merge, ignoresRepeats, compares, label } = combinerNamed(measure.combiner);
    const [name] = measure.columns;
    const { rows, values } = this.#rollup;
    if (name === undefined)
      return { ...measure, parts: { count: this.#use(rows, { name: rows, type: 'integer', nullable: false }).name } };
    const value = values.find(({ source }) => foldName(source.name) === foldName(name));
    const column = value && merge && this.#declared(name, value.source);
    if (!value || !merge || !column) {
      if (ignoresRepeats && this.#isKey(name)) return measure;
      if (!merge) return `No rollup keeps what ${label} needs.`;
      if (value && this.#nearMiss) return this.#nearMiss;
      const isDerived = derivedNames(this.#question.steps).includes(name);
      return isDerived
        ? `Rollups keep stored columns, and ${quote(name)} is derived.`
        : `It does not keep column ${quote(name)}.`;
    }

    if (compares && column.type === 'text' && this.#rollup.isUtf16)
      return `In a UTF-16 database, its triggers order text differently from ${label}.`;
    const needed = merge.parts.filter(({ holds }) => holds(value.source.type));
    if (needed.some((part) => !value.parts.has(part))) return `It was made without what ${label} needs. ${REFRESH}`;
    const held = qualified(this.#rollup.storage);
    this.#ifMissing(column, value.source, `${accumulatorOf(value, held)(count)} < ${held(rows)}`);
    const parts = [...needed, ...(merge.refinedBy ?? [])].flatMap((part) => {
      const own = value.parts.get(part);
      if (!own) return [];
      this.#needs.push([value, part]);
      const isImprecise = part.isImprecise?.(accumulatorOf(value, held), value.stored);
      if (isImprecise)
        this.#troubles.push([
          isImprecise,
          `The values of ${quote(name)} are large and lie so close together that ${label} needs the rows.`,
        ]);
      const type = part.type ? { type: part.type } : { type: column.type, epoch: column.epoch };
      return [[part.name, this.#use(own, { name: own, nullable: column.nullable, ...type }).name]];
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
    const key = this.#rollup.keys.find(({ column, bucket }) => !bucket && foldName(column) === foldName(name));
    const column = key && this.#question.table.columns.find((each) => each.name === name);
    if (!key || !column) return false;
    // The keys are there to be looked at, so they serve under any declaration.
    const stored = qualified(this.#rollup.storage)(key.name);
    const isWrong = fits(column, key.source) ? undefined : wrongValue(key.source, column, stored);
    if (isWrong) this.#troubles.push([isWrong, MISFITS]);
    this.#ifMissing(column, key.source, `${stored} is null`);
    this.#used.set(key.name, column);
    return true;
  }

  #overKeys(expression: Expression): Expression | undefined {
    if (expression.kind === 'column') return this.#isKey(expression.name) ? expression : undefined;
    if (expression.kind !== 'call') return expression;
    if (expression.isAcrossRows) return undefined;
    const operands = expression.operands.map((operand) => this.#overKeys(operand));
    if (operands.includes(undefined)) return this.#overBuckets(expression);
    return { ...expression, operands: operands as unknown as Call['operands'] };
  }

  /** The same bucket, a coarser one, or a comparison with a time at which a bucket starts. */
  #overBuckets(expression: Call): Expression | undefined {
    const [asked, cut] = [bucketIn(expression), cutIn(expression)];
    const clock = asked ?? cut;
    for (const key of clock ? this.#rollup.keys : []) {
      const { bucket, timeZone, source } = key;
      if (!clock || !bucket || foldName(key.column) !== foldName(clock.column)) continue;
      const column = this.#declared(clock.column, source);
      // Only an epoch is sure to have no time that is local already, which compares as UTC.
      const isInstant = cut && !cut.timeZone && source.epoch;
      if (column && bucket !== 'minute' && timeZone !== clock.timeZone && !isInstant) {
        this.#nearMiss = `Its ${bucket}s are those of ${timeZone ?? 'UTC'}, and the query's those of ${clock.timeZone ?? 'UTC'}.`;
        continue;
      }
      const start =
        cut?.at === undefined ? undefined : bucketStartingAt(cut.at, bucket, isInstant ? timeZone : undefined);
      const isCovered = asked
        ? asked.bucket === bucket || COARSER[bucket].includes(asked.bucket)
        : start !== undefined || (cut?.at === undefined && bucket === 'day');
      if (!column || !isCovered) continue;

      const type = bucket === 'hour' || bucket === 'minute' ? 'timestamp' : 'date';
      const stored = reference(this.#use(key.name, { name: key.name, type, nullable: column.nullable }));
      this.#ifMissing(column, source, `${qualified(this.#rollup.storage)(key.name)} is null`);
      if (asked?.bucket === bucket) return stored;
      if (type === 'timestamp') return mapLeaves(expression, (leaf) => (leaf.kind === 'column' ? stored : leaf));
      return {
        ...expression,
        operands: asked ? [stored] : [stored, start ? literal(start, 'date') : (expression.operands[1] as Expression)],
      };
    }
    return undefined;
  }

  /** The table's column, if every value that the rollup takes for its type also fits the declared one. */
  #declared(name: string, source: Input): Column | undefined {
    const column = this.#question.table.columns.find((each) => each.name === name);
    if (!column || fits(column, source)) return column;
    const [kept, declared] = [source, column].map(({ type, epoch }) => epoch ?? type);
    this.#nearMiss = `It takes column ${quote(name)} for ${kept}, and the query for ${declared}. Add it with that type, as db.rollups.add(pipeline) does.`;
    return undefined;
  }

  #ifMissing(declared: Column, source: Input, test: string): void {
    if (source.nullable && !declared.nullable)
      this.#troubles.push([test, `Column ${quote(declared.name)} has missing values, but is declared without.`]);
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

function fits(declared: Column, { type, epoch }: Input): boolean {
  if (declared.type === type) return declared.epoch === epoch;
  return isWhole(type) && isNumeric(declared.type);
}
