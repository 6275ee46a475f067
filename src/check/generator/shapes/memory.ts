/** Shapes that load and store in straight lines. */
import { sizeType } from '../../../ir/abi.ts';
import { dereference, fieldReference, intConstant, type Operand, type Reference } from '../../../ir/operands.ts';
import { clear, clobber, copy } from '../../../ir/statements.ts';
import {
  INT32,
  type IntType,
  intType,
  isScalar,
  type RecordType,
  type ScalarType,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
} from '../../../ir/types.ts';
import { RECORD_STYLES } from '../unit.ts';
import type { Writer } from '../writer.ts';

/** Something that may or may not stand in the way of moving the accesses around it. */
function disturb(w: Writer): void {
  w.random.pick<() => void>([
    () => w.store(w.scalar()),
    () => w.store(w.scalar()),
    () => w.observe(w.load(w.scalar())),
    () => w.body(),
  ])();
}

/** Loads and stores of one place, of which some are redundant or dead unless what lies between them aliases. */
export function memory(w: Writer): void {
  const { random } = w;
  const place = w.scalar();
  const access = (): void => {
    if (random.chance(0.45)) w.observe(w.load(place));
    else w.store(place, random.chance(0.1) ? w.load(place) : undefined);
  };
  access();
  for (let count = random.integer(1, 2); count > 0; count--) {
    if (random.chance(0.5)) disturb(w);
    if (random.chance(0.15)) w.ifElse(w.condition(), access);
    else access();
  }
}

/** Pointers that are chosen, stored, loaded back and moved about before they are used. */
export function pointers(w: Writer): void {
  const { random, unit } = w;
  const type = w.integerType();
  const first = w.bytes();
  const chosen = w.mutable('p', w.operation('copy', unit.pointerTo(type), first));
  if (random.chance(0.5)) w.ifElse(w.condition(), () => w.set(chosen, w.bytes()));
  let pointer = w.take(chosen);
  if (random.chance(0.4)) {
    const cell = unit.global('g_pointer', unit.pointerTo(UINT8));
    w.store(cell, pointer);
    if (random.chance(0.3)) w.store(w.scalar());
    pointer = w.load(cell);
  }
  if (random.chance(0.5))
    pointer = w.binary('pointerAdd', pointer, random.chance(0.5) ? w.below(8, sizeType(w.abi)) : 4);
  const direct = w.at(first, random.pick([0, 4]), type);
  w.store(direct);
  w.store(w.at(pointer, 0, type));
  w.observe(w.load(direct));
}

/** Stores to neighbouring addresses: of constants, of pieces of one value, or of what neighbouring loads give. */
export function storeRuns(w: Writer): void {
  const { random } = w;
  const type = random.pick([UINT8, UINT8, UINT8, intType(8, true), UINT16, UINT32]);
  const count = random.pick([2, 2, 3, 4, 4, 5, 8]);
  const [target, start] = [w.bytes(), random.pick([0, 0, 0, 1, 2, 4, 8]) * type.size];
  const ascending = Array.from({ length: count }, (_, index) => index);
  const order = random.pick([ascending, ascending, ascending.toReversed(), random.shuffled(ascending)]);
  const valueAt = runValues(w, type, count);
  const loadFirst = random.chance(0.5) ? order.map(valueAt) : undefined;
  order.forEach((index, turn) => {
    const width = random.chance(0.08) ? w.integerType() : type;
    const offset = Math.min(start + index * type.size, 64 - width.size);
    w.store(w.at(target, offset, width), loadFirst?.[turn] ?? valueAt(index));
    if (random.chance(0.06)) disturb(w);
  });
  if (random.chance(0.5)) w.observe(w.load(w.at(target, start, UINT64)));
}

function runValues(w: Writer, type: IntType, count: number): (index: number) => Operand {
  const { random } = w;
  const reversed = random.chance(0.4);
  const from = (index: number): number => (reversed ? count - 1 - index : index);
  const kind = random.pick(['constants', 'constants', 'pieces', 'copies', 'combined', 'gathered']);
  if (kind === 'constants') return () => (random.chance(0.93) ? w.constant(type) : w.name(type));
  if (kind === 'pieces') {
    const whole = w.name(random.pick([UINT32, INT32, UINT64, intType(64, true)]));
    return (index) => {
      const shift = (from(index) * type.bits) % whole.type.bits;
      return w.convert(shift === 0 ? whole : w.binary('shr', whole, shift), type);
    };
  }
  const [source, other, start] = [w.bytes(), w.bytes(), random.pick([0, 1, 16, 32])];
  const loadAt = (pointer: Operand, index: number): Operand => w.load(w.at(pointer, start + index * type.size, type));
  if (kind === 'copies') return (index) => loadAt(source, from(index));
  if (kind === 'gathered') {
    gather(w, type, count, (index) => loadAt(source, from(index)));
    return () => w.constant(type);
  }
  const operator = random.pick(['and', 'or', 'xor']);
  const withConstant = random.chance(0.5);
  return (index) => {
    const value = w.binary(operator, loadAt(source, index), withConstant ? w.constant(type) : loadAt(other, index));
    return random.chance(0.15) ? w.operation('not', type, value) : value;
  };
}

