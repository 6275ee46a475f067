/** Builds the statement that an assignment line stands for. */

import { sizeType } from '../../abi.ts';
import { operationOn } from '../../foreign.ts';
import type { Operand, Reference, SsaName } from '../../operands.ts';
import { type Comparison, isComparison, OPERATORS, type Operator, typeErrorOf } from '../../operators.ts';
import { anyValue } from '../../sequence.ts';
import { addressOf, assign, clear, clobber, copy, load, type Statement, store } from '../../statements.ts';
import {
  BOOL,
  compatible,
  DOUBLE,
  FLOAT,
  fitsRegister,
  INT32,
  intType,
  isIntegral,
  isScalar,
  type RegisterType,
  type ScalarType,
  type Type,
  unsignedType,
  VOID,
} from '../../types.ts';
import { hasConstantAddress, isDeclaredVolatile } from '../../walk.ts';
import { vectorType } from '../opaque-types.ts';
import {
  BINARY_OPERATORS,
  FREE_OPERAND_TYPES,
  INTERNAL_CALL_OPERATORS,
  isShift,
  PAIR_CALLS,
  TREE_CODE_OPERATORS,
} from '../operator-spellings.ts';
import { Calls } from './calls.ts';
import type { Locals } from './locals.ts';
import type { Operands } from './operand-builder.ts';
import type { FileScope } from './scope.ts';
import type {
  AssignmentLine,
  Binary,
  BlockSyntax,
  Braces,
  CallNode,
  ClobberLine,
  Expression,
  Mem,
  StatementLine,
  TreeCode,
  Word,
} from './syntax.ts';
import { NAMELESS_ENUM } from './tagged-types.ts';

const OPERATOR_BUILTIN = /^__builtin_(?:(bswap)(16|32|64|128)|(popcount|clz|ctz)(l{0,2}))$/;

const calleeName = ({ callee }: CallNode): string => (callee.kind === 'name' ? callee.word.text : '');
const isSineAndCosine = (node: CallNode): boolean => /^__builtin_cexpif?$/.test(calleeName(node));
const givesPair = (node: CallNode): boolean => PAIR_CALLS.has(calleeName(node)) || isSineAndCosine(node);
/** A second operand of `.POPCOUNT` only hints at how its result is compared. */
const operandsOf = (node: CallNode): readonly Expression[] =>
  calleeName(node) === '.POPCOUNT' && node.args.length === 2 ? node.args.slice(0, 1) : node.args;

/** Where a one-operand `.CLZ` or `.CTZ` of 0 is the width, as the operators have it. */
const COUNTS_ALL_BITS = ['x86-64', 'aarch64'];

const WIDENING_CODES = new Map<string, Operator>([
  ['WIDEN_MULT_PLUS_EXPR', 'addWrapped'],
  ['WIDEN_MULT_MINUS_EXPR', 'subWrapped'],
]);

const PART_CODES = ['REALPART_EXPR', 'IMAGPART_EXPR'];

export class Statements {
  private readonly calls: Calls;
  /** The complex temporaries of the calls that give two results. Each part of one is computed where it is taken. */
  private readonly pairs = new Map<Word, CallNode>();

  constructor(
    private readonly scope: FileScope,
    private readonly locals: Locals,
    private readonly operands: Operands,
    blocks: readonly BlockSyntax[],
  ) {
    this.calls = new Calls(scope, operands, locals.isDump);
    const partsTaken = new Map<Word, number>();
    for (const { statements } of blocks) {
      for (const line of statements) {
        if (line.kind !== 'assignment') continue;
        const { left, right } = line;
        if (right.kind === 'call' && left?.kind === 'name' && givesPair(right)) this.pairs.set(left.word, right);
        const whole = right.kind === 'tree-code' && PART_CODES.includes(right.code) ? right.args[0] : undefined;
        if (whole?.kind === 'name') partsTaken.set(whole.word, (partsTaken.get(whole.word) ?? 0) + 1);
      }
    }
    // A pair that is also used whole stays one value.
    for (const word of this.pairs.keys())
      if (word.mentions !== 1 + (partsTaken.get(word) ?? 0)) this.pairs.delete(word);
  }

  /** Returns the name that holds the choice of an `asm goto`. */
  add(line: StatementLine): SsaName | undefined {
    const { operands } = this;
    operands.location = line.location;
    if (line.kind === 'asm') return operands.foreign.asm(line);
    const statement = line.kind === 'clobber' ? this.clobber(line) : this.assignment(line);
    if (statement) operands.statements.push(statement);
    return undefined;
  }

