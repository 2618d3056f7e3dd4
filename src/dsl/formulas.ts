/**
 * An aggregate in text, such as `thousands = sum(units * price) / 1000`, is three ordinary steps: what is inside the
 * calls is derived, the calls are aggregated, and what is around them is derived from their results.
 */

import type { Combiner } from '../aggregates/combiner.js';
import { aggregate, type NamedRequest, type Request, request, resultOf } from '../aggregates/plan.js';
import { invalid } from '../common/arguments.js';
import { plural, quote } from '../common/wording.js';
import { type Column, checkDistinctNames, findKeys, matchName, nameClaimer, namesOf } from '../plan/columns.js';
import { type Expression, reference } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { derive, select } from '../plan/shaping.js';
import { aggregatesIn, combinerCalled } from '../syntax/aggregate-calls.js';
import { assignmentOf, type Syntax } from '../syntax/grammar.js';
import { resolveName } from '../syntax/names.js';
import { expressionOf } from '../syntax/parse.js';
import { printExpression, printName } from '../syntax/print.js';
import { errorAt, pointingAt } from '../syntax/tokens.js';

type Derived = { readonly name: string; readonly expression: Expression };

export function combine(
  input: Plan,
  keys: readonly string[],
  fields: readonly (NamedRequest | string)[],
  withDefaults: boolean,
): Plan {
  const read = fields.map((field) => (typeof field === 'string' ? { ...assignmentOf(field), source: field } : field));
  const names = [...keys, ...namesOf(read)];
  const steps = new Steps(input, keys, names, withDefaults && keys.length === 0);
  for (const field of read) steps.add(field);

  const rows = steps.inner.length > 0 ? derive(input, steps.inner) : input;
  const grouped = aggregate(rows, keys, steps.requests, withDefaults);
  const whole = steps.outer.reduce<Plan>((plan, derived) => derive(plan, [derived]), grouped);
  return namesOf(whole.columns).join('\0') === names.join('\0') ? whole : select(whole, names);
}

class Steps {
  readonly inner: Derived[] = [];
  readonly requests: NamedRequest[] = [];
  readonly outer: Derived[] = [];
  readonly #input: Plan;
  readonly #defaults: boolean;
  /** The columns that a formula may name: the keys, and the fields so far. */
  readonly #visible: Column[];
  /** The columns made so far, by their text, so that each is computed once. */
  readonly #made = { inner: new Map<string, Column>(), results: new Map<string, Column>() };
  readonly #claim: (wanted: string) => string;

  constructor(input: Plan, keys: readonly string[], names: readonly string[], defaults: boolean) {
    this.#input = input;
    this.#defaults = defaults;
    this.#visible = findKeys(input.columns, keys);
    this.#claim = nameClaimer([...namesOf(input.columns), ...names]);
  }

  add(field: NamedRequest | { name: string; tree: Syntax; source: string }): void {
    if ('tree' in field) {
      const asked = this.#requestOf(field.tree, field.source);
      this.#visible.push(asked ? this.#aggregate(asked, field.name) : this.#derive(field));
    } else this.#visible.push(this.#aggregate(field, field.name));
  }

  #derive({ name, tree, source }: { name: string; tree: Syntax; source: string }): Column {
    const meaningOf = (node: Syntax): Expression | undefined => {
      if (node.kind === 'column' && matchName(namesOf(this.#visible), node.token.text) === undefined) {
        const column = quote(resolveName(source, node, namesOf([...this.#visible, ...this.#input.columns])));
        throw errorAt(
          source,
          node.token.at,
          `Column ${column} is not a key, so it needs an aggregate around it, such as sum(…).`,
        );
      }
      const asked = this.#requestOf(node, source);
      return (
        asked && reference(this.#made.results.get(textOf(asked)) ?? this.#aggregate(asked, this.#claim(textOf(asked))))
      );
    };
    const expression = expressionOf(tree, { source, columns: this.#visible, meaningOf });
    if (namesOf(this.#visible).includes(name))
      checkDistinctNames([...this.#visible, { ...expression, name }], 'Give the formula another name.');
    this.outer.push({ name, expression });
    return { name, type: expression.type, nullable: expression.nullable };
  }

  #aggregate(asked: Request, name: string): Column {
    const column = { name, ...resultOf(asked, this.#rowColumns(), this.#defaults) };
    this.requests.push({ ...asked, name });
    if (!asked.fn) this.#made.results.set(textOf(asked), column);
    return column;
  }

  #rowColumns(): readonly Column[] {
    return this.inner.length > 0 ? [...this.#input.columns, ...this.#made.inner.values()] : this.#input.columns;
  }

  /** Returns undefined unless the node is an aggregate call. */
  #requestOf(node: Syntax, source: string): Request | undefined {
    const [{ token, operands }, combiner] = [node, combinerCalled(node)];
    if (!combiner) return undefined;
    const [inner] = operands.flatMap(aggregatesIn);
    if (inner)
      throw errorAt(
        source,
        inner.token.at,
        'An aggregate cannot hold another. Aggregate the result again, or join it back.',
      );
    const given = operands.map((operand) => expressionOf(operand, { source, columns: this.#input.columns }));
    return pointingAt(source, token, () => this.#call(combiner, given));
  }

  #call(combiner: Combiner, given: readonly Expression[]): Request {
    const { calls, second, argument, canTakeRows } = combiner;
    const count = second || argument ? 2 : 1;
    if (given.length !== count && !(given.length === 0 && canTakeRows))
      throw invalid(`${calls[0]} takes ${plural(count, 'value')}, not ${given.length}.`);
    const last = given.at(-1);
    if (argument && last?.kind !== 'literal') throw invalid(`${calls[0]} needs a fixed ${argument}.`);
    const columns = (argument ? given.slice(0, -1) : given).map((operand) => this.#columnFor(operand));
    return request(combiner, columns, argument && last?.kind === 'literal' ? { [argument]: last.value } : {});
  }

  #columnFor(expression: Expression): string {
    if (expression.kind === 'column') return expression.name;
    if (expression.kind === 'call' && expression.isAcrossRows)
      throw invalid('An aggregate cannot hold a function across rows. Derive that as a column first.');
    const text = printExpression(expression);
    const known = this.#made.inner.get(text);
    if (known) return known.name;
    const name = this.#claim(text.replaceAll('\0', ''));
    this.#made.inner.set(text, { name, type: expression.type, nullable: expression.nullable });
    this.inner.push({ name, expression });
    return name;
  }
}

/** Prints the request as a call, which makes a readable name for an intermediate result. */
function textOf({ combiner, columns, options }: Request): string {
  return `${combiner.calls[0]}(${[...columns.map(printName), ...Object.values(options)].join(', ')})`;
}
