/** A saved query is replayed through the functions that the library builds plans with, so it meets the same checks. */

import * as v from 'valibot';
import { isRecord, nameList } from '../common/arguments.js';
import { at, KeyfoldError, messageOf } from '../common/errors.js';
import { escapeControls, quote } from '../common/wording.js';
import { coGroup } from '../dsl/co-group-by-key.js';
import { Collection } from '../dsl/collection.js';
import { valuesPlan } from '../dsl/create.js';
import { tablePlan } from '../dsl/table.js';
import { type Column, checkDistinctNames, declareColumn, namesOf, type ScalarColumn } from '../plan/columns.js';
import { enumOf, parseEnum } from '../plan/enums.js';
import { type Parameter, parameter } from '../plan/expressions.js';
import { flatten } from '../plan/flatten.js';
import type { PivotRequest, Plan, TablePlan } from '../plan/nodes.js';
import { parseDeclaredType, parseType } from '../plan/types.js';
import {
  badQuery,
  CO_GROUP,
  check,
  FLATTEN,
  PIPELINE,
  readValue,
  SAVED_QUERY,
  SAVED_QUERY_VERSION,
  TABLE,
  VALUES,
} from './format.js';
import type { StepForm } from './step-form.js';
import { SAVED_KINDS } from './steps.js';

const MAX_STEPS = 500;
const FORMS = new Map(Object.values(SAVED_KINDS).flatMap(({ forms }) => forms.map((form) => [form.name, form])));
const STEP = v.looseObject({ step: v.picklist([...FORMS.keys()]) });

/**
 * Reads a saved query, from its JSON text or from the parsed object.
 *
 * @example
 * await db.run(parseQuery(await readFile('queries/totals.json', 'utf8')).withParameters({ least: 3 }));
 */
export function parseQuery(saved: string | object): Collection {
  return replayQuery(saved, {});
}

/** How to replay a valid query on other data than it was saved for. */
export interface Amendments {
  /** Gives the columns of a table. It may leave out those that no step needs. */
  readonly columnsOf?: ((declared: TablePlan) => readonly Column[]) | undefined;
  /** `later` has the saved steps that follow the pivot. */
  readonly pivot?: ((request: PivotRequest, input: Plan, later: readonly unknown[]) => PivotRequest) | undefined;
}

export function replayQuery(saved: string | object, amendments: Amendments): Collection {
  const document = typeof saved === 'string' ? parseJson(saved) : saved;
  if (!isRecord(document) || !('keyfold' in document))
    throw badQuery('This is not a saved query: it has no "keyfold" version.');
  if (typeof document.keyfold === 'number' && document.keyfold > SAVED_QUERY_VERSION) {
    const versions = `version ${document.keyfold}, and this keyfold reads up to ${SAVED_QUERY_VERSION}`;
    throw new KeyfoldError('NEWER_FORMAT', `The saved query has format ${versions}. Upgrade keyfold.`);
  }
  const { parameters = [], from, steps } = check(SAVED_QUERY, document);
  const declared = parameters.map(({ name, type, default: value }, index) =>
    at(`parameters[${index}]`, () => parameter(name, type, readValue(value ?? undefined, type))),
  );
  return new Collection(new Replay(declared, amendments).pipeline({ from, steps }, true));
}

class Replay {
  readonly #parameters: readonly Parameter[];
  /** A subplan that is written twice becomes one plan again, so that the statement computes it once. */
  readonly #made = new Map<Plan | undefined, Map<string, Plan>>();
  readonly #amendments: Amendments;
  #steps = 0;

  constructor(parameters: readonly Parameter[], amendments: Amendments) {
    this.#amendments = amendments;
    this.#parameters = parameters;
  }

  pipeline(saved: unknown, isResult = false): Plan {
    const { from, steps = [] } = check(PIPELINE, saved);
    this.#steps += 1 + steps.length;
    if (this.#steps > MAX_STEPS)
      throw new KeyfoldError('LIMIT_EXCEEDED', `A saved query has at most ${MAX_STEPS} steps.`);
    let plan = at('from', () => this.#once(undefined, from, () => this.#source(from)));
    for (const [index, step] of steps.entries()) {
      plan = at(`steps[${index}]`, () =>
        this.#once(plan, step, () => this.#step(plan, step, steps.slice(index + 1), isResult)),
      );
    }
    return plan;
  }

  #once(input: Plan | undefined, saved: unknown, make: () => Plan): Plan {
    const plan = make();
    const siblings = this.#made.get(input) ?? new Map<string, Plan>();
    const key = JSON.stringify(saved);
    this.#made.set(input, siblings.set(key, siblings.get(key) ?? plan));
    return siblings.get(key) ?? plan;
  }

  #source(from: object): Plan {
    if ('flatten' in from)
      return flatten(
        check(FLATTEN, from).flatten.map((member, index) => at(`flatten[${index}]`, () => this.pipeline(member))),
      );
    if ('coGroup' in from) {
      const { by, coGroup: members } = check(CO_GROUP, from);
      const named = members.map(({ as, column, of }, index) => ({
        name: as,
        column,
        input: at(`coGroup[${index}]`, () => this.pipeline(of)),
      }));
      return coGroup(nameList(by), named);
    }
    if (!('values' in from)) {
      const { table, columns } = check(TABLE, from);
      const declared = tablePlan(table, readColumns(columns));
      return tablePlan(table, this.#amendments.columnsOf?.(declared) ?? declared.columns);
    }
    const saved = check(VALUES, from);
    const columns = readColumns(saved.columns, parseType);
    const rows = saved.values.map((row, index) => {
      if (row.length !== columns.length)
        throw badQuery(`values[${index}] needs one value for each of the ${columns.length} columns.`);
      return columns.map(({ type }, position) => readValue(row[position], type));
    });
    return valuesPlan(columns, rows);
  }

  #step(input: Plan, saved: unknown, later: readonly unknown[], isResult: boolean): Plan {
    const form = FORMS.get(check(STEP, saved).step) as StepForm<never>;
    const pipeline = (field: string, inner: unknown): Plan => at(field, () => this.pipeline(inner));
    const { columnsOf, pivot } = this.#amendments;
    // The columns that the very last step names are the result that was asked for.
    const mayLack = columnsOf !== undefined && !(isResult && later.length === 0);
    return form.read(saved as object, {
      input,
      parameters: this.#parameters,
      pipeline,
      isGone: (plan, column) => mayLack && !namesOf(plan.columns).includes(column),
      amendPivot: (request) => pivot?.(request, input, later) ?? request,
    });
  }
}

function readColumns(saved: v.InferOutput<typeof TABLE>['columns'], parse = parseDeclaredType): ScalarColumn[] {
  const columns = saved.map(({ name, type, untyped, enum: values }) => {
    const column = { ...declareColumn(name, type, parse), ...(untyped && { untyped }) };
    if (!values) return column;
    if (column.type !== 'text') throw badQuery(`Column ${quote(name)} has an enum, so its type must be text or text?.`);
    return { ...column, ...enumOf(at(`Column ${quote(name)}`, () => parseEnum(values))) };
  });
  return checkDistinctNames(columns, 'Declare it once.');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\ufeff/, ''));
  } catch (error) {
    throw badQuery(`A saved query must be JSON: ${escapeControls(messageOf(error))}.`);
  }
}