  /** Adds a statement that compares two operands. */
  compare(comparison: Comparison, left: Operand, right: Operand): Operand {
    if (left.type.kind !== 'opaque')
      return this.operands.compute((sequence) => sequence.compare(comparison, left, right));
    const truth = this.locals.newName(BOOL);
    this.operands.statements.push(this.operation(truth, comparison, [left, right]));
    return truth;
  }

  /** Two operands of one type, where a literal takes the type of the other. */
  pair(left: Expression, right: Expression): [Operand, Operand] {
    const { operands } = this;
    const magnitude = (side: Expression): number => (side.kind === 'number' ? Math.abs(Number(side.value)) : 0);
    const rightDecides = operands.isUntyped(left) && (!operands.isUntyped(right) || magnitude(right) > magnitude(left));
    const deciding = operands.operand(rightDecides ? right : left);
    const other = operands.operand(rightDecides ? left : right, deciding.type);
    return rightDecides ? [other, deciding] : [deciding, other];
  }

  comparisonOf(expression: Expression): Comparison | undefined {
    const operator = expression.kind === 'binary' ? BINARY_OPERATORS.get(expression.symbol) : undefined;
    return operator && isComparison(operator) ? operator : undefined;
  }

  private operation(result: SsaName, operator: Operator, values: readonly Operand[]): Statement {
    return operationOn(result, operator, values, this.scope.abi, this.operands.location);
  }

  private clobber({ left, endOfLife, location }: ClobberLine): Statement | undefined {
    // When GCC builds a returned local in the caller's place, it keeps the local's clobber. The result outlives that.
    if (left.kind === 'name' && left.word.text === '<retval>') return undefined;
    const register = this.operands.registerOf(left);
    if (!register)
      return clobber(
        this.operands.isView(left) ? this.operands.whole(left) : this.operands.object(left),
        endOfLife,
        location,
      );
    const name = this.operands.ssaName(register);
    return assign(name, 'copy', [anyValue(name.type, this.locals)], location);
  }

  private assignment(line: AssignmentLine): Statement | undefined {
    const { operands } = this;
    const { left, right } = line;
    if (right.kind === 'call' && (!left || (left.kind === 'name' && this.pairs.has(left.word)))) {
      const isPure = left || this.operatorCalled(right) || givesPair(right);
      return isPure ? undefined : this.calls.build(right, undefined);
    }
    const register = operands.registerOf(left as Expression);
    return register ? this.definition(operands.ssaName(register), line) : this.write(left as Expression, line);
  }

  private definition(result: SsaName, line: AssignmentLine): Statement {
    const { operands } = this;
    const { right, location } = line;
    if (operands.isPlace(right)) {
      const source = operands.object(right, result.type);
      return load(result, source, location, isVolatile(line, source), line.tag);
    }
    if (result.type.kind === 'opaque' && right.kind !== 'tree-code' && operands.isUntyped(right))
      return operands.foreign.constant(result, right);
    const compute = (operator: Operator, ...values: Operand[]): Statement => this.operation(result, operator, values);
    switch (right.kind) {
      case 'binary':
        return this.binary(result, right);
      case 'cast':
        if (!compatible(right.type, result.type) && right.type !== NAMELESS_ENUM)
          operands.fail(`the result has type '${operands.spell(result.type)}', not this one`, right.at);
        return compute('convert', operands.operand(right.operand));
      case 'conditional': {
        const arms = [right.ifTrue, right.ifFalse].map((arm) => operands.operand(arm, result.type));
        return compute('select', this.condition(right.condition), ...arms);
      }
      case 'tree-code':
        return this.treeCode(result, right);
      case 'call':
        return this.operatorCall(result, right) ?? this.internalMath(result, right) ?? this.calls.build(right, result);
      case 'unary': {
        const { symbol, operand } = right;
        if (symbol === '~') return compute('not', operands.operand(operand, result.type));
        if (symbol === '-') return compute('neg', operands.operand(operand, result.type));
        const reference = symbol === '&' && operands.isPlace(operand) ? operands.whole(operand) : undefined;
        if (reference && !hasConstantAddress(reference)) return addressOf(result, reference, location);
        if (symbol === '&' && operand.kind === 'index' && !reference)
          return addressOf(result, operands.reference(operand), location);
      }
    }
    return compute('copy', operands.operand(right, result.type));
  }

