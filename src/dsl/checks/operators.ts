/**
 * JavaScript's `&&`, `||`, `??`, `? :`, `!` and `===` cannot be intercepted, and the right side of `||` or `??` is
 * never even built. So this check searches the callback's syntax for them. It builds nothing from that syntax. Only an
 * operand that is sure to be an expression counts, because `c[name] ?? fail()` may be there just to satisfy the
 * compiler.
 */
import { type AnyNode, type Function as FunctionNode, type Pattern, parseExpressionAt } from 'acorn';
import type { Column } from '../../plan/columns.js';

interface Finding {
  readonly message: string;
  readonly isCertain: boolean;
}

/** What running the callback showed. */
interface Trace {
  readonly columns: readonly Column[];
  /** The columns that it read and then left out. */
  readonly unused: ReadonlySet<string>;
  isMethod(name: string): boolean;
}

/** An operand that is sure to be an expression: a column, by its name where that is fixed, or a method's result. */
type Operand =
  { readonly kind: 'column'; readonly name?: string } | { readonly kind: 'built'; readonly isReused: boolean };

const HAS_LOGIC = /&&|\|\||[?!]|==|\bif\b/;
const REMEDIES: Readonly<Record<string, string>> = {
  '&&': 'a.and(b)',
  '||': 'a.or(b) or a.coalesce(b)',
  '??': 'a.coalesce(b)',
  '!': 'a.not()',
  '===': 'a.eq(b)',
  '==': 'a.eq(b)',
  '!==': 'a.ne(b)',
  '!=': 'a.ne(b)',
};

export function checkOperators(callback: unknown, trace: Trace): Finding[] {
  const source = String(callback);
  const parsed = HAS_LOGIC.test(source) ? parseFunction(source) : undefined;
  if (!parsed) return [];
  const nodes = descendantsOf(parsed);
  const operandOf = operandReader(parsed, nodes, trace);
  const columnOf = (operand: Operand | undefined): Column | undefined =>
    trace.columns.find(({ name }) => operand?.kind === 'column' && operand.name === name);
  const isValue = (node: AnyNode): boolean => (node.type === 'Literal' ? node.value !== null : !!operandOf(node));
  const guards = new Set(nodes.flatMap((node) => (node.type === 'IfStatement' ? descendantsOf(node.test) : [])));

  /** Any other test may only be asking whether a column exists. */
  const isLostInTest = (test: AnyNode): boolean => {
    const operand = operandOf(test);
    if (operand?.kind === 'built') return !operand.isReused;
    const column = columnOf(operand);
    return column?.type === 'boolean' && trace.unused.has(column.name) && !guards.has(test);
  };

  const checkFallback = (operator: string, left: AnyNode, right: AnyNode): Finding[] => {
    const operand = operandOf(left);
    const column = columnOf(operand);
    if (!operand || (operator === '??' && column?.nullable === false)) return [];
    return finding(operator, column ? isValue(right) : operator === '||' && isLostInTest(left));
  };

  return nodes.flatMap((node): Finding[] => {
    switch (node.type) {
      case 'LogicalExpression':
        if (node.operator !== '&&') return checkFallback(node.operator, node.left, node.right);
        return isLostInTest(node.left) ? finding('&&') : [];
      case 'ConditionalExpression':
      case 'IfStatement':
        return isLostInTest(node.test) ? finding(node.type === 'IfStatement' ? 'if' : '? :') : [];
      case 'UnaryExpression':
        return node.operator === '!' && isLostInTest(node.argument) ? finding('!') : [];
      case 'BinaryExpression': {
        const sides = [node.left, node.right];
        return node.operator in REMEDIES && sides.some(operandOf) && sides.every(isValue) ? finding(node.operator) : [];
      }
      default:
        return [];
    }
  });
}