/** Builds one value from narrow loads. */
function gather(w: Writer, type: IntType, count: number, piece: (index: number) => Operand): void {
  const whole = count * type.bits > 32 ? UINT64 : UINT32;
  let value = w.convert(piece(0), whole);
  for (let index = 1; index < count && index * type.bits < whole.bits; index++) {
    if (w.random.chance(0.05)) disturb(w);
    value = w.binary('or', value, w.binary('shl', w.convert(piece(index), whole), index * type.bits));
  }
  w.observe(value);
}

/** Stores to most of the fields of a record, in order or not. */
function fieldRun(w: Writer, target: Reference): void {
  const { random } = w;
  const type = target.type as RecordType;
  const source = random.chance(0.25) ? w.object(type, type.tag) : undefined;
  const variables = random.pick([0, 0, 0.3, 1]);
  if (random.chance(0.12)) w.emit(clear(target));
  const fields = type.fields.filter((field) => isScalar(field.type) && random.chance(0.85));
  for (const field of random.chance(0.3) ? random.shuffled(fields) : fields) {
    const fieldType = field.type as ScalarType;
    const fresh = (): Operand => (random.chance(variables) ? w.name(fieldType) : w.constant(fieldType));
    w.store(fieldReference(target, field), source ? w.load(fieldReference(source, field)) : fresh());
    if (random.chance(0.05)) disturb(w);
  }
  if (random.chance(0.6)) w.observe(w.load(w.scalar(target)));
}

export function bitFields(w: Writer): void {
  fieldRun(w, w.record('bits'));
}

export function fields(w: Writer): void {
  fieldRun(w, w.record(w.random.pick(['narrow', 'mixed'])));
}

/** Small local records that are filled, copied whole and read in parts. */
export function aggregates(w: Writer): void {
  const { random } = w;
  const style = random.pick(RECORD_STYLES);
  const type = w.unit.record(style);
  const [first, second] = random.shuffled([1, 2]).map((number) => w.local(`t_${style}${number}`, type));
  if (random.chance(0.4)) w.emit(random.chance(0.3) ? clear(first) : copy(first, w.record(style)));
  for (let count = random.integer(1, 3); count > 0; count--) w.store(w.scalar(first));
  if (random.chance(0.2)) w.ifElse(w.condition(), () => w.store(w.scalar(first)));
  const copied = random.chance(0.5);
  if (copied) w.emit(copy(second, first));
  if (random.chance(0.3)) w.emit(copy(w.record(style), first));
  if (random.chance(0.1))
    w.observe(w.load(dereference(UINT8, w.address(first), random.integer(0, type.size - 1), 1, w.abi)));
  for (let count = random.integer(1, 2); count > 0; count--) w.observe(w.load(w.scalar(copied ? second : first)));
  if (random.chance(0.3)) w.emit(clobber(first, true));
}

export function blockOperations(w: Writer): void {
  const { random } = w;
  const offsetInto = (pointer: Operand): Operand =>
    random.chance(0.5) ? pointer : w.binary('pointerAdd', pointer, random.integer(1, 8));
  const target = w.bytes();
  const size = random.chance(0.75)
    ? intConstant(sizeType(w.abi), random.pick([0, 1, 2, 3, 4, 8, 12, 16]))
    : w.below(16, sizeType(w.abi));
  const part = (): Reference => w.at(target, random.integer(0, 12), w.integerType());
  if (random.chance(0.5)) w.store(part());
  random.pick<() => void>([
    () => w.builtin('memset', undefined, offsetInto(target), w.value(INT32), size),
    () => w.builtin('memmove', undefined, offsetInto(target), offsetInto(w.bytes()), size),
    () => w.builtin('memcpy', undefined, target, w.binary('pointerAdd', target, 32), size),
    () => {
      const order = w.builtin('memcmp', INT32, offsetInto(target), w.bytes(), size) as Operand;
      w.observe(w.operation('lt', INT32, order, intConstant(INT32, 0)));
    },
  ])();
  if (random.chance(0.5)) w.store(part());
  w.observe(w.load(part()));
}

export function volatiles(w: Writer): void {
  const { random } = w;
  const pointer = random.chance(0.4) ? w.pointers.at(0) : undefined;
  const place = (): Reference =>
    pointer ? w.at(pointer, random.integer(0, 3), UINT8) : w.unit.global('g_port', UINT32, { volatile: true });
  for (let count = random.integer(1, 3); count > 0; count--) {
    if (random.chance(0.6)) w.store(place(), undefined, true);
    else if (random.chance(0.7)) w.observe(w.load(place(), true));
    else w.load(place(), true);
  }
}
