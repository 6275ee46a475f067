/** Loops over arrays. Globals are exactly as long as a loop needs, so that one access too far is undefined. */
import { sizeType } from '../../../ir/abi.ts';
import { dereference, elementReference, intConstant, type Operand, type Reference } from '../../../ir/operands.ts';
import {
  arrayType,
  DOUBLE,
  FLOAT,
  INT32,
  INT64,
  type IntType,
  type ScalarType,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
} from '../../../ir/types.ts';
import { type Counting, stemOf, type Writer } from '../writer.ts';
import { leaveEarly } from './control.ts';

/** The most bytes that a loop reaches through a pointer parameter. */
const MAX_REACH = 32_000;

type Indexer = (index: Operand) => Reference;

function elementType(w: Writer): ScalarType {
  return w.random.pick([INT32, UINT32, UINT32, UINT8, UINT16, INT64, UINT64, DOUBLE, FLOAT]);
}

/** An array of `length` elements: a global, or through a pointer as C's `p[i]` is lowered. */
function array(w: Writer, type: ScalarType, length: number): Indexer {
  const { random, pointers, abi } = w;
  if (pointers.length === 0 || w.isHelper || length * type.size > MAX_REACH || random.chance(0.4)) {
    const global = w.unit.global(`a_${stemOf(type)}_${length}_${random.integer(1, 2)}`, arrayType(type, length));
    return (index) => elementReference(global, index);
  }
  const base = random.pick(pointers);
  return (index) => {
    const wide = w.convert(index, sizeType(abi));
    const offset = type.size === 1 ? wide : w.binary('mul', wide, type.size);
    return dereference(type, w.operation('pointerAdd', w.unit.pointerTo(type), base, offset), 0, type.size, abi);
  };
}

/** A counter that takes values from 0 to below `limit`, often all of them. */
function counting(w: Writer, limit: number): Counting {
  const { random } = w;
  const type = random.pick<IntType>([INT32, INT32, UINT32, INT64, UINT64]);
  const zero = intConstant(type, 0);
  const count = random.pick<() => Operand>([
    () => intConstant(type, limit),
    () => w.below(limit + 1, type),
    () => w.binary('min', w.name(type), limit),
  ])();
  if (type.signed && random.chance(0.25)) {
    const start = w.binary('sub', w.binary('max', count, 0), 1);
    return { start, bound: zero, step: -1, comparison: 'ge' };
  }
  const step = random.pick([1, 1, 1, 1, 2, 3]);
  const exact = step === 1 && (!type.signed || count.kind === 'int') && random.chance(0.3);
  return { start: zero, bound: count, step, comparison: exact ? 'ne' : 'lt', testLast: !exact && random.chance(0.25) };
}

function lengthAtDepth(w: Writer): number {
  return w.depth > 0 ? w.random.integer(2, 12) : w.random.pick([5, 16, 33, 70, 70, 150, 300]);
}

/** A little arithmetic that cannot overflow. */
function combine(w: Writer, a: Operand, b: Operand): Operand {
  const type = a.type as ScalarType;
  if (type.kind === 'float') return w.binary(w.random.pick(['add', 'sub', 'mul']), a, w.convert(b, type));
  const other = b.type.kind === 'float' ? w.constant(type) : w.convert(b, type);
  return w.binary(
    w.random.pick(type.signed ? (['xor', 'max'] as const) : (['add', 'mul', 'xor', 'sub'] as const)),
    a,
    other,
  );
}

/** Reads, combines, and then stores or accumulates. */
function kernel(
  w: Writer,
  loop: (body: (read: () => Reference, write: () => Reference) => void) => void,
  type: ScalarType,
): void {
  const { random } = w;
  const total = w.mutable('sum', w.constant(type));
  loop((read, write) => {
    if (random.chance(0.06)) leaveEarly(w);
    let value = w.convert(w.load(read()), type);
    for (let count = random.integer(0, 4); count > 0; count--)
      value = combine(w, value, random.chance(0.4) ? w.load(read()) : w.value(type));
    const stores = random.chance(0.6);
    if (stores && random.chance(0.15)) w.ifElse(w.condition(), () => w.store(write(), value));
    else if (stores) w.store(write(), value);
    if (!stores || random.chance(0.3)) w.set(total, combine(w, w.get(total), value));
  });
  w.observe(w.take(total));
}

/** `a[stride * i + offset]`, in one loop or two, or by a walking pointer. */
export function affineLoops(w: Writer): void {
  const { random } = w;
  const type = elementType(w);
  const trips = lengthAtDepth(w);
  if (w.pointers.length > 0 && !w.isHelper && random.chance(0.15)) {
    pointerWalk(w, type, trips);
    return;
  }
  const [stride, reach] = [random.pick([1, 1, 1, 2, 8, 17]), random.pick([0, 1, 2, 3, 16])];
  const rows = random.chance(0.2) ? random.integer(2, 3) : 1;
  const rowLength = (trips - 1) * stride + reach + 1;
  const arrays = [0, 1].map(() => array(w, type, rowLength * rows));
  const inner = (row?: Operand): void =>
    kernel(
      w,
      (body) =>
        w.loop(counting(w, trips), (counter) => {
          const element = (): Reference => {
            let index = stride === 1 ? counter : w.binary('mul', counter, stride);
            if (row)
              index = w.binary('add', index, w.binary('mul', w.convert(row, counter.type as ScalarType), rowLength));
            const offset = random.pick([0, reach, random.integer(0, reach)]);
            return random.pick(arrays)(offset === 0 ? index : w.binary('add', index, offset));
          };
          body(element, element);
        }),
      type,
    );
  if (rows === 1) inner();
  else w.loop(counting(w, rows), inner);
}

function pointerWalk(w: Writer, type: ScalarType, trips: number): void {
  const { random, abi } = w;
  const start = w.operation('copy', w.unit.pointerTo(type), random.pick(w.pointers));
  const step = type.size * random.pick([1, 1, 4]);
  const bound = w.binary('pointerAdd', start, w.binary('mul', w.below(trips + 1, sizeType(abi)), step));
  kernel(
    w,
    (body) =>
      w.loop({ start, bound, step, comparison: random.pick(['ne', 'lt']) }, (walker) => {
        const element = (): Reference =>
          dereference(type, walker, random.pick([0, 0, 1, 2]) * type.size, type.size, abi);
        body(element, element);
      }),
    type,
  );
}

/** `table[f(keys[i])]`. */
export function indirectLoops(w: Writer): void {
  const { random } = w;
  const type = elementType(w);
  const trips = lengthAtDepth(w);
  const keyType = random.pick([UINT8, UINT16, UINT32, INT32, UINT64]);
  const keys = array(w, keyType, trips);
  const size = keyType === UINT8 ? 256 : random.pick([256, 2048, 2 ** 20]);
  const table = array(w, type, size);
  const hashes = keyType !== UINT8 && !keyType.signed && random.chance(0.5);
  kernel(
    w,
    (body) =>
      w.loop(counting(w, trips), (counter) => {
        const key = w.load(keys(counter));
        const mixed = hashes ? w.binary('shr', w.binary('mul', key, 40503), 3) : key;
        const entry = table(keyType === UINT8 ? key : w.binary('and', mixed, BigInt(size - 1) & keyType.max));
        body(
          () => entry,
          () => (random.chance(0.1) && type.kind === 'int' ? keys(counter) : entry),
        );
      }),
    type,
  );
}
