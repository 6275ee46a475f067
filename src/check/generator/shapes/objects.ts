/** Shapes on objects of the less common kinds, and on the less common ways to name memory. */
import { charType, sizeType } from '../../../ir/abi.ts';
import {
  dereference,
  elementReference,
  intConstant,
  type Operand,
  type Reference,
  stringLiteral,
} from '../../../ir/operands.ts';
import { copy } from '../../../ir/statements.ts';
import { arrayType, BOOL, DOUBLE, FLOAT, INT32, intType, UINT8, UINT16, UINT32, UINT64 } from '../../../ir/types.ts';
import { RECORD_STYLES } from '../unit.ts';
import { stemOf, type Writer } from '../writer.ts';

/** Reads of constant globals and strings, at known and unknown places, and at other types than their own. */
export function constantData(w: Writer): void {
  const { random, unit } = w;
  const [type, style] = [w.integerType(), random.pick(RECORD_STYLES)];
  const object = random.pick<() => Reference>([
    () => unit.global(`c_${stemOf(type)}`, arrayType(type, 8), { constant: true }),
    () => unit.global(`c_${style}`, unit.record(style), { constant: true }),
    () => stringLiteral(random.pick(['text "\\\n\xff', 'ab\0cdefg']), w.abi),
  ])();
  const { size } = object.type;
  random.pick<() => void>([
    () => w.observe(w.load(w.scalar(object))),
    () => w.observe(w.load(w.at(w.address(object), random.integer(0, size - 1), UINT8))),
    () =>
      w.observe(w.load(w.at(w.address(object), random.integer(0, Math.max(0, size - 4)), size < 4 ? UINT8 : UINT32))),
    () => {
      if (object.type.kind !== 'record') {
        const target = w.bytes();
        w.builtin('memcpy', undefined, target, w.address(object), intConstant(sizeType(w.abi), random.integer(1, 8)));
        w.observe(w.load(w.at(target, random.integer(0, 6), UINT16)));
        return;
      }
      const target = w.record(style);
      w.emit(copy(target, object));
      w.observe(w.load(w.scalar(target)));
    },
    () => {
      const text = w.address(
        elementReference(stringLiteral('four\0more', w.abi), intConstant(INT32, random.integer(0, 7))),
      );
      w.observe(w.builtin('strlen', sizeType(w.abi), text) as Operand);
    },
  ])();
}

/** A block from `malloc`, `calloc` or `alloca` that is used, at times shown to the outside, and at times freed. */
export function allocations(w: Writer): void {
  const { random, unit } = w;
  const [type, size] = [unit.pointerTo(UINT8), (bytes: number) => intConstant(sizeType(w.abi), bytes)];
  const kind = random.pick(['malloc', 'calloc', 'alloca']);
  const block = w.builtin(kind, type, ...(kind === 'calloc' ? [size(4), size(8)] : [size(32)])) as Operand;
  const part = (): Reference => w.at(block, random.pick([0, 0, 4, 6, 8]), w.integerType());
  for (let count = random.integer(1, 3); count > 0; count--) w.store(part());
  if (random.chance(0.3)) w.store(unit.global('g_block', type), block);
  if (random.chance(0.4)) w.body();
  if (random.chance(0.8)) w.observe(w.load(part()));
  if (random.chance(0.3)) w.store(part());
  if (kind !== 'alloca' && random.chance(0.7)) w.builtin('free', undefined, block);
}

/** `BIT_FIELD_REF`, an indexed `MEM`, or the same bytes as a float, beside plain accesses to them. */
export function overlays(w: Writer): void {
  const { random, abi } = w;
  const pointer = random.chance(0.3) ? w.address(w.local('l_word', arrayType(UINT64, 2))) : w.bytes();
  const word = dereference(UINT64, pointer, 0, 8, abi);
  const view = random.pick<() => Reference>([
    () => {
      const type = intType(random.pick([8, 16, 32, 3, 12]), random.chance(0.3));
      const bitOffset = type.bits % 8 === 0 ? 8 * random.integer(0, 4) : random.integer(0, 40);
      return { kind: 'part', type, of: word, bitOffset, bitSize: type.bits };
    },
    () => {
      const type = random.pick([UINT8, UINT16, UINT32]);
      return {
        ...dereference(type, pointer, random.pick([0, 2]), 1, abi),
        index: w.below(4, sizeType(abi)),
        scale: random.pick([1, 2]),
      };
    },
    () => w.at(pointer, random.pick([0, 4]), random.pick([FLOAT, DOUBLE])),
    () => w.at(pointer, 0, abi.pointerBits === 64 ? intType(128, false) : charType(abi)),
  ])();
  const plain = (): Reference => (random.chance(0.4) ? word : w.at(pointer, random.integer(0, 6), w.integerType()));
  for (const place of random.shuffled([view, plain(), random.chance(0.5) ? view : plain()])) {
    if (random.chance(0.6)) w.store(place);
    else w.observe(w.load(place));
  }
  w.observe(w.load(random.chance(0.5) ? view : word));
}

/** Comparisons and differences of addresses, and a pointer that goes through an integer. */
export function addresses(w: Writer): void {
  const { random, abi } = w;
  const base = w.bytes();
  const moved = (from: Operand): Operand =>
    w.binary('pointerAdd', from, random.chance(0.5) ? random.integer(0, 8) : w.below(8, sizeType(abi)));
  const [a, b] = [moved(base), random.chance(0.5) ? base : moved(base)];
  random.pick<() => void>([
    () => w.observe(w.operation(random.pick(['lt', 'ge', 'eq', 'gt']), BOOL, a, b)),
    () =>
      w.observe(
        w.operation(
          random.pick(['eq', 'ne']),
          BOOL,
          a,
          random.chance(0.7) ? w.bytes() : intConstant(w.unit.pointerTo(UINT8), 0),
        ),
      ),
    () => w.observe(w.operation('pointerDiff', intType(abi.pointerBits, true), a, b)),
    () => {
      const number = w.binary('add', w.operation('convert', sizeType(abi), a), random.integer(0, 3));
      w.store(w.at(base, 0, UINT64));
      w.store(w.at(w.operation('convert', a.type, number), 0, UINT8));
      w.observe(w.load(w.at(base, 0, UINT64)));
    },
  ])();
}
