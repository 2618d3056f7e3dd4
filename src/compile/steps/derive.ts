/** Compiles derived columns. A window function cannot stand inside another, so each level gets its own select. */
import { callsAcrossRows, withOperands } from '../../functions/call.js';
import type { Neighbours, Operands } from '../../functions/function.js';
import { functionOf } from '../../functions/index.js';
import { nameClaimer } from '../../plan/columns.js';
import { type Call, columnsIn, type Expression, reference } from '../../plan/expressions.js';
import type { DerivePlan } from '../../plan/nodes.js';
import { compileWithoutCopies } from '../copies.js';
import { type Draft, isRowByRow, makeTerm, readsComputed, sortedBy, sortKeysOf, type Term, termOf } from '../draft.js';
import { canCompute, compileCall, hasSubquery } from '../expression.js';
import { over } from '../order.js';
import type { Scope } from '../scope.js';

export function derive(plan: DerivePlan, scope: Scope): Draft {
  let expressions = plan.derived.map(({ expression }) => expression);
  const isAcross = (): boolean => expressions.some((each) => each.kind === 'call' && each.isAcrossRows);
  const frame = [...plan.within, ...plan.along.map(({ column }) => column)];
  let draft = scope.extend(
    plan.input,
    (it) => canCompute(it, expressions) && (!isAcross() || (isRowByRow(it) && !readsComputed(it, frame))),
  );
  while (isAcross()) {
    ({ draft, expressions } = withInnermostWindows(expressions, draft, plan, scope));
    if (isAcross() || !canInline(expressions, draft)) draft = scope.seal(draft).scan();
  }

  const computed = compileWithoutCopies(expressions, draft, scope);
  const made = new Map(plan.derived.map(({ name }, index) => [name, computed.terms[index]]));
  const columns = new Map(plan.columns.map(({ name }) => [name, made.get(name) ?? termOf(computed.draft, name)]));
  return { ...computed.draft, role: draft.groupBy ? draft.role : 'derived', columns };
}

function canInline(expressions: readonly Expression[], draft: Draft): boolean {
  const windows = expressions.flatMap(columnsIn).filter((name) => termOf(draft, name).kind === 'computed');
  return new Set(windows).size === windows.length && !hasSubquery(expressions);
}

/** Turns each innermost window call into a column, and replaces the call with that column. */
function withInnermostWindows(
  expressions: readonly Expression[],
  input: Draft,
  plan: DerivePlan,
  scope: Scope,
): { draft: Draft; expressions: Expression[] } {
  const words = scope.dialect;
  const calls = [...new Set(expressions.flatMap(callsAcrossRows))].filter((each) => callsAcrossRows(each).length === 1);
  const claim = nameClaimer([...input.columns.keys(), ...plan.derived.map(({ name }) => name)]);
  const names = new Map<Expression, string>(calls.map((each) => [each, claim(String(functionOf(each).spelling))]));

  const withColumns = (
    rows: Draft,
    termFor: (made: Call, operands: Term[], draft: Draft) => Term | undefined,
  ): Draft => {
    const { draft, terms } = compileWithoutCopies(
      calls.flatMap(({ operands }) => operands),
      rows,
      scope,
    );
    const columns = new Map(draft.columns);
    for (const made of calls) {
      const term = termFor(made, terms.splice(0, made.operands.length), draft);
      if (term) columns.set(names.get(made) as string, term);
    }
    return { ...draft, role: 'windowed', columns, hasWindows: true };
  };
  const withValuesBeside = (): Draft =>
    withColumns(input, (made, operands, draft) => {
      const value = functionOf(made).beside?.(operands as unknown as Operands, words, neighboursIn(draft, plan, scope));
      return value && makeTerm('computed', value, value);
    });
  const prepared = calls.some((each) => functionOf(each).beside) ? scope.seal(withValuesBeside()).scan() : input;
  const draft = withColumns(prepared, (made, operands, rows) => {
    const beside = rows.columns.get(names.get(made) as string) ?? [];
    return compileCall(made, operands.concat(beside), words, neighboursIn(rows, plan, scope));
  });

  const replace = (expression: Expression): Expression => {
    const name = names.get(expression);
    if (name) return reference({ name, type: expression.type, nullable: expression.nullable });
    return expression.kind === 'call' ? withOperands(expression, replace) : expression;
  };
  return { draft, expressions: expressions.map(replace) };
}

function neighboursIn(draft: Draft, { within, along }: DerivePlan, { dialect }: Scope): Neighbours {
  const keys = within.map((name) => termOf(draft, name));
  const order = sortedBy(sortKeysOf(draft, along), draft.order).filter(({ term }) => !keys.includes(term));
  return {
    whole: () => over(keys, [], dialect),
    inOrder: (frame) => over(keys, order, dialect, frame),
    by: (value, direction) =>
      over(keys, [{ term: makeTerm('computed', value, value), descending: direction === 'desc' }], dialect),
  };
}