  private condition(expression: Expression): Operand {
    const comparison = this.comparisonOf(expression);
    if (!comparison || expression.kind !== 'binary') return this.operands.operand(expression);
    const [left, right] = this.pair(expression.left, expression.right);
    if (left.type.kind !== 'opaque') this.checkTypes(comparison, INT32, [left, right], expression.at);
    return this.compare(comparison, left, right);
  }

  private checkTypes(operator: Operator, result: ScalarType, values: readonly Operand[], at: number): void {
    const error = typeErrorOf(
      operator,
      result,
      values.map(({ type }) => type),
    );
    if (error) this.operands.fail(`'${operator}' ${error}`, at);
  }

  private binary(result: SsaName, { symbol, left, right, at }: Binary): Statement {
    const { operands } = this;
    const { location } = operands;
    const operator = BINARY_OPERATORS.get(symbol) ?? operands.fail(`GIMPLE has no '${symbol}'; use '${symbol[0]}'`, at);
    if (isComparison(operator)) return this.operation(result, operator, this.pair(left, right));
    if (FREE_OPERAND_TYPES.has(operator))
      return this.operation(result, operator, operands.foreign.arguments([left, right], undefined) as Operand[]);
    const first = operands.operand(left, result.type);
    if (operator === 'add' && result.type.kind === 'pointer') {
      const offsetType = sizeType(this.scope.abi);
      return assign(
        result,
        'pointerAdd',
        [first, operands.coerce(operands.operand(right, offsetType), offsetType)],
        location,
      );
    }
    const second = operands.operand(right, isShift(operator) && right.kind !== 'braces' ? undefined : first.type);
    const subtractsPointers = operator === 'sub' && first.type.kind === 'pointer' && result.type.kind === 'int';
    return this.operation(result, subtractsPointers ? 'pointerDiff' : operator, [first, second]);
  }

  private apply(result: SsaName, operator: Operator, args: readonly Expression[], at: number, type?: Type): Statement {
    const { operands } = this;
    const { arity } = OPERATORS[operator];
    if (args.length !== arity) operands.fail(`this takes ${arity === 1 ? 'one operand' : 'two operands'}`, at);
    const expected = type ?? (FREE_OPERAND_TYPES.has(operator) ? undefined : result.type);
    return this.operation(
      result,
      operator,
      args.map((argument) => operands.operand(argument, expected)),
    );
  }

  private treeCode(result: SsaName, node: TreeCode): Statement {
    const { operands } = this;
    const { code, args, at } = node;
    const operator = code === 'VIEW_CONVERT_EXPR' ? 'reinterpret' : TREE_CODE_OPERATORS.get(code);
    if ((operator === 'min' || operator === 'max') && result.type.kind === 'float' && args.length === 2) {
      // GCC leaves the result open for a NaN and for two zeros, so either operand will do there.
      const [a, b] = args.map((argument) => operands.operand(argument, result.type));
      const comparison = operator === 'min' ? 'lt' : 'gt';
      this.checkTypes(comparison, INT32, [a, b], at);
      return this.operation(result, 'select', [this.compare(comparison, a, b), a, b]);
    }
    if (operator) return this.asConversion(this.apply(result, operator, args, at));
    const accumulates = WIDENING_CODES.get(code);
    if (accumulates && result.type.kind === 'int' && args.length === 3) {
      const product = this.locals.newName(result.type);
      operands.statements.push(this.apply(product, 'mulWrapped', args.slice(0, 2), at));
      return this.operation(result, accumulates, [operands.operand(args[2], result.type), product]);
    }
    const [first] = args;
    const register = operands.registerOf(first);
    const isScalarWord = isScalar(
      register ? operands.ssaName(register).type : first.kind === 'braces' ? VOID : result.type,
    );
    if ((code === 'BIT_FIELD_REF' || code === 'BIT_INSERT_EXPR') && isScalarWord && isScalar(result.type))
      return assign(result, 'copy', [this.bitsOfRegister(result.type, node)], operands.location);

    const pair = first.kind === 'name' ? this.pairs.get(first.word) : first;
    if (!PART_CODES.includes(code) || pair?.kind !== 'call') return operands.foreign.treeCode(result, node);
    const part = PART_CODES.indexOf(code);
    const operators = PAIR_CALLS.get(calleeName(pair));
    if (operators) return this.apply(result, operators[part], pair.args, at);
    const wave = isSineAndCosine(pair) ? this.calls.math(['cos', 'sin'][part], pair, result) : undefined;
    return wave ?? operands.fail('give this call a statement of its own', at);
  }

