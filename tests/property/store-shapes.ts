/** Program shapes that crowd accesses into a few bytes, so that they overlap, interleave and feed each other. */
import { sizeType } from '../../src/ir/abi.ts';
import { dereference, fieldReference, intConstant, stringLiteral } from '../../src/ir/operands.ts';
import { call, clear, copy } from '../../src/ir/statements.ts';
import {
  arrayType,
  functionType,
  INT8,
  INT16,
  INT32,
  INT64,
  intType,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
  VOID,
} from '../../src/ir/types.ts';

const NARROW = [UINT8, UINT8, UINT8, UINT8, INT8, INT8, UINT16, INT16, UINT32, INT32];
const WIDE = [UINT16, INT16, UINT32, UINT32, INT32, INT32, UINT64, INT64];

const anyType = ({ random }) =>
  random.chance(0.15) ? intType(random.pick([1, 7, 12, 24, 33, 128]), random.chance(0.5)) : random.pick(WIDE);

/** One operation that the pass may look through, or nearly so. */
function twist(w, value, other = () => w.name(value.type)) {
  const { random } = w;
  const { type } = value;
  const count = (random.chance(0.7) ? 8 * random.integer(0, 7) : random.integer(0, 63)) % type.bits;
  const mask = intConstant(type, random.pick([0xffn, 0xff00n, 0xffffn, 0x7fn, -256n, random.bits(type.bits)]));
  const unsigned = () => w.convert(value, intType(type.bits, false));
  return random.pick([
    () => w.convert(value, anyType(w)),
    () => w.convert(w.convert(value, random.pick(NARROW)), type),
    () => w.binary(random.pick(['shl', 'shr', 'shr', 'rotl', 'rotr']), value, count),
    () => w.binary(random.pick(['and', 'or', 'xor']), value, mask),
    () => w.binary(random.pick(['and', 'or', 'xor']), value, w.convert(other(), type)),
    () => w.binary(random.pick(['mul', 'div']), unsigned(), 1n << BigInt(count)),
    () => w.binary('add', unsigned(), random.chance(0.5) ? mask.value : w.convert(other(), intType(type.bits, false))),
    () => w.operation('not', type, value),
    () => w.operation('bswap', UINT32, w.convert(value, UINT32)),
  ])();
}

const maybeTwist = (w, value, probability, other?) => (w.random.chance(probability) ? twist(w, value, other) : value);

/** Something between two accesses, often to the same bytes. */
function interfere(w, bases) {
  const { random } = w;
  const place = () => w.at(random.pick(bases), random.integer(0, 12), random.pick(NARROW));
  random.pick([
    () => w.store(place()),
    () => w.store(place(), w.constant(INT32)),
    () => w.observe(w.load(place())),
    () => w.observe(w.load(place(), true)),
    () => w.ifElse(w.condition(), () => w.store(place())),
    () => w.ifElse(w.condition(), () => w.observe(w.load(place())), w.body.bind(w)),
    () => w.emit(call(undefined, w.unit.external('visit', functionType(VOID, [])), functionType(VOID, []), [])),
    () => w.body(),
  ])();
}

function runOrder({ random }, count) {
  const ascending = Array.from({ length: count }, (_, index) => index);
  return random.pick([ascending, ascending, ascending.toReversed(), random.shuffled(ascending)]);
}

