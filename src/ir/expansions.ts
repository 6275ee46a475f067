/**
 * What GCC's scalar internal functions mean, as plain statements. The interpreter runs these and the C emitter writes them.
 *
 *   r = .SAT_SUB (a, b);   =>   _1 = a - b, wrapped;  _2 = it overflows;  r = _2 ? 0 : _1;
 *
 * A call whose operands do not fit its entry, such as one on vectors, has no expansion and stays foreign.
 */
import { type Abi, pointerTo, sizeType } from './abi.ts';
import { callBuiltin, functionAddress } from './builtins.ts';
import { FunctionEditor } from './editor.ts';
import { foreignCall, foreignOf, operationOn } from './foreign.ts';
import type { IrFunction } from './module.ts';
import { floatConstant, intConstant, isOperand, type Operand, type SsaName } from './operands.ts';
import type { Comparison, Operator } from './operators.ts';
import { type NameSource, Sequence } from './sequence.ts';
import { addressOf, assign, type Call, call, type Statement, store } from './statements.ts';
import {
  BOOL,
  compatible,
  FLOAT,
  type FloatType,
  functionType,
  INT32,
  INT64,
  type IntType,
  intType,
  MAX_INT_BITS,
  type RegisterType,
  type Type,
  unsignedType,
  VOID,
} from './types.ts';

/** The statements that take the place of one call. */
class Expansion extends Sequence {
  /** Of the result, or of each half of a complex one. */
  readonly type: Type;

  constructor(
    readonly call: Call,
    private readonly source: NameSource,
    readonly abi: Abi,
  ) {
    super(source, call.location);
    const whole = call.signature.result;
    this.type = whole.kind === 'opaque' && whole.parts?.of === 'complex' ? whole.parts.type : whole;
  }

  /** Adds the statement that `make` builds for a new name. */
  define(type: RegisterType, make: (result: SsaName) => Statement): Operand {
    const result = this.source.newName(type);
    this.push(make(result));
    return result;
  }

  select(condition: Operand, ifTrue: Operand, ifFalse: Operand): Operand {
    return this.operation('select', ifTrue.type, [condition, ifTrue, ifFalse]);
  }

  test(comparison: Comparison, value: Operand, limit: bigint | number): Operand {
    return this.compare(comparison, value, intConstant(value.type as IntType, limit));
  }

  /** Calls one of GCC's builtins at the types of the arguments. */
  invoke(name: string, type: RegisterType, args: readonly Operand[]): Operand {
    const parameters = args.map((argument) => argument.type);
    const signature = functionType(type, parameters);
    const callee = functionAddress(name, signature, this.abi);
    return this.define(type, (result) => call(result, callee, signature, args, this.location));
  }

  /** Calls the function of <math.h> that has this name for `double`. */
  math(name: string, args: readonly Operand[], type = args[0].type): Operand {
    return this.invoke(`__builtin_${name}${args[0].type === FLOAT ? 'f' : ''}`, type, args);
  }

  pair(first: Operand, second: Operand): Operand {
    const halves = [first, second].map((half) => this.convert(half, this.type as IntType));
    return this.define(this.call.signature.result as RegisterType, (result) =>
      foreignCall({ kind: 'tree-code', code: 'COMPLEX_EXPR' }, result, halves, this.abi, this.location),
    );
  }
}

/** Gives the result, `null` when it has done all that is needed, or undefined when it cannot tell what the call means. */
type Rule = (x: Expansion, args: readonly Operand[]) => Operand | null | undefined;

interface Entry {
  /**
   * Matches a letter for the result, a colon, and one for each argument: `i` for an integer, `f` a float, `p` a pointer,
   * `c` a complex integer, `v` no result, and `?` anything else.
   */
  readonly shape: RegExp;
  readonly rule: Rule;
}

const EXPANSIONS = new Map<string, Entry>();

function define(names: string, shape: string, rule: Rule): void {
  for (const name of names.split(' ')) EXPANSIONS.set(name, { shape: new RegExp(`^(?:${shape})$`), rule });
}

/** Hands on operands of the result's type. A dump gives no type to a constant, so that is converted. */
function uniform(rule: Rule): Rule {
  return (x, args) => {
    if (args.some(({ kind, type }) => kind === 'ssa' && type !== x.type)) return undefined;
    const converted = args.map((argument) => x.convert(argument, x.type as RegisterType));
    return rule(x, converted);
  };
}

// Bits

for (const operator of ['clz', 'ctz'] as const)
  define(`.${operator.toUpperCase()}`, 'i:ii', (x, [value, atZero]) =>
    x.select(x.test('eq', value, 0), x.convert(atZero, INT32), x.operation(operator, INT32, [value])),
  );
