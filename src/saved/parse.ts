/** A saved query is replayed through the functions that the library builds plans with, so it meets the same checks. */

import * as v from 'valibot';
import { aggregate } from '../combiners/aggregate.js';
import { coGroup } from '../dsl/co-group-by-key.js';
import { Collection } from '../dsl/collection.js';
import { valuesPlan } from '../dsl/create.js';
import { applyBounds, normalize } from '../dsl/normalize-plans.js';
import { tablePlan } from '../dsl/table.js';
import { top } from '../dsl/top.js';
import { invalid, isRecord, nameList } from '../plan/arguments.js';
import { type Column, checkDistinctNames, declareColumn } from '../plan/columns.js';
import { at, KeyfoldError, messageOf } from '../plan/errors.js';
import { type Parameter, parameter } from '../plan/expressions.js';
import { join } from '../plan/join.js';
import type { NamedMeasure, Plan } from '../plan/nodes.js';
import * as shaping from '../plan/shaping.js';
import type { ScalarType } from '../plan/types.js';
import { scalarFromText } from '../plan/values.js';
import { escapeControls } from '../plan/wording.js';
import { parseAssignment, parseExpression } from '../syntax/parse.js';
import {
  CO_GROUP,
  PIPELINE,
  SAVED_QUERY,
  SAVED_QUERY_VERSION,
  type SavedStep,
  type SavedValue,
  STEP,
  TABLE,
  VALUES,
} from './format.js';

const MOST_STEPS = 500;

/**
 * Reads a saved query, from its JSON text or from the parsed object.
 *
 * @example
 * await db.run(parseQuery(await readFile('queries/totals.json', 'utf8')).withParameters({ least: 3 }));
 */
export function parseQuery(saved: string | object): Collection {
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
  return new Collection(new Replay(declared).pipeline({ from, steps }));
}

class Replay {
  readonly #parameters: readonly Parameter[];
  /** Parts that are written twice become one plan again, so that the statement computes them once. */
  readonly #made = new Map<Plan | undefined, Map<string, Plan>>();
  #steps = 0;

  constructor(parameters: readonly Parameter[]) {
    this.#parameters = parameters;
  }

  pipeline(saved: unknown): Plan {
    const { from, steps = [] } = check(PIPELINE, saved);
    this.#steps += 1 + steps.length;
    if (this.#steps > MOST_STEPS)
      throw new KeyfoldError('LIMIT_EXCEEDED', `A saved query has at most ${MOST_STEPS} steps.`);
    let plan = at('from', () => this.#once(undefined, from, () => this.#source(from)));
    for (const [index, step] of steps.entries()) {
      plan = at(`steps[${index}]`, () => this.#once(plan, step, () => this.#step(plan, check(STEP, step))));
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
      return tablePlan(table, readColumns(columns));
    }
    const saved = check(VALUES, from);
    const columns = readColumns(saved.columns);
    const rows = saved.values.map((row, index) => {
      if (row.length !== columns.length)
        throw badQuery(`values[${index}] needs one value for each of the ${columns.length} columns.`);
      return columns.map(({ type }, position) => readValue(row[position], type as ScalarType));
    });
    return valuesPlan(columns, rows);
  }

  #step(input: Plan, saved: SavedStep): Plan {
    const keys = nameList(('by' in saved && saved.step !== 'orderBy' && saved.by) || []);
    const names = new Map((('rename' in saved && saved.rename) || []).map(({ column, as }) => [column, as]));
    switch (saved.step) {
      case 'filter':
        return shaping.filter(input, parseExpression(saved.where, input.columns, this.#parameters));
      case 'derive':
        return shaping.derive(
          input,
          saved.columns.map((text) => parseAssignment(text, input.columns, this.#parameters)),
        );
      case 'select':
        return shaping.select(input, saved.columns);
      case 'orderBy':
        return shaping.orderBy(
          input,
          saved.by.map(({ column, direction }) => ({ column, descending: direction === 'desc' })),
        );
      case 'limit':
        return shaping.limit(input, saved.count);
      case 'join':
        return join(input, {
          other: at('with', () => this.pipeline(saved.with)),
          type: saved.type ?? 'inner',
          keys: saved.on,
          renames: names,
        });
      case 'aggregate':
        return aggregate(input, keys, (saved.fields ?? []).map(readMeasure), !saved.withoutDefaults);
      case 'top':
        return top(input, { keys, column: saved.column, count: saved.count, largest: saved.keep === 'largest' });
      case 'normalize':
        return normalize(input, keys, nameList(saved.columns), { range: saved.range, names });
      default:
        return applyBounds(
          input,
          at('bounds', () => this.pipeline(saved.bounds)),
          saved.step === 'normalizeInverse',
          { ...saved, names },
        );
    }
  }
}

function readColumns(saved: readonly { name: string; type: string }[]): Column[] {
  return checkDistinctNames(
    saved.map(({ name, type }) => declareColumn(name, type)),
    'Declare it once.',
  );
}

function readMeasure(field: NonNullable<Extract<SavedStep, { step: 'aggregate' }>['fields']>[number]): NamedMeasure {
  const { as, combine, column, type } = field;
  if (column === undefined && combine !== 'count') throw invalid(`A ${combine} field needs a "column".`);
  if (type && !['sum', 'min', 'max'].includes(combine)) throw invalid(`A ${combine} field takes no "type".`);
  return { name: as, combiner: combine, column, cast: type };
}

function readValue(value: SavedValue | undefined, type: ScalarType): unknown {
  return typeof value === 'string' ? scalarFromText(value, type) : value;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\ufeff/, ''));
  } catch (error) {
    throw badQuery(`A saved query must be JSON: ${escapeControls(messageOf(error))}.`);
  }
}

function check<Shape extends v.GenericSchema>(shape: Shape, saved: unknown): v.InferOutput<Shape> {
  const result = v.safeParse(shape, saved, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const message =
    issue.expected === 'never'
      ? 'There is no such field'
      : issue.received === 'undefined'
        ? 'It is missing'
        : issue.message;
  throw badQuery(escapeControls(`${path ? `"${path}": ` : ''}${message}.`));
}

function badQuery(message: string): KeyfoldError {
  return new KeyfoldError('INVALID_SAVED_QUERY', message);
}
