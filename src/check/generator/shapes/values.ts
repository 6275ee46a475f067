/** Shapes that compute in registers. */
import { sizeType } from '../../../ir/abi.ts';
import { intConstant, type Operand } from '../../../ir/operands.ts';
import type { Operator } from '../../../ir/operators.ts';
import {
  BOOL,
  DOUBLE,
  FLOAT,
  INT32,
  INT64,
  type IntType,
  intType,
  UINT16,
  UINT32,
  UINT64,
  unsignedType,
} from '../../../ir/types.ts';
import { COMPARISONS, type Writer } from '../writer.ts';

/** Now and then of a width that C has only in bit-fields. */
function anyWidth(w: Writer): IntType {
  const { random } = w;
  return random.chance(0.1)
    ? intType(random.pick([3, 7, 12, 24, 31, 33, 48, 63, 128]), random.chance(0.5))
    : w.integerType();
}

/** Mostly safe from signed overflow. */
function safeOrSmall(w: Writer, type: IntType): Operand {
  return w.random.chance(0.3)
    ? intConstant(type, w.random.integer(type.bits > 8 ? -3 : 0, type.bits > 8 ? 9 : 2))
    : w.safeFromOverflow(type);
}

function divisor(w: Writer, type: IntType): Operand {
  if (w.random.chance(0.6))
    return intConstant(type, w.random.pick([1, 2, 3, 4, 7, 8, 10, -2, -4]) % 2 ** (type.bits - 1) || 1);
  return w.binary('or', w.binary('and', w.name(type), type.max >> 1n), 1);
}

function shiftCount(w: Writer, { bits }: IntType): Operand {
  return w.random.chance(0.7) ? intConstant(INT32, w.random.integer(0, bits - 1)) : w.below(bits);
}

/** One operation on `x`, which is of an integer type. */
function applyOperator(w: Writer, x: Operand): Operand {
  const { random } = w;
  const type = x.type as IntType;
  const wraps = !type.signed || w.wrapv;
  const shrunk = (): Operand => (wraps ? x : w.binary('shr', x, Math.min(type.bits - 1, Math.ceil(type.bits * 0.6))));
  const ordered = (operator: Operator, a: Operand, b: Operand): Operand =>
    random.chance(0.7) ? w.operation(operator, type, a, b) : w.operation(operator, type, b, a);
  return random.pick<() => Operand>([
    () => ordered(random.pick(['add', 'sub', 'mul']), shrunk(), wraps ? w.value(type) : safeOrSmall(w, type)),
    () => ordered(random.pick(['add', 'sub']), shrunk(), wraps ? w.constant(type) : safeOrSmall(w, type)),
    () => ordered(random.pick(['and', 'or', 'xor']), x, random.chance(0.1) ? x : w.value(type)),
    () => ordered(random.pick(['and', 'or', 'xor', 'min', 'max']), x, w.value(type)),
    () => w.binary(random.pick(['div', 'rem']), x, divisor(w, type)),
    () => w.binary(random.pick(['shl', 'shr', 'shl', 'shr', 'rotl', 'rotr']), x, shiftCount(w, type)),
    () => w.binary(random.pick(['rotl', 'rotr']), x, random.chance(0.5) ? type.bits : w.below(type.bits + 1)),
    () => w.operation('not', type, x),
    () => w.operation(type.signed && random.chance(0.4) ? 'abs' : 'neg', type, shrunk()),
    () => w.operation('convert', anyWidth(w), x),
    () => w.operation('convert', w.integerType(), w.operation(random.pick(COMPARISONS), BOOL, x, w.value(type))),
    () => w.operation('select', type, w.operation(random.pick(COMPARISONS), BOOL, x, w.value(type)), x, w.value(type)),
    () => (random.chance(0.5) ? w.operation('copy', type, x) : rareOperator(w, x)),
  ])();
}

function rareOperator(w: Writer, x: Operand): Operand {
  const { random } = w;
  const type = x.type as IntType;
  const overflow = (operator: Operator): Operand => w.operation(operator, w.integerType(), x, w.value(w.integerType()));
  return random.pick<() => Operand>([
    () => w.operation(random.pick(['popcount', 'clz', 'ctz']), INT32, x),
    () => {
      const swapped = random.pick([UINT16, UINT32, UINT64]);
      return w.operation('bswap', swapped, w.convert(x, swapped));
    },
    () => overflow(random.pick(['addWrapped', 'subWrapped', 'mulWrapped'])),
    () => overflow(random.pick(['addOverflows', 'subOverflows', 'mulOverflows'])),
    () => w.binary('mulHigh', x, w.value(type)),
    () => (type.signed ? w.operation('absUnsigned', unsignedType(type), x) : w.binary('exactDiv', x, divisor(w, type))),
  ])();
}

