/** Reads expressions. One grammar serves C's constant expressions and the two sides of a GIMPLE statement. */
import { alignmentOf, pointerTo, sizeType } from '../../abi.ts';
import type { Location } from '../../errors.ts';
import type { Reference } from '../../operands.ts';
import { isScalar, type Type } from '../../types.ts';
import { isKeyword } from '../keywords.ts';
import { Constants } from './constants.ts';
import { DeclarationReader } from './declarations.ts';
import type { Lexer } from './lexer.ts';
import type { Lexeme } from './lexicon.ts';
import { readCharacter, readNonFinite, readNumber, unquote } from './literals.ts';
import type { FileScope } from './scope.ts';
import {
  type Designator,
  type Element,
  type Expression,
  type Name,
  type QualifiedType,
  rootWord,
  Word,
} from './syntax.ts';
import { requireSized } from './tagged-types.ts';

const PRECEDENCE = new Map<string, number>();
[
  '||',
  '&&',
  '|',
  '^',
  '&',
  '== != u== <> ord unord',
  '< <= > >= u< u<= u> u>=',
  '<< >> r<< r>>',
  '+ -',
  '* / % /[ex] w* h*',
].forEach((symbols, level) => {
  for (const symbol of symbols.split(' ')) PRECEDENCE.set(symbol, level + 1);
});