/** Pieces of one value, some of them altered, and the value sometimes computed afresh for each. */
export function scatter(w) {
  const { random } = w;
  const [base, start, type] = [w.bytes(), random.integer(0, 8), random.pick(NARROW)];
  const [a, b] = [w.name(anyType(w)), w.name(UINT64)];
  const operator = random.pick(['add', 'sub', 'mul', 'xor', 'or']);
  const recompute = (width) => w.binary(operator, w.convert(a, width), w.convert(b, width));
  const shared = random.chance(0.75) ? maybeTwist(w, maybeTwist(w, a, 0.4), 0.3) : undefined;
  const count = random.integer(2, type.size > 1 ? 4 : 9);
  const [reversed, turn, noise] = [random.chance(0.4), random.pick([0, 0, 0, 1, 2]), random.pick([0, 0.1, 0.4])];
  for (const index of runOrder(w, count)) {
    const shift = (((reversed ? count - 1 - index : index) + turn) % count) * type.bits;
    let whole = shared ?? recompute(random.chance(shift === 0 ? 0.3 : 0.9) ? UINT64 : random.pick([UINT8, UINT16]));
    if (shift >= whole.type.bits && random.chance(0.7)) whole = w.convert(whole, INT64);
    const piece = maybeTwist(w, w.binary('shr', whole, shift % whole.type.bits), noise);
    w.store(w.at(base, start + index * type.size, type), random.chance(0.08) ? w.constant(type) : piece);
    if (random.chance(0.04)) interfere(w, [base]);
  }
}

/** Neighbouring loads put together, with whatever lies between them. */
export function gather(w) {
  const { random } = w;
  const [base, start, type, whole] = [w.bytes(), random.integer(0, 8), random.pick(NARROW), random.pick(WIDE)];
  const count = random.integer(2, Math.max(2, whole.size / type.size));
  const [reversed, operator] = [random.chance(0.5), random.pick(['or', 'or', 'xor', 'add'])];
  const sumType = operator === 'add' ? intType(whole.bits, false) : whole;
  let value = random.chance(0.2) ? w.name(sumType) : undefined;
  for (const index of runOrder(w, count)) {
    let piece = w.load(w.at(base, start + index * type.size, type));
    if (random.chance(0.75)) piece = w.convert(piece, intType(type.bits, false));
    const shift = ((reversed ? count - 1 - index : index) * type.bits) % whole.bits;
    piece = w.binary('shl', w.convert(maybeTwist(w, piece, 0.08), sumType), shift);
    value = value ? w.binary(operator, value, piece) : piece;
    if (random.chance(0.15)) interfere(w, [base, w.bytes()]);
  }
  w.observe(value);
}

/** Moves within one buffer or between two, each load some way ahead of its store. */
export function shuffle(w) {
  const { random } = w;
  const target = w.bytes();
  const bases = [target, random.chance(0.6) ? target : w.bytes(), w.bytes()];
  for (let rounds = random.integer(1, 3); rounds > 0; rounds--) {
    const [type, count] = [random.pick(NARROW), random.integer(2, 7)];
    const [to, from, step] = [random.integer(0, 6), random.integer(0, 6), random.pick([1, 1, -1])];
    const operators = random.pick([[], [], ['xor'], ['and'], ['or'], ['and', 'or'], ['or', 'xor']]);
    const [lead, noise] = [random.pick([0, 0, 1, 2, count]), random.pick([0, 0, 0.3])];
    const loadAt = (base, index) => w.load(w.at(base, from + (step > 0 ? index : count - 1 - index) * type.size, type));
    const pending = [];
    for (const index of runOrder(w, count)) {
      let value = loadAt(bases[1], index);
      for (const [at, operator] of operators.entries()) {
        const operands = [value, random.chance(0.15) ? w.constant(type) : loadAt(bases[2 - at], index)];
        if (random.chance(0.9)) value = w.operation(operator, type, ...random.shuffled(operands));
      }
      pending.push([w.at(target, to + index * type.size, type), maybeTwist(w, value, noise)]);
      if (random.chance(0.05)) interfere(w, bases);
      if (pending.length > lead) w.store(...pending.shift());
    }
    for (const [place, value] of pending) w.store(place, value);
  }
}