define('.FFS', 'i:i', (x, [value]) =>
  x.select(x.test('eq', value, 0), intConstant(INT32, 0), x.binary('add', x.operation('ctz', INT32, [value]), 1)),
);
define('.PARITY', 'i:i', (x, [value]) => x.binary('and', x.operation('popcount', INT32, [value]), 1));
define('.CLRSB', 'i:i', (x, [value]) => {
  const { bits } = value.type;
  const signed = x.convert(value, intType(bits, true));
  const folded = x.binary('xor', signed, x.binary('shr', signed, bits - 1));
  return x.binary('sub', x.operation('clz', INT32, [folded]), 1);
});
for (const [name, operator] of [
  ['.BIT_ANDN', 'and'],
  ['.BIT_IORN', 'or'],
] as const) {
  const rule: Rule = (x, [a, b]) => x.binary(operator, a, x.operation('not', b.type, [b]));
  define(name, 'i:ii', uniform(rule));
}

function reversed(value: bigint, bits: number): bigint {
  return BigInt(`0b${[...BigInt.asUintN(bits, value).toString(2).padStart(bits, '0')].reverse().join('')}`);
}

/** Takes a step for each bit of the data's type, so it cannot go on when a dump has lost the type of a constant. */
function crc(isReversed: boolean): Rule {
  return (x, [start, data, polynomial]) => {
    const type = unsignedType(x.type as IntType);
    const isUntyped = data.kind === 'int' && data.type === INT32;
    const steps = isUntyped && type.bits === 8 ? 8 : data.type.bits;
    if (polynomial.kind !== 'int' || steps > type.bits || (isUntyped && steps > 8)) return undefined;
    const divisor = intConstant(type, isReversed ? reversed(polynomial.value, type.bits) : polynomial.value);
    const fed = x.binary(
      'shl',
      x.convert(x.convert(data, intType(steps, false)), type),
      isReversed ? 0 : type.bits - steps,
    );
    let value = x.binary('xor', x.convert(start, type), fed);
    for (let step = 0; step < steps; step++) {
      const leaves = x.test('ne', x.binary('and', value, isReversed ? 1n : 1n << BigInt(type.bits - 1)), 0);
      const shifted = x.binary(isReversed ? 'shr' : 'shl', value, 1);
      value = x.select(leaves, x.binary('xor', shifted, divisor), shifted);
    }
    return value;
  };
}
define('.CRC', 'i:iii', crc(false));
define('.CRC_REV', 'i:iii', crc(true));

// Integer arithmetic

type Checked = 'add' | 'sub' | 'mul';

/** The wrapped result of an operation at the type of the call's result, and whether it overflowed. */
function checked(x: Expansion, operation: Checked, a: Operand, b: Operand): [Operand, Operand] {
  const type = x.type as IntType;
  return [x.operation(`${operation}Wrapped`, type, [a, b]), x.operation(`${operation}Overflows`, type, [a, b])];
}

function saturated(operation: Checked): Rule {
  return uniform((x, [a, b]) => {
    const type = x.type as IntType;
    const [min, max] = [intConstant(type, type.min), intConstant(type, type.max)];
    const [wrapped, overflows] = checked(x, operation, a, b);
    if (!type.signed) return x.select(overflows, operation === 'sub' ? min : max, wrapped);
    const isNegative = x.test('lt', operation === 'mul' ? x.binary('xor', a, b) : a, 0);
    return x.select(overflows, x.select(isNegative, min, max), wrapped);
  });
}

function withCarry(operation: Checked): Rule {
  return uniform((x, [a, b, carry]) => {
    const [partial, first] = checked(x, operation, a, b);
    const [total, second] = checked(x, operation, partial, carry);
    return x.pair(total, x.binary('or', first, second));
  });
}

for (const operation of ['add', 'sub', 'mul'] as const) {
  const name = operation.toUpperCase();
  define(`.${name}_OVERFLOW`, 'c:ii', (x, [a, b]) => x.pair(...checked(x, operation, a, b)));
  define(`.SAT_${name}`, 'i:ii', saturated(operation));
}
define('.UADDC', 'c:iii', withCarry('add'));
define('.USUBC', 'c:iii', withCarry('sub'));
define(
  '.DIVMOD',
  'c:ii',
  uniform((x, [a, b]) => x.pair(x.binary('div', a, b), x.binary('rem', a, b))),
);
define('.SAT_TRUNC', 'i:i', (x, [value]) => {
  const [from, to] = [value.type as IntType, x.type as IntType];
  const low = to.min > from.min ? x.binary('max', value, to.min) : value;
  return to.max < from.max ? x.binary('min', low, to.max) : low;
});