/** A chain of operations, each on the result of the last, as rewrite rules look for. */
export function arithmetic(w: Writer): void {
  let value = w.name(anyWidth(w));
  for (let count = w.random.integer(1, 4); count > 0; count--) value = applyOperator(w, value);
  // A few results stay unused.
  if (w.random.chance(0.9)) w.observe(value);
}

/** Operations, branches and loops whose outcome is known. */
export function constants(w: Writer): void {
  const { random } = w;
  const type = w.integerType();
  let value: Operand = w.operation('copy', type, w.constant(type));
  if (random.chance(0.5)) value = w.binary(random.pick(['xor', 'and', 'or', 'max']), value, w.constant(type));
  const known = w.mutable('known', value);
  if (random.chance(0.6)) {
    w.ifElse([random.pick(COMPARISONS), value, w.constant(type)], () => {
      w.set(known, random.chance(0.5) ? w.operation('copy', type, value) : w.value(type));
      w.body();
    });
  }
  w.observe(applyOperator(w, w.take(known)));
}

export function floats(w: Writer): void {
  const { random } = w;
  const type = random.pick([FLOAT, DOUBLE]);
  let value = w.name(type);
  for (let count = random.integer(1, 3); count > 0; count--) {
    const other = random.chance(0.5) ? w.constant(type) : w.name(type);
    value = random.chance(0.2)
      ? w.operation(random.pick(['neg', 'abs']), type, value)
      : w.binary(random.pick(['add', 'sub', 'mul', 'div']), value, other);
  }
  if (random.chance(0.2)) value = w.convert(w.convert(value, type === FLOAT ? DOUBLE : FLOAT), type);
  const comparison = random.pick([...COMPARISONS, 'unlt', 'unge', 'uneq', 'ltgt', 'unordered', 'ordered']);
  w.observe(random.chance(0.5) ? value : w.operation(comparison, BOOL, value, w.value(type)));
}

/** Sums and differences of products that share a factor, and of sums that share a term. */
export function plusMinusMult(w: Writer): void {
  const { random } = w;
  const type = random.pick([INT32, INT32, UINT32, INT64, UINT64, w.integerType()]);
  // Full-range operands are what find a wrong rule, and small inputs keep many of their runs defined.
  const operand = (): Operand => (random.chance(0.15) ? w.name(type) : w.safeFromOverflow(type));
  const factor = (): Operand => (random.chance(0.5) ? operand() : safeOrSmall(w, type));
  const commuted = (operator: Operator, a: Operand, b: Operand): Operand =>
    random.chance(0.5) ? w.binary(operator, a, b) : w.binary(operator, b, a);
  const [a, b, c] = [operand(), factor(), factor()];
  const [left, right] = random.pick<() => Operand[]>([
    () => [commuted('mul', a, c), commuted('mul', b, c)],
    () => [commuted('mul', a, b), commuted('mul', a, c)],
    () => random.shuffled([commuted('mul', a, c), a]),
    () => [w.binary('mul', w.binary(random.pick(['add', 'sub']), a, b), c), commuted('mul', a, c)],
    () => [w.binary('shl', a, random.integer(1, 2)), commuted('mul', a, c)],
    () => [commuted('add', a, b), random.chance(0.5) ? commuted('add', a, c) : a],
  ])();
  const outer = random.chance(0.25) ? w.integerType() : type;
  const result = w.binary(random.pick(['add', 'sub', 'sub']), w.convert(left, outer), w.convert(right, outer));
  if (random.chance(0.15)) w.observe(left);
  w.observe(random.chance(0.1) && w.pointers.length > 0 ? pointerDifference(w, left, right) : result);
}

function pointerDifference(w: Writer, left: Operand, right: Operand): Operand {
  const base = w.random.pick(w.pointers);
  const [high, low] = [left, right].map((offset) => w.binary('pointerAdd', base, w.convert(offset, sizeType(w.abi))));
  return w.operation('pointerDiff', intType(w.abi.pointerBits, true), high, low);
}
