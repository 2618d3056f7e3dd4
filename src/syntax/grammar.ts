/** Parses a small SQL-like language into a tree that has no columns or types resolved yet. */

import { invalid } from '../common/arguments.js';
import type { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { MAX_EXPRESSION_DEPTH, nestedTooDeeply } from '../functions/call.js';
import { BARS_ARE_NOT_OR } from '../functions/text.js';
import { unitNamed } from '../plan/durations.js';
import { type Literal, literal } from '../plan/expressions.js';
import {
  type Decimal,
  type Epoch,
  isDecimal,
  parseDeclaredType,
  SCALAR_TYPES,
  type ScalarType,
} from '../plan/types.js';
import { fits64Bits, scalarFromText } from '../plan/values.js';
import { BINDING } from '../sql/fragment.js';
import { BY_SIGN, type Called } from './spellings.js';
import { errorAt, KEYWORDS, pointingAt, type Token, tokenize } from './tokens.js';

export type Syntax = { readonly token: Token; readonly operands: readonly Syntax[]; readonly depth: number } & Form;

type Form =
  | { readonly kind: 'column'; readonly followsComparison: boolean }
  | { readonly kind: 'literal'; readonly literal: Literal }
  | { readonly kind: 'operator'; readonly operator: Called }
  | { readonly kind: 'cast'; readonly type: ScalarType | Epoch | Decimal }
  | { readonly kind: 'parameter' | 'function' | 'between' | 'null' }
  /** These clauses of an aggregate follow its other operands. */
  | { readonly kind: 'where' | 'oncePer' };

/** The parser calls this on each column as it meets it, so that the first of several mistakes is reported. */
export type OnColumn = (node: Syntax & { kind: 'column' }) => void;

export function treeOf(source: string, onColumn?: OnColumn): Syntax {
  return new Parser(source, onColumn).rest();
}

/** Parses `name = expression`. */
export function assignmentOf(source: string, onColumn?: OnColumn): { name: string; tree: Syntax } {
  const parser = new Parser(source, onColumn);
  return { name: parser.assignedName(), tree: parser.rest() };
}

class Parser {
  readonly #source: string;
  readonly #tokens: Token[];
  readonly #onColumn: OnColumn | undefined;
  #position = 0;
  #depth = 0;

  constructor(source: string, onColumn: OnColumn | undefined) {
    this.#onColumn = onColumn;
    this.#source = source;
    this.#tokens = tokenize(source);
  }

  assignedName(): string {
    const name = this.#next();
    if ((name.kind === 'word' || name.kind === 'name') && this.#take('=')) return name.text;
    throw this.#error(name, 'A derived column is written name = expression.');
  }

  rest(): Syntax {
    const tree = this.#expression(BINDING.or);
    if (this.#peek().kind === 'end') return tree;
    throw this.#error(
      this.#peek(),
      `Expected an operator or the end, not ${quote(this.#peek().text)}.${this.#remedy()}`,
    );
  }

  /**
   * Uses precedence climbing: it parses an operand, and then every operator that binds at least as tightly as
   * `minBinding`.
   */
  #expression(minBinding: number): Syntax {
    this.#checkDepth(this.#peek(), ++this.#depth / 2);
    let left = this.#operand();
    while (true) {
      const token = this.#peek();
      const infix = BY_SIGN.get(spelling(token));
      if (infix && infix.binding >= minBinding) {
        if (infix.binding === BINDING.comparison) this.#refuseBarsAsOr(left);
        this.#next();
        left = this.#operator(token, infix.operator, left, this.#expression(infix.binding + 1));
      } else if (minBinding <= BINDING.comparison && ['is', 'not', 'in', 'between'].includes(spelling(token))) {
        left = this.#test(left);
      } else break;
    }
    this.#depth--;
    return left;
  }

  /** `a > 1 || b > 1` would compare a with the text `1 || b`, and the outcome with 1. */
  #refuseBarsAsOr({ token, operands: [, right] }: Syntax): void {
    if (BY_SIGN.get(spelling(token))?.binding === BINDING.comparison && right && spelling(right.token) === '||')
      throw this.#error(right.token, BARS_ARE_NOT_OR);
  }

  #test(value: Syntax): Syntax {
    const token = this.#peek();
    if (this.#take('is')) {
      const isNegated = this.#take('not');
      if (this.#take('distinct')) {
        this.#expect('from');
        const other = this.#expression(BINDING.concat);
        return this.#operator(token, isNegated ? 'isNotDistinctFrom' : 'isDistinctFrom', value, other);
      }
      this.#expect('null');
      return this.#operator(token, isNegated ? 'isNotNull' : 'isNull', value);
    }
    if (this.#take('not')) return this.#operator(token, 'not', this.#membership(value));
    return this.#membership(value);
  }

  #membership(value: Syntax): Syntax {
    const token = this.#peek();
    if (this.#take('in')) return this.#node(token, { kind: 'operator', operator: 'in' }, [value, ...this.#list()]);
    if (this.#take('like')) return this.#operator(token, 'like', value, this.#expression(BINDING.concat));
    this.#expect('between');
    const low = this.#expression(BINDING.concat);
    this.#expect('and');
    return this.#node(token, { kind: 'between' }, [value, low, this.#expression(BINDING.concat)]);
  }

  #operand(): Syntax {
    const token = this.#next();
    const word = spelling(token);
    if (token.kind === 'number') return this.#number(token, token.text);
    if (token.kind === 'text') return this.#literal(token, () => literal(token.text));
    if (token.kind === 'name') return this.#column(token);
    if (token.kind === 'parameter') return this.#node(token, { kind: 'parameter' });
    if (word === '-' && this.#peek().kind === 'number') return this.#number(token, `-${this.#next().text}`);
    if (word === '-') return this.#operator(token, 'negate', this.#expression(BINDING.sign));
    if (word === 'not') return this.#operator(token, 'not', this.#expression(BINDING.not));
    if (word === 'true' || word === 'false') return this.#literal(token, () => literal(word === 'true'));
    if (word === 'null') return this.#node(token, { kind: 'null' });
    if (word === 'case' && this.#hasBranches()) return this.#case(token);
    if (word === '(') {
      const inner = this.#expression(BINDING.or);
      this.#expect(')');
      return inner;
    }
    if (token.kind === 'word' && !KEYWORDS.has(word)) return this.#word(token);
    throw this.#error(token, `Expected a column or a value, not ${describe(token)}.`);
  }

  #word(token: Token): Syntax {
    const word = spelling(token);
    const type = SCALAR_TYPES.find((candidate) => candidate === word);
    if (type && this.#peek().kind === 'text') {
      const { text } = this.#next();
      return this.#literal(token, () => literal(scalarFromText(text, type), type));
    }
    if (spelling(this.#peek()) !== '(') return this.#column(token);
    if (word === 'cast') return this.#cast(token);
    if (word === 'extract') return this.#extract(token);
    const [, first, second] = this.#tokens.slice(this.#position, this.#position + 3);
    const isDistinct =
      first && spelling(first) === 'distinct' && startsValue(second) && (word === 'count' || !isInfix(second));
    if (isDistinct && word !== 'count')
      throw this.#error(first, 'Only count takes distinct. In other aggregates, write sum(x once per x).');
    if (isDistinct) this.#tokens.splice(this.#position + 1, 1);
    const name = isDistinct ? { ...token, text: 'count_distinct' } : token;
    return this.#node(name, { kind: 'function' }, [...this.#list(word), ...this.#filterClause()]);
  }

  /** Neither `filter` nor `once` is reserved, so each counts only before the token that follows it in its clause. */
  #startsWith(first: string, second: string): boolean {
    const [own, next] = this.#tokens.slice(this.#position, this.#position + 2).map(spelling);
    if (own === first && next === second) this.#position += 2;
    return own === first && next === second;
  }

  #filterClause(): Syntax[] {
    const token = this.#peek();
    if (!this.#startsWith('filter', '(')) return [];
    this.#expect('where');
    const condition = this.#expression(BINDING.or);
    this.#expect(')');
    return [this.#node(token, { kind: 'where' }, [condition])];
  }

  #oncePerClause(): Syntax[] {
    const token = this.#peek();
    if (!this.#startsWith('once', 'per')) return [];
    const isBracketed = this.#take('(');
    const keys = this.#expressions();
    if (isBracketed) this.#expect(')');
    return [this.#node(token, { kind: 'oncePer' }, keys)];
  }

  /**
   * The words of `case` are not reserved, so that a column can be called case or end. This looks ahead for a `when`.
   */
  #hasBranches(): boolean {
    const rest = this.#tokens.slice(this.#position).map(spelling);
    const [next = ''] = rest;
    const isValue =
      !BY_SIGN.has(next) && !['is', 'not', 'in', 'between', 'as', 'then', 'else', 'end', ',', ')'].includes(next);
    return next === 'when' || (isValue && rest.includes('when'));
  }

  /** Parses `case` into nested calls of `if`. */
  #case(token: Token): Syntax {
    const subject = spelling(this.#peek()) === 'when' ? undefined : this.#expression(BINDING.or);
    const branches: [Token, Syntax, Syntax][] = [];
    do {
      const when = this.#peek();
      this.#expect('when');
      const test = this.#expression(BINDING.or);
      this.#expect('then');
      branches.push([when, subject ? this.#operator(when, 'eq', subject, test) : test, this.#expression(BINDING.or)]);
    } while (spelling(this.#peek()) === 'when');
    const otherwise = this.#take('else') ? this.#expression(BINDING.or) : this.#node(token, { kind: 'null' });
    this.#expect('end');
    return branches.reduceRight(
      (rest, [when, test, value]) => this.#operator(when, 'if', test, value, rest),
      otherwise,
    );
  }

  #extract(token: Token): Syntax {
    this.#expect('(');
    const part = this.#next();
    this.#expect('from');
    const time = this.#expression(BINDING.or);
    this.#expect(')');
    return this.#operator(
      token,
      'extract',
      this.#literal(part, () => literal(part.text.toLowerCase())),
      time,
    );
  }

  #cast(token: Token): Syntax {
    this.#expect('(');
    const value = this.#expression(BINDING.or);
    this.#expect('as');
    const typeToken = this.#next();
    let text = typeToken.text.toLowerCase();
    // A decimal's scale follows in brackets. A precision before it, as SQL has, is left for the message to explain.
    if (text === 'decimal' && this.#take('(')) {
      text += `(${this.#next().text}${this.#take(',') ? `,${this.#next().text}` : ''})`;
      this.#expect(')');
    }
    const { type, epoch } = pointingAt(this.#source, typeToken, () => {
      const declared = parseDeclaredType(text);
      if (declared.isUtc) throw invalid('A cast cannot make a utcTimestamp. Declare it, as with --type.');
      return declared;
    });
    this.#expect(')');
    return this.#node(token, { kind: 'cast', type: isDecimal(text) ? text : (epoch ?? type) }, [value]);
  }

  /** Parses a list in brackets, which follows the function `called` if there is one. */
  #list(called?: string): Syntax[] {
    this.#expect('(');
    const items = called === undefined ? [] : this.#oncePerClause();
    const hasValues = items.length === 0 && !(called === 'count' && this.#take('*')) && spelling(this.#peek()) !== ')';
    const all = [...(hasValues ? this.#expressions() : items), ...(called === undefined ? [] : this.#oncePerClause())];
    this.#expect(')');
    return all;
  }

  #expressions(): Syntax[] {
    const items: Syntax[] = [];
    do items.push(this.#expression(BINDING.or));
    while (this.#take(','));
    return items;
  }

  #number(token: Token, text: string): Syntax {
    return this.#literal(token, () => {
      if (/[.e]/i.test(text) || !fits64Bits(BigInt(text))) return literal(Number(text), 'real');
      return literal(Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
    });
  }

  #literal(token: Token, make: () => Literal): Syntax {
    return this.#node(token, { kind: 'literal', literal: pointingAt(this.#source, token, make) });
  }

  #column(token: Token): Syntax {
    const before = this.#tokens[this.#position - 2] ?? token;
    const followsComparison = BY_SIGN.get(spelling(before))?.binding === BINDING.comparison;
    const node = { kind: 'column', token, followsComparison, operands: [], depth: 0 } as const;
    this.#onColumn?.(node);
    return node;
  }

  #operator(token: Token, operator: Called, ...operands: Syntax[]): Syntax {
    return this.#node(token, { kind: 'operator', operator }, operands);
  }

  #node(token: Token, form: Form, operands: readonly Syntax[] = []): Syntax {
    const depth = operands.reduce((max, operand) => Math.max(max, operand.depth + 1), 0);
    this.#checkDepth(token, depth / 2);
    return { ...form, token, operands, depth };
  }

  /** This loose check only protects the stack. The exact limit applies when calls are built from the tree. */
  #checkDepth(token: Token, depth: number): void {
    if (depth <= MAX_EXPRESSION_DEPTH) return;
    const { message, code } = nestedTooDeeply();
    throw errorAt(this.#source, token.at, message, code);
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
      throw this.#error(this.#peek(), `Expected ${quote(expected)}, not ${describe(this.#peek())}.${this.#remedy()}`);
  }

  /** Says how to write what SQL would mean by the unexpected token. */
  #remedy(): string {
    const [before, token] = [this.#tokens[this.#position - 1], this.#peek()];
    if (spelling(token) === 'over')
      return ' For a window, write overall(sum(x)), running(sum(x)) or moving(sum(x), 3), with within and along.';
    const isSpan =
      before && (spelling(before) === 'interval' || (before.kind === 'number' && unitNamed(spelling(token))));
    return isSpan ? " A span of time is text, as '7 days'. To move a date, write date_add('day', 7, x)." : '';
  }

  #error(token: Token, message: string): KeyfoldError {
    return errorAt(this.#source, token.at, message);
  }
}

/** Returns the text by which a keyword or symbol is matched. Quoted text matches none. */
function spelling({ kind, text }: Token): string {
  return kind === 'word' || kind === 'symbol' ? text.toLowerCase() : '';
}

function startsValue(token: Token | undefined): boolean {
  return token?.kind === 'word' || token?.kind === 'name';
}

/** Tests whether a word can follow a value, so that the word before it is a column. */
function isInfix(token: Token | undefined): boolean {
  const word = token ? spelling(token) : '';
  return KEYWORDS.has(word) || word === 'once';
}

function describe(token: Token): string {
  return token.kind === 'end' ? 'the end' : quote(token.text);
}