/** -1, 0 or 1. Unordered floats give the third operand, or 2 when that is 0 or absent. */
define('.SPACESHIP', 'i:(ii|ff)i?', (x, [left, right, third]) => {
  const { type } = left.kind === 'ssa' ? left : right;
  const [a, b] = [x.convert(left, type), x.convert(right, type)];
  const when = (comparison: Comparison, value: number, otherwise: Operand): Operand =>
    x.select(x.compare(comparison, a, b), intConstant(INT32, value), otherwise);
  if (type.kind !== 'float') return when('eq', 0, when('lt', -1, intConstant(INT32, 1)));
  const unordered = intConstant(INT32, (third?.kind === 'int' && third.value) || 2);
  return when('eq', 0, when('lt', -1, when('gt', 1, unordered)));
});

// Floats

function defineMath(names: string, shape: string): void {
  for (const name of names.trim().split(/\s+/))
    define(
      `.${name.toUpperCase()}`,
      shape,
      uniform((x, args) => x.math(name, args)),
    );
}
defineMath(
  `sqrt ceil floor trunc round roundeven rint nearbyint exp exp2 expm1 log log2 log10 log1p
   sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh`,
  'f:f',
);
defineMath('copysign fmin fmax fmod remainder pow atan2 hypot', 'f:ff');
for (const name of ['.FMA', '.FMS', '.FNMA', '.FNMS']) {
  const rule: Rule = (x, [a, b, c]) => {
    const negated = (value: Operand): Operand => x.operation('neg', value.type, [value]);
    return x.math('fma', [name.includes('N') ? negated(a) : a, b, name.endsWith('S') ? negated(c) : c]);
  };
  define(name, 'f:fff', uniform(rule));
}
define('.LDEXP', 'f:fi', (x, [value, by]) =>
  x.math('ldexp', [x.convert(value, x.type as FloatType), x.convert(by, INT32)]),
);
define(
  '.RSQRT',
  'f:f',
  uniform((x, args) => x.binary('div', floatConstant(x.type as FloatType, 1), x.math('sqrt', args))),
);
define('.SIGNBIT', 'i:f', (x, [value]) =>
  x.test('lt', x.operation('reinterpret', intType(value.type.bits, true), [value]), 0),
);
define('.ICEIL .LCEIL .LLCEIL', 'i:f', (x, args) => x.math('ceil', args));
define('.IFLOOR .LFLOOR .LLFLOOR', 'i:f', (x, args) => x.math('floor', args));
define('.IRINT .LRINT .LLRINT', 'i:f', (x, args) => x.math('llrint', args, INT64));
define('.IROUND .LROUND .LLROUND', 'i:f', (x, args) => x.math('llround', args, INT64));

// Hints

define('.ASSUME .FALLTHROUGH .NOP', 'v:.*', () => null);
define('.BUILTIN_EXPECT .ANNOTATE .LAUNDER .ACCESS_WITH_SIZE', 'i:i.*|p:p.*|v:.*', (_, [first]) => first ?? null);

/** `-ftrivial-auto-var-init`, whose second operand is 1 for `pattern`. */
define('.DEFERRED_INIT', '[^v]:ii.*', (x, [size, kind]) => {
  const { abi, location } = x;
  const { result, target } = x.call;
  const byte = kind.kind === 'int' && (kind.value & 3n) === 1n && x.type !== BOOL ? 0xfe : 0;
  if (target) {
    const address = x.define(pointerTo(target.type, abi), (name) => addressOf(name, target, location));
    const args = [address, intConstant(INT32, byte), x.convert(size, sizeType(abi))];
    x.push(callBuiltin('memset', undefined, args, abi, location));
    return null;
  }
  if (!result || result.type.bits > MAX_INT_BITS) return undefined;
  const bits = intConstant(unsignedType(result.type), BigInt(`0x${byte.toString(16).repeat(result.type.size)}`));
  return x.define(result.type, (name) => operationOn(name, 'reinterpret', [bits], abi, location));
});

// Atomics

const SEQUENTIALLY_CONSISTENT = intConstant(INT32, 5);

/** Of the operands that may end an atomic operation: its memory order, and the builtin that it was made from. */
function atomicDetails(rest: readonly Operand[]): { order: Operand; size: number | undefined } {
  const builtin = rest.at(-1);
  const size = builtin?.kind === 'function' ? /_(1|2|4|8|16)$/.exec(builtin.name)?.[1] : undefined;
  return { order: rest[0]?.type.kind === 'int' ? rest[0] : SEQUENTIALLY_CONSISTENT, size: Number(size) || undefined };
}