  /** GCC views a `_Bool` as a byte and back, though they differ in precision. */
  private asConversion(statement: Statement): Statement {
    if (statement.kind !== 'assign' || statement.operator !== 'reinterpret' || !this.locals.isDump) return statement;
    const { result, operands, location } = statement;
    const [from, to] = [operands[0].type, result.type];
    const differs = from.kind === 'int' && to.kind === 'int' && from.size === to.size && from.bits !== to.bits;
    return differs ? assign(result, 'convert', operands, location) : statement;
  }

  /** Spells out with shifts and masks the extraction or insertion of some bits of a register. */
  private bitsOfRegister(type: RegisterType, { code, args, at }: TreeCode): Operand {
    const { operands } = this;
    const inserts = code === 'BIT_INSERT_EXPR';
    if (args.length < 3) operands.fail(`${code} takes three operands`, at);
    const whole = operands.operand(args[0], inserts ? type : undefined);
    const width =
      inserts && args.length === 3 ? operands.operand(args[1]).type.bits : operands.count(args[inserts ? 3 : 1]);
    const offset = operands.count(args[2]);
    if (width < 1 || offset + width > whole.type.bits) operands.fail('these bits lie outside the value', at);
    const shift = this.scope.abi.byteOrder === 'big' ? whole.type.bits - offset - width : offset;
    const inserted = inserts ? operands.operand(args[1], intType(width, false)) : undefined;
    return operands.compute((sequence) => {
      const bitsOf = (value: Operand): Operand => sequence.operation('reinterpret', unsignedType(value.type), [value]);
      const word = bitsOf(whole);
      const narrowed = (value: Operand): Operand => sequence.convert(value, intType(width, false));
      let bits: Operand;
      if (inserted) {
        const kept = sequence.binary('and', word, ~(((1n << BigInt(width)) - 1n) << BigInt(shift)));
        bits = sequence.binary(
          'or',
          kept,
          sequence.binary('shl', sequence.convert(narrowed(bitsOf(inserted)), word.type), shift),
        );
      } else bits = narrowed(sequence.binary('shr', word, shift));
      return sequence.operation('reinterpret', type, [sequence.convert(bits, unsignedType(type))]);
    });
  }

  private operatorCalled(node: CallNode): { operator: Operator; type?: Type } | undefined {
    const name = calleeName(node);
    const builtin = name.startsWith('__') ? OPERATOR_BUILTIN.exec(name) : null;
    if (!builtin) {
      const operator = INTERNAL_CALL_OPERATORS.get(name);
      return operator && OPERATORS[operator].arity === operandsOf(node).length ? { operator } : undefined;
    }
    const bits = Number(builtin[2] ?? [32, this.scope.abi.pointerBits, 64][builtin[4].length]);
    return { operator: (builtin[1] ?? builtin[3]) as Operator, type: intType(bits, false) };
  }

  private operatorCall(result: SsaName, node: CallNode): Statement | undefined {
    const called = this.operatorCalled(node);
    const { abi } = this.scope;
    if (this.locals.isDump && called && /^\.C[LT]Z$/.test(calleeName(node)) && !COUNTS_ALL_BITS.includes(abi.name))
      this.operands.fail(`the dump does not say what this gives for 0 on ${abi.name}; import the C file`, node.at);
    const statement = called && this.apply(result, called.operator, operandsOf(node), node.at, called.type);
    if (!called?.type || statement?.kind !== 'assign') return statement;
    return assign(
      result,
      called.operator,
      [this.operands.coerce(statement.operands[0], called.type)],
      statement.location,
    );
  }

  /** `.SQRT (x)` and its like are the functions of <math.h>. `.XORSIGN (x, y)` is `x * copysign (1, y)`. */
  private internalMath(result: SsaName, node: CallNode): Statement | undefined {
    const { operands } = this;
    const name = calleeName(node);
    if (result.type.kind !== 'float' || !name.startsWith('.')) return undefined;
    if (name !== '.XORSIGN' || node.args.length !== 2)
      return this.calls.math(name.slice(1).toLowerCase(), node, result);
    const word = unsignedType(result.type);
    const values = node.args.map((argument) => operands.operand(argument, result.type));
    const bits = operands.compute((sequence) => {
      const [x, y] = values.map((value) => sequence.operation('reinterpret', word, [value]));
      return sequence.binary('xor', x, sequence.binary('and', y, 1n << BigInt(word.bits - 1)));
    });
    return assign(result, 'reinterpret', [bits], operands.location);
  }

