/** Compiles derived columns. A window function cannot stand inside another, so each level gets its own select. */
import { callsAcrossRows, withOperands } from '../../functions/call.js';
import type { Operands, WindowClauses } from '../../functions/function.js';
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
  let block = scope.extend(
    plan.input,
    (it) => canCompute(it, expressions) && (!isAcross() || (isRowByRow(it) && !readsComputed(it, frame))),
  );
  while (isAcross()) {
    ({ block, expressions } = withInnermostWindows(expressions, block, plan, scope));
    if (isAcross() || !canInline(expressions, block)) block = scope.seal(block).scan();
  }

  const computed = compileWithoutCopies(expressions, block, scope);
  const made = new Map(plan.derived.map(({ name }, index) => [name, computed.terms[index]]));
  const columns = new Map(plan.columns.map(({ name }) => [name, made.get(name) ?? termOf(computed.block, name)]));
  return { ...computed.block, role: block.groupBy ? block.role : 'derived', columns };
}

function canInline(expressions: readonly Expression[], block: Draft): boolean {
  const windows = expressions.flatMap(columnsIn).filter((name) => termOf(block, name).kind === 'computed');
  return new Set(windows).size === windows.length && !hasSubquery(expressions);
}

/** Turns each innermost window call into a column, and replaces the call with that column. */
function withInnermostWindows(
  expressions: readonly Expression[],
  input: Draft,
  plan: DerivePlan,
  scope: Scope,
): { block: Draft; expressions: Expression[] } {
  const dialect = scope.dialect;
  const calls = [...new Set(expressions.flatMap(callsAcrossRows))].filter((each) => callsAcrossRows(each).length === 1);
  const claim = nameClaimer([...input.columns.keys(), ...plan.derived.map(({ name }) => name)]);
  const names = new Map<Expression, string>(calls.map((each) => [each, claim(String(functionOf(each).spelling))]));

  const withColumns = (
    rows: Draft,
    termFor: (made: Call, operands: Term[], block: Draft) => Term | undefined,
  ): Draft => {
    const { block, terms } = compileWithoutCopies(
      calls.flatMap(({ operands }) => operands),
      rows,
      scope,
    );
    const columns = new Map(block.columns);
    for (const made of calls) {
      const term = termFor(made, terms.splice(0, made.operands.length), block);
      if (term) columns.set(names.get(made) as string, term);
    }
    return { ...block, role: 'windowed', columns, hasWindows: true };
  };
  const withPrecomputed = (): Draft =>
    withColumns(input, (made, operands, block) => {
      const value = functionOf(made).precomputed?.(
        operands as unknown as Operands,
        dialect,
        windowClausesIn(block, plan, scope),
      );
      return value && makeTerm('computed', value, value);
    });
  const prepared = calls.some((each) => functionOf(each).precomputed) ? scope.seal(withPrecomputed()).scan() : input;
  const block = withColumns(prepared, (made, operands, rows) => {
    const precomputed = rows.columns.get(names.get(made) as string) ?? [];
    return compileCall(made, operands.concat(precomputed), dialect, windowClausesIn(rows, plan, scope));
  });

  const replace = (expression: Expression): Expression => {
    const name = names.get(expression);
    if (name) return reference({ name, type: expression.type, nullable: expression.nullable });
    return expression.kind === 'call' ? withOperands(expression, replace) : expression;
  };
  return { block, expressions: expressions.map(replace) };
}

function windowClausesIn(block: Draft, { within, along }: DerivePlan, { dialect }: Scope): WindowClauses {
  const keys = within.map((name) => termOf(block, name));
  const order = sortedBy(sortKeysOf(block, along), block.order).filter(({ term }) => !keys.includes(term));
  return {
    whole: () => over(keys, [], dialect),
    inOrder: (frame) => over(keys, order, dialect, frame),
    by: (value, direction) =>
      over(keys, [{ term: makeTerm('computed', value, value), descending: direction === 'desc' }], dialect),
  };
}
