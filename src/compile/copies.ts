/**
 * The SQL of some functions, such as `bin`, repeats an operand. Nested calls of them would double the statement at each
 * level, so large operands are computed once in an earlier select.
 */
import { nameClaimer } from '../plan/columns.js';
import { type Expression, mapOperands, reference } from '../plan/expressions.js';
import type { Dialect } from '../sql/dialect.js';
import { nodesIn } from '../sql/marks.js';
import { compileCall, compileExpression } from './expression.js';
import { type QueryBlock, type Term, termOf } from './query-block.js';
import type { Scope } from './scope.js';

/** The size is in nodes of SQL. A smaller operand reads better repeated than as a subquery. */
const MAX_COPY_SIZE = 16;

/**
 * Compiles expressions over a query block. A large operand that would be copied becomes a column of an earlier select.
 */
export function compileWithoutCopies(
  expressions: readonly Expression[],
  input: QueryBlock,
  scope: Scope,
): { block: QueryBlock; terms: Term[] } {
  const claim = nameClaimer(input.columns.keys());
  let [block, remaining] = [input, expressions];
  while (true) {
    const hoisted = new Map<string, Term>();
    const shortened = remaining.map((expression) =>
      hoistCopies(expression, block, scope.dialect, (operand, term) => {
        const name = claim('operand');
        hoisted.set(name, term);
        return reference({ name, type: operand.type, nullable: operand.nullable });
      }),
    );
    if (hoisted.size === 0) {
      const columns = new Map([...input.columns.keys()].map((name) => [name, termOf(block, name)]));
      return {
        block: { ...block, columns },
        terms: remaining.map((each) => compileExpression(each, block, scope.dialect)),
      };
    }
    block = scope.toCte({ ...block, role: 'operands', columns: new Map([...block.columns, ...hoisted]) }).scan();
    remaining = shortened.map(({ expression }) => expression);
  }
}

/** Replaces the innermost copied operands. It returns no term for an expression that it has changed. */
function hoistCopies(
  expression: Expression,
  block: QueryBlock,
  dialect: Dialect,
  hoist: (operand: Expression, term: Term) => Expression,
): { expression: Expression; term?: Term } {
  if (expression.kind !== 'call') return { expression, term: compileExpression(expression, block, dialect) };
  const inner = expression.operands.map((operand) => hoistCopies(operand, block, dialect, hoist));
  const terms = inner.flatMap(({ term }) => term ?? []);
  const term = terms.length === inner.length ? compileCall(expression, terms, dialect) : undefined;
  const operands = mapOperands(expression.operands, (operand, index) => {
    const { expression: own = operand, term: ownTerm } = inner[index] ?? {};
    return term && ownTerm && own.kind === 'call' && isCopied(ownTerm, term) ? hoist(own, ownTerm) : own;
  });
  const isSame = term && operands.every((operand, index) => operand === expression.operands[index]);
  return isSame ? { expression, term } : { expression: { ...expression, operands } };
}

function isCopied(operand: Term, whole: Term): boolean {
  const nodes = nodesIn(operand.sql);
  return nodes.length > MAX_COPY_SIZE && nodesIn(whole.sql).filter((node) => node === nodes[0]).length > 1;
}