  /** Where the text does not fix the type of the place, the stored value decides it. */
  private target(left: Expression, right: Expression): Reference {
    const { operands } = this;
    if (operands.isView(left) || (left.kind === 'index' && operands.isView(left.of)))
      return this.viewedTarget(left, right);
    const isFlexible = left.kind === 'mem' || left.kind === 'tree-code';
    if (left.kind === 'mem' && right.kind === 'braces' && right.elements.length > 0)
      return this.vectorTarget(left, right);
    if (!isFlexible || operands.isPlace(right) || right.kind === 'braces' || right.kind === 'call')
      return operands.object(left);
    if (!operands.isUntyped(right) && right.kind !== 'string')
      return operands.object(left, operands.operand(right).type);
    const plain = operands.object(left);
    const { type } = plain;
    if (left.kind !== 'mem' || left.type || right.kind === 'string' || type.size < 1 || type.size > 16) return plain;
    const isWhole = operands.operand(right).kind === 'int';
    if (isWhole ? isIntegral(type) && type !== BOOL : type.kind === 'float') return plain;
    if (type === BOOL && right.kind === 'number' && right.value <= 1) return plain;
    return operands.object(left, isWhole ? intType(type.size * 8, false) : type.size === 4 ? FLOAT : DOUBLE);
  }

  /** GCC leaves out a vector's type too, if it has the size of what the pointer points at. */
  private vectorTarget(left: Mem, { elements }: Braces): Reference {
    const { operands } = this;
    const typed = elements.find(({ value }) => !operands.isUntyped(value));
    const given = typed && operands.operand(typed.value).type;
    if (left.type || given?.kind === 'opaque') return operands.object(left);
    if (given)
      return operands.object(
        left,
        vectorType(given.kind === 'pointer' ? unsignedType(given) : given, elements.length, this.scope.abi),
      );
    const plain = operands.object(left);
    const size = plain.type.size / elements.length;
    const numbers = elements.map(({ value }) => (value.kind === 'number' ? value.value : 0.5));
    const isWhole = numbers.every((number) => typeof number === 'bigint');
    if (!(isWhole ? [1, 2, 4, 8, 16] : [4, 8]).includes(size)) return plain;
    const element = isWhole
      ? intType(
          size * 8,
          numbers.some((number) => number < 0),
        )
      : size === 4
        ? FLOAT
        : DOUBLE;
    return { ...plain, type: vectorType(element, elements.length, this.scope.abi) } as Reference;
  }

  private viewedTarget(left: Expression, right: Expression): Reference {
    const { operands } = this;
    if (right.kind === 'braces' && right.elements.length === 0) return operands.whole(left);
    if (right.kind === 'call') return operands.object(left, this.calls.resultOf(right));
    if (right.kind === 'number' && left.kind === 'name' && !right.type)
      return operands.object(left, operands.typeForLiteral(left, right.value));
    if (operands.isView(right) || operands.isUntyped(right) || right.kind === 'string') return operands.object(left);
    return operands.object(left, (operands.isPlace(right) ? operands.object(right) : operands.operand(right)).type);
  }

  private write(left: Expression, line: AssignmentLine): Statement {
    const { operands } = this;
    const { right, location, marks } = line;
    const target = this.target(left, right);
    const volatile = isVolatile(line, target);
    if (right.kind === 'braces' && right.elements.length === 0) return clear(target, location, volatile);
    if (right.kind === 'string' && target.type.kind === 'array') {
      if (right.bytes.length > target.type.size) operands.fail('this string is longer than its array', right.at);
      return copy(target, { kind: 'string', type: target.type, bytes: right.bytes }, location, volatile);
    }
    if (operands.isPlace(right)) {
      const source = operands.object(right, right.kind === 'mem' ? undefined : target.type);
      return copy(target, source, location, volatile || isVolatile(line, source));
    }
    if (right.kind === 'call' && !isScalar(target.type)) {
      if (!marks.includes('v') && !operands.needsVolatileCopy(target)) return this.calls.build(right, target);
      const temporary = this.locals.newVariable(target.type);
      operands.statements.push(this.calls.build(right, temporary));
      return copy(target, temporary, location, true);
    }
    if (!fitsRegister(target.type))
      return operands.fail(`optc cannot compute a value of type '${operands.spell(target.type)}'`, right.at);
    if (right.kind !== 'call')
      return store(target, operands.operand(right, target.type), location, volatile, marks.includes('nt'), line.tag);
    const value = this.locals.newName(target.type);
    operands.statements.push(this.definition(value, line));
    return store(target, value, location, volatile);
  }
}

function isVolatile({ marks }: AssignmentLine, reference: Reference): boolean {
  return marks.includes('v') || (!marks.includes('plain') && isDeclaredVolatile(reference));
}