/** Stores, clears, copies and `mem*` calls on top of each other. */
export function pile(w) {
  const { random, abi } = w;
  const bases = [w.bytes(), w.bytes()];
  const [base] = bases;
  for (let count = random.integer(2, 9); count > 0; count--) {
    const [offset, size] = [random.integer(0, 18), random.pick([1, 2, 3, 3, 4, 5, 7, 8, 11, 16, 17, 40])];
    const block = (pointer, at) => dereference(arrayType(UINT8, size), pointer, at, 1, abi);
    const pointer = () => w.binary('pointerAdd', base, offset);
    const length = intConstant(sizeType(abi), size);
    const text = stringLiteral('The quick brown fox jumps over the lazy dog'.slice(0, size - 1), abi);
    const table = () => w.unit.global('table', arrayType(UINT16, 24), { constant: true });
    const scalar = () => w.at(base, offset, random.pick([...NARROW, UINT64]));
    random.pick([
      () => w.store(scalar(), w.constant(INT64)),
      () => w.store(scalar(), w.constant(INT64)),
      () => w.store(scalar(), w.constant(INT64)),
      () => w.store(scalar()),
      () => w.store(scalar(), intConstant(INT32, 0)),
      () => w.emit(clear(block(base, offset))),
      () => w.emit(copy(block(base, offset), text)),
      () => w.emit(copy(block(base, offset), block(random.pick(bases), random.pick([offset, offset + 9, 20])))),
      () => w.builtin('memcpy', undefined, pointer(), w.binary('pointerAdd', w.address(table()), count % 8), length),
      () => w.builtin('memmove', undefined, pointer(), w.binary('pointerAdd', random.pick(bases), 23), length),
      () => w.observe(w.load(w.at(w.builtin('memset', base.type, pointer(), w.value(INT32), length), 41, UINT8))),
      () => interfere(w, bases),
    ])();
  }
}

/** Bit-fields that are set, updated and copied, among accesses to the bytes under them. */
export function fieldUpdates(w) {
  const { random } = w;
  const target = w.record('bits');
  const source = random.chance(0.4) ? target : w.record('bits');
  const fields = target.type.fields.filter(({ type }) => type.kind === 'int');
  const operator = random.pick(['and', 'or', 'xor']);
  const byte = () => w.at(w.address(target), random.integer(0, target.type.size - 1), UINT8);
  for (const field of random.chance(0.5) ? fields : random.shuffled([...fields, ...fields.slice(2)])) {
    const place = fieldReference(target, field);
    const counterpart = () => w.load(fieldReference(source, field));
    random.pick([
      () => w.store(place, w.constant(field.type)),
      () => w.store(place, maybeTwist(w, w.name(UINT32), 0.3)),
      () => w.store(place, counterpart()),
      () => w.store(place, w.load(fieldReference(source, random.pick(fields)))),
      () => w.store(place, w.binary(operator, w.load(place), random.chance(0.5) ? counterpart() : w.value(field.type))),
      () => (random.chance(0.5) ? w.ifElse(w.condition(), () => w.store(place)) : undefined),
      () => (random.chance(0.5) ? w.store(byte()) : w.observe(w.load(byte()))),
    ])();
  }
}

/** Neighbouring elements through an index that is computed afresh each time, and may wrap. */
export function indexed(w) {
  const { random } = w;
  const [base, type] = [w.bytes(), random.pick([UINT8, UINT8, UINT16, INT32, UINT32, UINT32])];
  const [seed, scale] = [w.name(type), random.pick([1, 2, 4, 4, 6, 8])];
  const [operator, form] = [random.pick(['add', 'add', 'or', 'xor']), random.pick(['mul', 'mul', 'shl', 'shl', 'and'])];
  const first = random.pick([0, 0, 0, 0, -2]);
  const masked = w.binary('sub', w.binary('and', seed, 3), type.signed || random.chance(0.85) ? 0 : 1);
  for (const index of runOrder(w, random.integer(2, 4))) {
    const scaled = w.binary(form, masked, form === 'mul' ? scale : form === 'shl' ? scale >> 1 : -scale);
    const offset = w.convert(w.binary(operator, scaled, index + (type.signed ? 0 : first)), sizeType(w.abi));
    const place = w.at(w.binary('pointerAdd', base, offset), 0, UINT8);
    if (random.chance(0.9)) w.store(place, w.constant(UINT8));
    else w.observe(w.load(place));
  }
}
