/** A small SQL-like language, parsed into plan expressions. Its text never reaches an engine. */

import { call, castTo, DEEPEST_EXPRESSION, nestedTooDeeply } from '../functions/call.js';
import { type Column, findColumn, matchName, namesOf } from '../plan/columns.js';
import { KeyfoldError } from '../plan/errors.js';
import { type Expression, literal, type Parameter, parameter, reference } from '../plan/expressions.js';
import { isScalar, parseType, SCALAR_TYPES, type ScalarType } from '../plan/types.js';
import { fits64Bits, scalarFromText } from '../plan/values.js';
import { quote, suggest } from '../plan/wording.js';
import { BINDING } from '../sql/fragment.js';
import type { Called } from './spellings.js';
import { BY_NAME, BY_SIGN } from './spellings.js';
import { errorAt, KEYWORDS, type Token, tokenize } from './tokens.js';

/** A parameter that is not declared takes its type from the operands beside it. */
type Parsed = Expression | { readonly kind: 'untyped'; readonly token: Token };

const AGGREGATES = /^(sum|avg|mean|min|max|count)$/;

export function parseExpression(
  source: string,
  columns: readonly Column[],
  declared: readonly Parameter[] = [],
): Expression {
  return new Parser(source, columns, declared).rest();
}

/** `name = expression`. */
export function parseAssignment(
  source: string,
  columns: readonly Column[],
  declared: readonly Parameter[] = [],
): { name: string; expression: Expression } {
  const parser = new Parser(source, columns, declared);
  return { name: parser.assignedName(), expression: parser.rest() };
}

class Parser {
  readonly #source: string;
  readonly #columns: readonly Column[];
  readonly #declared: readonly Parameter[];
  readonly #tokens: Token[];
  #position = 0;
  #depth = 0;

  constructor(source: string, columns: readonly Column[], declared: readonly Parameter[]) {
    this.#source = source;
    this.#columns = columns;
    this.#declared = declared;
    this.#tokens = tokenize(source);
  }