/** Gives the bit's old value: as 0 or 1 when the third operand is set, and else in its place. */
function bitTest(operation: Operator): Rule {
  return (x, [pointer, bit, asTruth, ...rest]) => {
    const { order, size = x.type.size } = atomicDetails(rest);
    if (size === 0 || asTruth.kind !== 'int') return undefined;
    const type = intType(size * 8, false);
    const mask = x.binary('shl', intConstant(type, 1), bit);
    const operand = operation === 'and' ? x.operation('not', type, [mask]) : mask;
    const old = x.binary('and', x.invoke(`__atomic_fetch_${operation}_${size}`, type, [pointer, operand, order]), mask);
    return asTruth.value ? x.test('ne', old, 0) : old;
  };
}
define('.ATOMIC_BIT_TEST_AND_SET', '[iv]:piii?p?', bitTest('or'));
define('.ATOMIC_BIT_TEST_AND_COMPLEMENT', '[iv]:piii?p?', bitTest('xor'));
define('.ATOMIC_BIT_TEST_AND_RESET', '[iv]:piii?p?', bitTest('and'));

const TESTS_OF_ZERO: readonly Comparison[] = ['eq', 'ne', 'lt', 'le', 'gt', 'ge'];
for (const operation of ['add', 'sub', 'and', 'or', 'xor'])
  define(`.ATOMIC_${operation.toUpperCase()}_FETCH_CMP_0`, '[iv]:ipii?p', (x, [test, pointer, value, ...rest]) => {
    const { order, size } = atomicDetails(rest);
    const comparison = test.kind === 'int' ? TESTS_OF_ZERO[Number(test.value)] : undefined;
    if (!size || !comparison) return undefined;
    const type = intType(size * 8, false);
    const updated = x.invoke(`__atomic_${operation}_fetch_${size}`, type, [pointer, x.convert(value, type), order]);
    return x.test(comparison, x.convert(updated, intType(type.bits, true)), 0);
  });

/** The low byte of the fourth operand is the size. A strong exchange in the strictest order serves for any other. */
define('.ATOMIC_COMPARE_EXCHANGE', '[cv]:piiiii', (x, [pointer, expected, desired, flags]) => {
  const size = flags.kind === 'int' ? Number(flags.value & 0xffn) : 0;
  if (![1, 2, 4, 8, 16].includes(size)) return undefined;
  const type = intType(size * 8, false);
  const values = [expected, desired].map((value) => x.convert(value, type));
  const old = x.invoke(`__sync_val_compare_and_swap_${size}`, type, [pointer, ...values]);
  return x.type === VOID ? null : x.pair(old, x.compare('eq', old, values[0]));
});

function letterOf(type: Type): string {
  if (type.kind === 'opaque') return type.parts?.of === 'complex' && type.parts.type.kind === 'int' ? 'c' : '?';
  return ['int', 'float', 'pointer', 'void'].includes(type.kind) ? type.kind[0] : '?';
}

/** The statements that do what a foreign statement does, if the table has it. A complex result is still put together by one. */
export function expansionOf(statement: Statement, names: NameSource, abi: Abi): Statement[] | undefined {
  const foreign = foreignOf(statement);
  if (statement.kind !== 'call' || foreign?.kind !== 'internal') return undefined;
  const { result, target, args, signature, location } = statement;
  const entry = EXPANSIONS.get(foreign.name);
  const letters = args.map((argument) => (isOperand(argument) ? letterOf(argument.type) : '?'));
  if (!entry?.shape.test(`${letterOf(signature.result)}:${letters.join('')}`)) return undefined;
  const x = new Expansion(statement, names, abi);
  const value = entry.rule(x, args as readonly Operand[]);
  if (value === undefined) return undefined;
  if (value && result)
    x.push(assign(result, compatible(value.type, result.type) ? 'copy' : 'convert', [value], location));
  if (value && target) x.push(store(target, value, location));
  return x.statements;
}

/** Replaces each foreign statement that has an expansion. */
export function expandForeign(fn: IrFunction, abi: Abi): IrFunction {
  const editor = new FunctionEditor(fn);
  for (const { statements } of fn.blocks) {
    for (const statement of statements) {
      const expansion = expansionOf(statement, editor, abi);
      if (expansion) editor.replace(statement, expansion);
    }
  }
  return editor.commit();
}
