/** Reads the braces of a function into blocks of lines. */
import { InputError, type Location } from '../../errors.ts';
import type { ProfileCount } from '../../module.ts';
import { readAsm } from './asm-syntax.ts';
import { findAttribute } from './attribute-syntax.ts';
import type { ExpressionReader } from './expressions.ts';
import type { Lexer } from './lexer.ts';
import { findOutsideBrackets } from './source/extents.ts';
import { readSourceLine } from './source-lines.ts';
import {
  type BlockSyntax,
  type BodySyntax,
  type Declaration,
  type Destination,
  type Expression,
  type PhiLine,
  rootWord,
  type SwitchLine,
  type TerminatorLine,
} from './syntax.ts';

const COUNT = /\[(local )?count: (\d+|INV)[^\]\n]*\]/y;
const GCC_LABEL = /<(?:L|D\.)\d+>/y;
const LABEL_DEFINITION = /(<(?:L|D\.)\d+>|[\w$.\u00a1-\uffff]+) ?(?:\[[^\]\n]*\])?:/y;
const PROBABILITY = /\[(?:(\d+(?:\.\d+)?)%|(INV|always|never))[^\]\n]*\]/y;
const UNWINDING = /resx \d+|__builtin_unwind_resume \(\w+\);/y;
const CALL_NOTE = /\[(?:tail call|must tail call|return slot optimization)\]/y;
const VALUE_EXPRESSION = /[^;\n]*\[value-expr: .*/y;
const IGNORED_NOTE = /# *(?:DEBUG |VUSE |\.MEM_|(?:PT|USE|CLB|ALIGN) = |RANGE |NONZERO )/y;
const COMPUTED_GOTO = /goto *(?:[*&\d]|([\w$.]*_\d+)[(;])/y;
const HARD_REGISTER = /^asm\("\*%?(\w+)"\)$/;
const TAG = /\[tag ([\w.$]+)(?: ([\w.$]+)\+(\d{1,15}))?\]/y;
const MARK = /\{(v|nt|plain)\}/y;
const CLOBBER = /\{CLOBBER(\([\w ]+\))?\}/y;
const LABEL_DECLARATION = /void <<< error >>>;|void [\w.$]+ = <<< error >>>;/y;
const NO_MARKS: readonly string[] = [];

export class BodyReader {
  private readonly lexer: Lexer;
  private readonly declarations: Declaration[] = [];
  private readonly initializers = new Map<Declaration, Expression | InputError>();
  private readonly blocks: BlockSyntax[] = [];
  /** The last block has just had its header, so that a label belongs to it. */
  private takesLabels = false;
  /** For each variable that is declared to lie in a certain register, that register. */
  private readonly hardRegisters = new Map<string, string>();

  constructor(
    private readonly expressions: ExpressionReader,
    /** What the last `# LINE` said. */
    private source: Location | undefined,
    /** The whole function. */
    private readonly text: string,
  ) {
    this.lexer = expressions.scope.lexer;
  }

  read(): BodySyntax {
    const { lexer, expressions, declarations, initializers, blocks } = this;
    lexer.expect('{');
    while (this.startsDeclaration()) this.readDeclaration();
    expressions.takeWords();
    expressions.inStatement = true;
    while (!lexer.is('}')) this.readLine();
    expressions.inStatement = false;
    this.openBlock();
    // GCC's own entry block is never printed, but a PHI may name it.
    const namesEntry = blocks[0].phis[0]?.incoming.some(({ from }) => from.key === 0);
    if (namesEntry && blocks.every(({ number }) => number !== 0))
      blocks.unshift({ ...blocks[0], number: 0, labels: [], phis: [], statements: [], terminator: undefined });
    const words = expressions.takeWords();
    const unset = words.find(({ text, assignments }) => assignments === 0 && this.hardRegisters.has(text));
    if (unset) lexer.fail(`optc cannot read the machine's register through '${unset.text}'`, unset.at);
    return { declarations, initializers, blocks, words };
  }

  private startsDeclaration(): boolean {
    const { lexer } = this;
    if (lexer.kind !== 'name') return this.expressions.declarations.startsType();
    const following = lexer.peek();
    if (following === '=' || following === ':' || following === '-' || following === '.') return false;
    if (this.expressions.declarations.startsType()) return true;
    return /[\w*]/.test(following) && !/^(goto|return|__asm__|asm|GIMPLE_NOP)$/.test(lexer.token);
  }

  private readDeclaration(): void {
    const { lexer, expressions } = this;
    if (lexer.is('void') && lexer.match(LABEL_DECLARATION)) return;
    const specifiers = expressions.declarations.readSpecifiers();
    do {
      // A variable that stands for an expression is never mentioned.
      if (!lexer.followedBy(';') && !lexer.followedBy(',') && lexer.match(VALUE_EXPRESSION)) return;
      const declaration = expressions.declarations.readDeclarator(specifiers);
      if (declaration.name) this.declarations.push(declaration);
      this.noteHardRegister(declaration);
      // GCC shows the value of a compound literal here too, but it is the statements that store it.
      if (lexer.is('=') && declaration.storage !== 'static' && /^D\.\d+$/.test(declaration.name)) {
        lexer.skipLine();
        return;
      }
      if (lexer.is('=') && declaration.storage !== 'static')
        lexer.fail('only a static variable can have an initializer; assign to this one in a block');
      if (lexer.accept('=')) this.initializers.set(declaration, this.readInitializer());
    } while (lexer.accept(','));
    lexer.expect(';');
  }

  private noteHardRegister({ name, attributes, at }: Declaration): void {
    const register = HARD_REGISTER.exec(findAttribute(attributes, 'asm')?.text ?? '')?.[1];
    if (!register) return;
    if ((this.hardRegisters.get(name) ?? register) !== register)
      this.lexer.fail(`the dump has several register variables named '${name}'; dump with -uid`, at);
    this.hardRegisters.set(name, register);
  }

  /** GCC shortens a long one, which does no harm when the source has it. */
  private readInitializer(): Expression | InputError {
    const { lexer } = this;
    const start = lexer.mark();
    const depth = lexer.enter();
    try {
      const value = this.expressions.readExpression();
      return lexer.is(',') || lexer.is(';') ? value : lexer.expected("';'");
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const isShortened = lexer.is('...');
      lexer.reset(start);
      lexer.skipLinesTo(findOutsideBrackets(lexer.text, start.offset, ';'));
      return isShortened
        ? lexer.errorAt('the dump shortens this initializer; give optc the source', start.offset)
        : error;
    } finally {
      lexer.leave(depth);
    }
  }

  private readLine(): void {
    const { lexer } = this;
    if (lexer.is('#')) this.readNote();
    else if (lexer.is('<') && lexer.followedBy('bb')) this.readHeader();
    else if (!lexer.accept('GIMPLE_NOP') && !this.readLabel()) this.readStatement();
  }

  private startBlock(number?: number, count?: ProfileCount, at = this.lexer.start): BlockSyntax {
    const block: BlockSyntax = { at, number, count, labels: [], phis: [], statements: [], terminator: undefined };
    this.blocks.push(block);
    this.takesLabels = true;
    return block;
  }

  private openBlock(): BlockSyntax {
    const last = this.blocks.at(-1);
    const fallsOn = last?.terminator?.kind === 'if' && !last.terminator.ifFalse;
    return last && !fallsOn ? last : this.startBlock();
  }

  private readHeader(): void {
    const { lexer } = this;
    const at = lexer.start;
    const number = this.readBlockName() ?? lexer.expected("'<bb N>'");
    let count: ProfileCount | undefined;
    while (lexer.is('[')) {
      const given = lexer.match(COUNT);
      if (given && given[2] !== 'INV') count = { value: Math.min(Number(given[2]), 2 ** 63), local: Boolean(given[1]) };
      else if (!given && !lexer.match(PROBABILITY)) lexer.expected("':'");
    }
    lexer.expect(':');
    this.startBlock(number, count, at);
  }

  private readLabel(): boolean {
    const { lexer } = this;
    if (!lexer.is('<') && !(lexer.kind === 'name' && lexer.peek() === ':')) return false;
    const label = lexer.match(LABEL_DEFINITION);
    if (!label) return false;
    // A label can be jumped to, so it never marks the entry.
    if (this.blocks.length === 0) this.startBlock().labels.push('<entry>');
    else if (this.takesLabels) return this.openBlock().labels.push(label[1]) > 0;
    this.startBlock().labels.push(label[1]);
    return true;
  }

  private readNote(): void {
    const { lexer } = this;
    const source = readSourceLine(lexer, this.source);
    if (source) this.source = source;
    else if (lexer.lookingAt(IGNORED_NOTE)) lexer.skipLine();
    else this.readPhi();
  }

  private locate(): Location {
    const { source, lexer } = this;
    return this.expressions.readSourcePosition() ?? source ?? lexer.location();
  }

  private readPhi(): void {
    const { expressions } = this;
    const lexer: Lexer = this.lexer;
    const at = lexer.start;
    const location = this.locate();
    lexer.next();
    const block = this.openBlock();
    if (block.statements.length > 0 || block.terminator) lexer.fail('a PHI must come first in its block', at);
    const left = expressions.readUnary(false);
    if (left.kind !== 'name') lexer.fail('a PHI defines an SSA name', left.at);
    left.word.assignments++;
    left.word.computed = true;
    lexer.expect('=');
    lexer.expect('PHI');
    lexer.expectAngle('<');
    const incoming: PhiLine['incoming'][number][] = [];
    do {
      const value = expressions.readUnary(false);
      lexer.expect('(');
      const from = lexer.start;
      const key = lexer.kind === 'name' ? lexer.next() : this.readBlockNumber();
      incoming.push({ value, from: { at: from, key, probability: undefined } });
      lexer.expect(')');
    } while (lexer.accept(','));
    lexer.expectAngle('>');
    lexer.accept(';');
    block.phis.push({ kind: 'phi', at, location, left, incoming });
  }

  private readBlockNumber(): number {
    const { lexer } = this;
    const number = lexer.kind === 'number' ? Number(lexer.lexeme.text) : Number.NaN;
    if (!Number.isSafeInteger(number)) lexer.expected("a block's number");
    lexer.next();
    return number;
  }

  /** `<bb 3>`, if that is next. */
  private readBlockName(): number | undefined {
    const { lexer } = this;
    if (!lexer.is('<') || !lexer.followedBy('bb ')) return undefined;
    lexer.skipTo(lexer.end + 'bb '.length);
    const number = this.readBlockNumber();
    lexer.expectAngle('>');
    return number;
  }

  private readStatement(): void {
    const { lexer } = this;
    const block = this.openBlock();
    const location = this.locate();
    const at = lexer.start;
    if (block.terminator?.kind === 'unreachable') {
      block.stop ??= { after: block.statements.length, location: block.terminator.location };
      block.terminator = undefined;
    }
    if (block.terminator) lexer.expected("a label, '<bb N> :' or '}' after the end of a block");
    this.takesLabels = false;
    block.terminator = this.readTerminator(at, location);
    // Only an exception leads here, and C cannot spell the statements that fetch it.
    if (block.terminator?.kind === 'unreachable' && block.terminator.unwinds) block.stop = { after: 0, location };
    if (block.terminator) return;
    if (lexer.is('__asm__'))
      block.statements.push(readAsm(this.expressions, undefined, this.hardRegisters, at, location));
    else this.readAssignment(block, at, location);
    lexer.expect(';');
    if (lexer.is('[') && lexer.followedBy('tag ')) this.readTag(block);
    while (lexer.is('[') && lexer.match(CALL_NOTE));
    if (lexer.is('[') && lexer.followedBy('static-chain')) lexer.fail('optc does not support nested functions');
  }

  private readTag({ statements }: BlockSyntax): void {
    const [, type, record, offset] =
      this.lexer.match(TAG) ?? this.lexer.fail('a tag is [tag TYPE] or [tag TYPE RECORD+BITS]');
    const line = statements.at(-1);
    if (line?.kind === 'assignment')
      line.tag = { type, member: record ? { record, bitOffset: Number(offset) } : undefined };
  }

  private readAssignment(block: BlockSyntax, at: number, location: Location): void {
    const { lexer, expressions } = this;
    const left = expressions.readUnary();
    if (left.kind === 'call') {
      block.statements.push({
        kind: 'assignment',
        at,
        location,
        left: undefined,
        marks: NO_MARKS,
        right: left,
        tag: undefined,
      });
      return;
    }
    if (left.kind === 'name' && lexer.kind === 'name')
      lexer.fail('declarations must come before the first statement', at);
    lexer.expect('=');
    let marks = NO_MARKS;
    while (lexer.is('{') && lexer.lookingAt(MARK)) marks = [...marks, lexer.match(MARK)?.[1] ?? ''];
    const clobber = lexer.is('{') ? lexer.match(CLOBBER) : null;
    const word = rootWord(left);
    if (word && left.kind === 'name') word.assignments++;
    if (word && (left.kind !== 'name' || clobber)) word.addressed = true;
    if (clobber) {
      block.statements.push({ kind: 'clobber', at, location, left, endOfLife: /eol|eos/.test(clobber[1] ?? '') });
      return;
    }
    if (lexer.is('__asm__')) {
      block.statements.push(readAsm(expressions, left, this.hardRegisters, at, location));
      return;
    }
    const right = expressions.readExpression();
    if (word && left.kind === 'name' && (right.kind === 'binary' || right.kind === 'cast')) word.computed = true;
    block.statements.push({ kind: 'assignment', at, location, left, marks, right, tag: undefined });
  }

  private readTerminator(at: number, location: Location): TerminatorLine | undefined {
    const { lexer } = this;
    switch (lexer.token) {
      case 'goto':
        return this.readComputedGoto(at, location) ?? { kind: 'goto', at, location, to: this.readGoto() };
      case 'if': {
        const condition = this.readCondition();
        const ifTrue = this.readGoto();
        return {
          kind: 'if',
          at,
          location,
          condition,
          ifTrue,
          ifFalse: lexer.accept('else') ? this.readGoto() : undefined,
        };
      }
      case 'switch':
        return this.readSwitch(at, location);
      case 'return': {
        lexer.next();
        const value = lexer.is(';') ? undefined : this.expressions.readExpression();
        lexer.expect(';');
        return { kind: 'return', at, location, value };
      }
      case '__builtin_unreachable':
        lexer.next();
        for (const token of '();') lexer.expect(token);
        return { kind: 'unreachable', at, location };
      case 'resx':
      case '__builtin_unwind_resume':
        return lexer.match(UNWINDING) ? { kind: 'unreachable', at, location, unwinds: true } : undefined;
      default:
        return undefined;
    }
  }

  private readCondition(): Expression {
    this.lexer.next();
    this.lexer.expect('(');
    const condition = this.expressions.readExpression();
    this.lexer.expect(')');
    return condition;
  }

  /** A dump writes `goto p_5;`, as if the address were a label. */
  private readComputedGoto(at: number, location: Location): TerminatorLine | undefined {
    const { lexer } = this;
    COMPUTED_GOTO.lastIndex = at;
    const [isComputed, name] = COMPUTED_GOTO.exec(lexer.text) ?? [];
    if (!isComputed || (name && this.text.includes(`${name}:`))) return undefined;
    lexer.next();
    lexer.accept('*');
    const address = this.expressions.readUnary(false);
    lexer.expect(';');
    if (lexer.is('[')) lexer.match(PROBABILITY);
    return { kind: 'computed-goto', at, location, address };
  }

  private readGoto(): Destination {
    this.expressions.readSourcePosition();
    this.lexer.expect('goto');
    return this.readDestination(';');
  }

  private readDestination(closer?: string): Destination {
    const { lexer } = this;
    const at = lexer.start;
    const key = this.readBlockName() ?? lexer.match(GCC_LABEL)?.[0] ?? lexer.expectName("'<bb N>' or a label");
    if (closer) lexer.expect(closer);
    const given = lexer.is('[') ? lexer.match(PROBABILITY) : null;
    if (!given || given[2] === 'INV') return { at, key, probability: undefined };
    return { at, key, probability: given[2] ? Number(given[2] === 'always') : Math.min(Number(given[1]) / 100, 1) };
  }

  private readSwitch(at: number, location: Location): SwitchLine {
    const { lexer, expressions } = this;
    const operand = this.readCondition();
    const cases: SwitchLine['cases'][number][] = [];
    let otherwise: Destination | undefined;
    lexer.expectAngle('<');
    do {
      expressions.readSourcePosition();
      const isDefault = !otherwise && lexer.accept('default');
      if (!isDefault) lexer.expect('case');
      const low = isDefault ? 0n : expressions.readInteger();
      const high = !isDefault && lexer.accept('...') ? expressions.readInteger() : low;
      lexer.expect(':');
      const to = this.readDestination();
      if (isDefault) otherwise = to;
      else cases.push({ low, high, to });
    } while (lexer.accept(','));
    lexer.expectAngle('>');
    lexer.accept(';');
    return {
      kind: 'switch',
      at,
      location,
      operand,
      cases,
      otherwise: otherwise ?? lexer.fail("a switch needs a 'default'", at),
    };
  }
}