/** GIMPLE's operators that are not one C token. */
const GIMPLE_OPERATOR = /r<<|r>>|[wh]\*|u[<>]=?|u==|<>|(?:un)?ord\b|\/\[ex\]/y;
const TREE_CODE = /(?:[A-Z_]+_EXPR|BIT_FIELD_REF) ?</y;
const SOURCE_POSITION = /\[([^\]\n]+):(\d+):(\d+)(?: discrim \d+)?\]/y;
const UNARY_TREE_CODE = /\[([a-z_]+_expr)\]/y;
const NAME_IN_ANGLES = /<(?:retval|L\d+|D\.\d+)>/y;
const INTERNAL_FUNCTION = /\.[A-Z_][A-Z_\d]*/y;
const STRIDE = /\{lb: 0 sz:/y;
const POOLED_CONSTANT = /\*\.LC(\d+)/y;
const NO_DESIGNATORS: readonly Designator[] = [];

export class ExpressionReader {
  readonly declarations: DeclarationReader;
  /** In a statement, `*p.f` is `(*p).f`, and a name in parentheses is a type. */
  inStatement = false;
  private readonly lexer: Lexer;
  /** Those that have a word. */
  private mentioned: Lexeme[] = [];

  constructor(readonly scope: FileScope) {
    this.lexer = scope.lexer;
    this.declarations = new DeclarationReader(scope, this);
  }

  /** Returns the words met since the last call. */
  takeWords(): Word[] {
    const words = this.mentioned.map(({ word }) => word as Word);
    for (const lexeme of this.mentioned) lexeme.word = undefined;
    this.mentioned = [];
    return words;
  }

  name(lexeme: Lexeme, at: number): Name {
    if (!lexeme.word && isKeyword(lexeme.text))
      this.lexer.fail(`'${lexeme.text}' is a keyword, and cannot stand here`, at);
    lexeme.word ??= new Word(lexeme.text, lexeme.base, lexeme.version, this.mentioned.push(lexeme) - 1, at);
    lexeme.word.mentions++;
    return { kind: 'name', at, word: lexeme.word };
  }

  readInteger(): bigint {
    return new Constants(this.scope).integer(this.readExpression());
  }

  readExpression(): Expression {
    const { lexer } = this;
    const condition = this.readBinary(1);
    if (!lexer.accept('?')) return condition;
    const depth = lexer.enter();
    const ifTrue = this.readExpression();
    lexer.expect(':');
    const ifFalse = this.readExpression();
    lexer.leave(depth);
    return { kind: 'conditional', at: condition.at, condition, ifTrue, ifFalse };
  }

  /** The `[file:line:column]` that `-lineno` dumps put before statements and operands. */
  readSourcePosition(): Location | undefined {
    const match = this.lexer.is('[') ? this.lexer.match(SOURCE_POSITION) : null;
    return match ? { file: match[1], line: Number(match[2]), column: Number(match[3]), inSource: true } : undefined;
  }

  /** With `calls` off, a parenthesis ends the operand, as it must in a PHI. */
  readUnary(calls = true): Expression {
    const { lexer } = this;
    const depth = lexer.enter();
    const expression =
      lexer.kind === 'punctuation' ? this.readPrefixed(calls) : this.readPostfix(this.readAtom(), calls);
    lexer.leave(depth);
    return expression;
  }

  private readBinary(leastPrecedence: number): Expression {
    const { lexer } = this;
    const depth = lexer.enter();
    let left = this.readUnary();
    for (let symbol = this.operatorAhead(); symbol; symbol = this.operatorAhead()) {
      const precedence = PRECEDENCE.get(symbol) ?? 0;
      if (precedence < leastPrecedence) break;
      lexer.enter();
      lexer.skipTo(lexer.start + symbol.length);
      left = { kind: 'binary', at: left.at, symbol, left, right: this.readBinary(precedence + 1) };
    }
    lexer.leave(depth);
    return left;
  }

  private operatorAhead(): string | undefined {
    const { lexer } = this;
    const { kind, token } = lexer;
    if (token === ';' || token === ']' || token === ',' || token === ')') return undefined;
    if (this.inStatement && (kind === 'name' || token === '<' || token === '/') && lexer.lookingAt(GIMPLE_OPERATOR))
      return lexer.text.slice(lexer.start, GIMPLE_OPERATOR.lastIndex);
    return kind === 'punctuation' ? token : undefined;
  }

  private readPrefixed(calls: boolean): Expression {
    const { lexer } = this;
    const { token: symbol, start: at } = lexer;
    if (symbol === '(') return this.readParenthesized(calls);
    if (symbol === '{') return this.readBraces();
    if (symbol === '[' && this.readSourcePosition()) return this.readUnary(calls);
    const code = symbol === '[' ? lexer.match(UNARY_TREE_CODE)?.[1].toUpperCase() : undefined;
    if (code) return { kind: 'tree-code', at, code, args: [this.readUnary(calls)], type: undefined };
    const special =
      symbol === '<' || symbol === '.' ? lexer.match(symbol === '<' ? NAME_IN_ANGLES : INTERNAL_FUNCTION) : null;
    if (special && symbol === '.' && !(calls && lexer.is('('))) lexer.fail(`'${special[0]}' can only be called`, at);
    if (special) return this.readPostfix(this.name(lexer.lexicon.of(special[0]), at), calls);
    if (symbol === '&&') lexer.fail("a label's address is written '&name', and only inside its function");
    const pooled = symbol === '*' ? lexer.match(POOLED_CONSTANT) : null;
    if (pooled) return this.readPostfix(this.name(lexer.lexicon.of(`LC.${pooled[1]}`), at), calls);
    if (symbol.length > 1 || !'-+~!*&'.includes(symbol)) lexer.expected('a value');

    lexer.next();
    // In C, the number's type does not depend on the sign.
    if (symbol === '-' && lexer.kind === 'number' && !this.scope.readsC)
      return readNumber(lexer, this.scope.abi, at, true);
    if (symbol === '*' && this.inStatement && lexer.kind === 'name')
      return this.readPostfix({ kind: 'unary', at, symbol, operand: this.readAtom() }, calls);
    const operand = this.readUnary(calls);
    const addressed = symbol === '&' && rootWord(operand);
    if (addressed) addressed.addressed = true;
    return { kind: 'unary', at, symbol, operand };
  }

  private readParenthesized(calls: boolean): Expression {
    const { lexer } = this;
    const at = lexer.start;
    lexer.next();
    const unknownType = this.inStatement && lexer.kind === 'name' && !lexer.lexeme.word;
    if (unknownType || this.declarations.startsType()) {
      const type = this.declarations.readType();
      lexer.expect(')');
      return { kind: 'cast', at, type, operand: this.readUnary(calls) };
    }
    const inner = this.readExpression();
    lexer.expect(')');
    return this.readPostfix(inner, calls);
  }

  private readAtom(): Expression {
    const { lexer } = this;
    const at = lexer.start;
    switch (lexer.kind) {
      case 'name':
        return (lexer.lexeme.version < 0 && this.readSpecialForm()) || this.readName();
      case 'number':
        return readNumber(lexer, this.scope.abi, at, false);
      case 'character':
        return readCharacter(lexer, this.scope.abi);
      case 'string': {
        let bytes = '';
        while (lexer.isKind('string')) bytes += unquote(lexer.quoted());
        return { kind: 'string', at, bytes };
      }
      default:
        return lexer.expected('a value');
    }
  }

  private readName(): Name {
    const { lexer } = this;
    const name = this.name(lexer.lexeme, lexer.start);
    let { end } = lexer;
    if (this.inStatement && lexer.followedBy('(')) {
      if (lexer.followedBy('(D)')) {
        name.word.markedDefault = name.word.computed = true;
        end += '(D)'.length;
      }
      // The name is live across an edge that GCC cannot split.
      if (lexer.text.startsWith('(ab)', end)) {
        name.word.computed = true;
        end += '(ab)'.length;
      }
    }
    lexer.skipTo(end);
    return name;
  }

  private readSpecialForm(): Expression | undefined {
    const { lexer } = this;
    const { token, start: at } = lexer;
    if (token === 'MEM') return this.readMem();
    if (token === '__complex__' && lexer.peek() === '(') return this.readComplexConstant();
    if (token === '_Literal') return this.readTypedLiteral();
    if (lexer.peek() === '<' && lexer.lookingAt(TREE_CODE)) return this.readTreeCode();
    if (!this.inStatement && /^(__builtin_)?offsetof$/.test(token) && lexer.peek() === '(') return this.readOffsetof();
    if (this.inStatement || (token !== 'sizeof' && token !== '_Alignof' && token !== '__alignof__')) return undefined;

    const { abi } = this.scope;
    const { type, typeAlign, object } = this.readTypeOfOperand();
    requireSized(type, this.scope, at);
    const number = (value: number): Expression => ({
      kind: 'number',
      at,
      value: BigInt(value),
      type: sizeType(abi),
      decimal: true,
    });
    if (token === 'sizeof') return number(type.size);
    if (object?.kind === 'field') lexer.fail('optc does not know the alignment of a member', at);
    if (object?.kind === 'variable') return number(object.align);
    // GNU's spelling gives what a scalar would like, which on i686 is more than it gets in a record.
    return number(typeAlign ?? (token === '__alignof__' && isScalar(type) ? type.size : alignmentOf(type, abi)));
  }

  /** As `(size_t) &((T *) 0)->member`. */
  private readOffsetof(): Expression {
    const { lexer } = this;
    const { abi } = this.scope;
    const at = lexer.start;
    lexer.next();
    lexer.expect('(');
    const type = pointerTo(this.declarations.readType(), abi);
    lexer.expect(',');
    const zero: Expression = { kind: 'number', at, value: 0n, type, decimal: true };
    const of: Expression = { kind: 'unary', at, symbol: '*', operand: zero };
    const member = this.readPostfix({ kind: 'member', at, of, name: lexer.expectName("a member's name") }, false);
    lexer.expect(')');
    return { kind: 'cast', at, type: sizeType(abi), operand: { kind: 'unary', at, symbol: '&', operand: member } };
  }

  /** Reads `sizeof` or `typeof` with its operand. */
  readTypeOfOperand(): QualifiedType & { object?: Reference } {
    const { lexer } = this;
    lexer.next();
    const mark = lexer.mark();
    if (lexer.accept('(') && this.declarations.startsType()) {
      const type = this.declarations.readQualifiedType();
      lexer.expect(')');
      return type;
    }
    lexer.reset(mark);
    const { type, object } = new Constants(this.scope).describe(this.readUnary());
    const declared = object?.kind === 'variable' ? this.scope.declaredTypes.get(object) : undefined;
    return { type, qualifiers: declared?.qualifiers ?? 0, typeAlign: declared?.typeAlign, object };
  }

  private readMem(): Expression | undefined {
    const { lexer } = this;
    const at = lexer.start;
    const following = lexer.peek();
    const isArray = !lexer.followedBy('[(') && (this.scope.has('MEM') || lexer.lexeme.word);
    if (following !== '<' && (following !== '[' || isArray)) return undefined;
    lexer.next();
    const type = following === '<' ? this.readAngledType() : undefined;
    lexer.expect('[');
    const address = this.readExpression();
    lexer.match(/clique \d+ base \d+/y);
    lexer.expect(']');
    return { kind: 'mem', at, type, address };
  }

  private readAngledType(): Type {
    this.lexer.expectAngle('<');
    const type = this.declarations.readType();
    this.lexer.expectAngle('>');
    return type;
  }

  private readTypedLiteral(): Expression {
    const { lexer } = this;
    const at = lexer.start;
    lexer.next();
    lexer.expect('(');
    const type = this.declarations.readType();
    lexer.expect(')');
    const negative = lexer.accept('-');
    if (lexer.kind === 'number') return { ...readNumber(lexer, this.scope.abi, at, negative), type };
    return readNonFinite(lexer, this.scope.abi, at, negative, type);
  }

  private readComplexConstant(): Expression {
    const at = this.lexer.start;
    this.lexer.next();
    this.lexer.expect('(');
    return { kind: 'tree-code', at, code: 'COMPLEX_EXPR', args: this.readArguments(), type: undefined };
  }

  private readTreeCode(): Expression {
    const { lexer } = this;
    const at = lexer.start;
    const code = lexer.next();
    if (code === 'VIEW_CONVERT_EXPR') {
      const type = this.readAngledType();
      lexer.expect('(');
      const args = [this.readUnary()];
      lexer.expect(')');
      return { kind: 'tree-code', at, code, args, type };
    }
    const args: Expression[] = [];
    lexer.expectAngle('<');
    do args.push(this.readUnary(code !== 'BIT_INSERT_EXPR'));
    while (lexer.accept(','));
    const width = lexer.match(/\((\d{1,3}) bits\)/y);
    if (width) args.push({ kind: 'number', at, value: BigInt(width[1]), type: undefined, decimal: true });
    lexer.expectAngle('>');
    return { kind: 'tree-code', at, code, args, type: undefined };
  }

  private readPostfix(start: Expression, calls: boolean): Expression {
    const { lexer } = this;
    const { at } = start;
    for (let of = start; ; lexer.enter()) {
      if (lexer.kind !== 'punctuation') return of;
      if (lexer.accept('.')) of = { kind: 'member', at, of, name: lexer.expectName("a member's name") };
      else if (lexer.accept('->')) {
        const record: Expression = { kind: 'unary', at, symbol: '*', operand: of };
        of = { kind: 'member', at, of: record, name: lexer.expectName("a member's name") };
      } else if (lexer.accept('[')) {
        const index = this.readExpression();
        lexer.expect(']');
        const stride = lexer.is('{') && lexer.match(STRIDE) ? this.readExpression() : undefined;
        if (stride) lexer.expect('}');
        of = { kind: 'index', at, of, index, stride };
      } else if (calls && lexer.accept('(')) of = { kind: 'call', at, callee: of, args: this.readArguments() };
      else return of;
    }
  }

  private readArguments(): Expression[] {
    const args: Expression[] = [];
    if (this.lexer.accept(')')) return args;
    do args.push(this.readExpression());
    while (this.lexer.accept(','));
    this.lexer.expect(')');
    return args;
  }

  private readBraces(): Expression {
    const { lexer } = this;
    const at = lexer.start;
    const elements: Element[] = [];
    lexer.next();
    while (!lexer.is('}')) {
      const designators = lexer.is('.') || lexer.is('[') ? this.readDesignators() : NO_DESIGNATORS;
      elements.push({ designators, value: this.readExpression() });
      if (!lexer.accept(',')) break;
    }
    lexer.expect('}');
    return { kind: 'braces', at, elements };
  }

  private readDesignators(): Designator[] {
    const { lexer, declarations } = this;
    const designators: Designator[] = [];
    do {
      if (lexer.accept('.')) designators.push(lexer.expectName("a member's name"));
      else {
        lexer.expect('[');
        const first = declarations.readCount();
        designators.push({ first, last: lexer.accept('...') ? declarations.readCount() : first });
        lexer.expect(']');
      }
    } while (!lexer.accept('='));
    return designators;
  }
}