function finding(operator: string, isCertain = true): Finding[] {
  const remedy = REMEDIES[operator] ?? 'the choice with methods';
  return [{ isCertain, message: `JavaScript's ${operator} cannot work on an expression. Write ${remedy}.` }];
}

/** Returns undefined for a bound function, or for syntax that is newer than the parser. */
function parseFunction(source: string): (AnyNode & FunctionNode) | undefined {
  const options = { ecmaVersion: 'latest', checkPrivateFields: false, allowImportExportEverywhere: true } as const;
  // A method's source is an expression only inside an object.
  for (const text of [`(${source})`, `({${source}})`]) {
    try {
      return descendantsOf(parseExpressionAt(text, 0, options)).find((node) => 'params' in node);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
}

function descendantsOf(root: AnyNode): AnyNode[] {
  const nodes = [root];
  for (const node of nodes) {
    for (const child of Object.values(node).flat()) if (typeof child?.type === 'string') nodes.push(child);
  }
  return nodes;
}

/** Follows the callback's parameter and its outermost variables, where nothing else in it sets the same name. */
function operandReader(
  callback: FunctionNode,
  nodes: readonly AnyNode[],
  { isMethod }: Trace,
): (node: AnyNode) => Operand | undefined {
  const countIn = (among: readonly AnyNode[], name: string): number =>
    among.filter((node) => node.type === 'Identifier' && node.name === name).length;
  // A shorthand property is both a key and a name, in one node or in two at the same place.
  const set = [
    ...new Map(
      nodes
        .flatMap(targetsOf)
        .flatMap(descendantsOf)
        .map((node) => [`${node.type} ${node.start}`, node]),
    ).values(),
  ];
  const known = new Map<string, Operand | 'row'>();

  const meaningOf = (node: AnyNode): Operand | 'row' | undefined => {
    if (node.type === 'Identifier') return known.get(node.name);
    if (node.type === 'MemberExpression' && meaningOf(node.object) === 'row')
      return { kind: 'column', name: fixedName(node.property, node.computed) };
    if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
    const { object, property, computed } = node.callee;
    return operandOf(object) && isMethod(fixedName(property, computed) ?? '')
      ? { kind: 'built', isReused: false }
      : undefined;
  };
  const operandOf = (node: AnyNode): Operand | undefined => {
    const meaning = meaningOf(node);
    return meaning === 'row' ? undefined : meaning;
  };
  const declare = (pattern: Pattern | undefined, meaning: Operand | 'row' | undefined): void => {
    if (pattern?.type === 'Identifier' && meaning && countIn(set, pattern.name) === 1) {
      const isReused = countIn(nodes, pattern.name) > 2;
      known.set(pattern.name, meaning !== 'row' && meaning.kind === 'built' ? { kind: 'built', isReused } : meaning);
    }
    for (const entry of pattern?.type === 'ObjectPattern' && meaning === 'row' ? pattern.properties : []) {
      if (entry.type === 'Property')
        declare(entry.value, { kind: 'column', name: fixedName(entry.key, entry.computed) });
    }
  };

  declare(callback.params[0], 'row');
  for (const statement of callback.body.type === 'BlockStatement' ? callback.body.body : []) {
    if (statement.type !== 'VariableDeclaration') continue;
    for (const { id, init } of statement.declarations) declare(id, init ? meaningOf(init) : undefined);
  }
  return operandOf;
}

/** Returns the names and patterns that the node declares or assigns to. */
function targetsOf(node: AnyNode): AnyNode[] {
  const { id, param, params = [] } = node as { id?: AnyNode; param?: AnyNode; params?: AnyNode[] };
  const assigns =
    node.type === 'AssignmentExpression' || node.type === 'ForInStatement' || node.type === 'ForOfStatement';
  return [id, param, assigns ? node.left : undefined, ...params].flatMap((target) => target ?? []);
}

function fixedName(key: AnyNode, isComputed: boolean): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return key.type === 'Identifier' && !isComputed ? key.name : undefined;
}