  assignedName(): string {
    const name = this.#next();
    if ((name.kind === 'word' || name.kind === 'name') && this.#take('=')) return name.text;
    throw this.#error(name, 'A derived column is written name = expression.');
  }

  rest(): Expression {
    const expression = this.#typed(this.#expression(BINDING.or));
    if (this.#peek().kind === 'end') return expression;
    throw this.#error(this.#peek(), `Expected an operator or the end, not ${quote(this.#peek().text)}.`);
  }

  /** Precedence climbing: an operand, and then every operator that binds at least as tightly as `least`. */
  #expression(least: number): Parsed {
    if (++this.#depth > 2 * DEEPEST_EXPRESSION) this.#at(this.#peek(), () => raise(nestedTooDeeply()));
    let left = this.#operand();
    while (true) {
      const token = this.#peek();
      const infix = BY_SIGN.get(spelling(token));
      if (infix && infix.binding >= least) {
        this.#next();
        left = this.#call(token, infix.operator, left, this.#expression(infix.binding + 1));
      } else if (least <= BINDING.comparison && ['is', 'not', 'in', 'between'].includes(spelling(token))) {
        left = this.#test(left);
      } else break;
    }
    this.#depth--;
    return left;
  }

  #test(value: Parsed): Expression {
    const token = this.#peek();
    if (this.#take('is')) {
      const operator = this.#take('not') ? 'isNotNull' : 'isNull';
      this.#expect('null');
      return this.#call(token, operator, value);
    }
    if (this.#take('not')) return this.#call(token, 'not', this.#membership(value));
    return this.#membership(value);
  }

  #membership(value: Parsed): Expression {
    const token = this.#peek();
    if (this.#take('in')) return this.#build(token, 'in', [value, ...this.#list()]);
    if (this.#take('like')) return this.#call(token, 'like', value, this.#expression(BINDING.sum));
    this.#expect('between');
    const atLeast = this.#call(token, 'gte', value, this.#expression(BINDING.sum));
    this.#expect('and');
    return this.#call(token, 'and', atLeast, this.#call(token, 'lte', value, this.#expression(BINDING.sum)));
  }

  #operand(): Parsed {
    const token = this.#next();
    const word = spelling(token);
    if (token.kind === 'number') return this.#number(token, token.text);
    if (token.kind === 'text') return literal(token.text);
    if (token.kind === 'name') return this.#column(token);
    if (token.kind === 'parameter')
      return this.#declared.find(({ name }) => `:${name}` === token.text) ?? { kind: 'untyped', token };
    if (word === '-' && this.#peek().kind === 'number') return this.#number(token, `-${this.#next().text}`);
    if (word === '-') return this.#call(token, 'negate', this.#expression(BINDING.sign));
    if (word === 'not') return this.#call(token, 'not', this.#expression(BINDING.not));
    if (word === 'true' || word === 'false') return literal(word === 'true');
    if (word === 'null') throw this.#error(token, 'To find missing values, write "is null" or "is not null".');
    if (word === '(') {
      const inner = this.#expression(BINDING.or);
      this.#expect(')');
      return inner;
    }
    if (token.kind === 'word' && !KEYWORDS.has(word)) return this.#word(token);
    throw this.#error(token, `Expected a column or a value, not ${describe(token)}.`);
  }

  #word(token: Token): Expression {
    const word = spelling(token);
    const type = SCALAR_TYPES.find((candidate) => candidate === word);
    if (type && this.#peek().kind === 'text') {
      const { text } = this.#next();
      return this.#at(token, () => literal(scalarFromText(text, type), type));
    }
    if (spelling(this.#peek()) !== '(') return this.#column(token);
    if (word === 'cast') return this.#cast(token);
    const operator = BY_NAME.get(word);
    if (!operator) {
      const hint = AGGREGATES.test(word)
        ? "Name an aggregate's result column instead, such as count or price_sum."
        : suggest(word, [...BY_NAME.keys(), 'cast'], 'function');
      throw this.#error(token, `There is no function ${quote(token.text)}. ${hint}`);
    }
    return this.#build(token, operator, this.#list());
  }

  #cast(token: Token): Expression {
    this.#expect('(');
    const value = this.#expression(BINDING.or);
    this.#expect('as');
    const typeToken = this.#next();
    const { type } = this.#at(typeToken, () => parseType(typeToken.text.toLowerCase()));
    this.#expect(')');
    const operand = this.#typed(value, type);
    return this.#at(token, () => castTo(operand, type));
  }

  #list(): Parsed[] {
    this.#expect('(');
    const items: Parsed[] = [];
    if (this.#take(')')) return items;
    do items.push(this.#expression(BINDING.or));
    while (this.#take(','));
    this.#expect(')');
    return items;
  }

  #number(token: Token, text: string): Expression {
    if (/[.e]/i.test(text) || !fits64Bits(BigInt(text))) return this.#at(token, () => literal(Number(text), 'real'));
    return literal(Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
  }

  #column(token: Token): Expression {
    const name = matchName(namesOf(this.#columns), token.text);
    const followsComparison =
      BY_SIGN.get(spelling(this.#tokens[this.#position - 2] ?? token))?.binding === BINDING.comparison;
    const hint = followsComparison ? " Text goes in single quotes, as 'north'." : '';
    return this.#at(token, () => reference(findColumn(this.#columns, name ?? token.text)), hint);
  }

  #call(token: Token, operator: Called, ...operands: Parsed[]): Expression {
    return this.#build(token, operator, operands);
  }

  #build(token: Token, operator: Called, operands: readonly Parsed[]): Expression {
    const own = operands.find((operand): operand is Expression => operand.kind !== 'untyped')?.type;
    // Whole numbers may well be compared with 1.5.
    const beside = own === 'integer' && ['lt', 'lte', 'gt', 'gte'].includes(operator) ? 'real' : own;
    const [first, ...rest] = operands.map((operand) =>
      this.#typed(operand, beside && isScalar(beside) ? beside : undefined),
    );
    if (!first) throw this.#error(token, `${token.text} needs a value between its brackets.`);
    return this.#at(token, () => call(operator, [first, ...rest]));
  }

  #typed(parsed: Parsed, type?: ScalarType): Expression {
    if (parsed.kind !== 'untyped') return parsed;
    const { token } = parsed;
    if (type) return parameter(token.text.slice(1), type);
    throw this.#error(token, `The type of this parameter is unknown. Write cast(${token.text} as real), say.`);
  }

  #peek(): Token {
    return this.#tokens[Math.min(this.#position, this.#tokens.length - 1)] as Token;
  }

  #next(): Token {
    const token = this.#peek();
    this.#position++;
    return token;
  }

  #take(expected: string): boolean {
    const found = spelling(this.#peek()) === expected;
    if (found) this.#position++;
    return found;
  }

  #expect(expected: string): void {
    if (!this.#take(expected))
      throw this.#error(this.#peek(), `Expected ${quote(expected)}, not ${describe(this.#peek())}.`);
  }

  #error(token: Token, message: string): KeyfoldError {
    return errorAt(this.#source, token.at, message);
  }

  /** Points the plan's own errors at a token. */
  #at<Result>(token: Token, make: () => Result, hint = ''): Result {
    try {
      return make();
    } catch (error) {
      throw error instanceof KeyfoldError ? errorAt(this.#source, token.at, error.message + hint, error.code) : error;
    }
  }
}

/** What a keyword or symbol is matched by. Quoted text matches none. */
function spelling({ kind, text }: Token): string {
  return kind === 'word' || kind === 'symbol' ? text.toLowerCase() : '';
}

function describe(token: Token): string {
  return token.kind === 'end' ? 'the end' : quote(token.text);
}

function raise(error: Error): never {
  throw error;
}
