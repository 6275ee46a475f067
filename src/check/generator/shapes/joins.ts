/** Shapes whose paths part and meet again within a few statements. */

import type { Operand, Reference } from '../../../ir/operands.ts';
import { fieldReference, intConstant } from '../../../ir/operands.ts';
import { invertComparison } from '../../../ir/operators.ts';
import { copy } from '../../../ir/statements.ts';
import type { IntType, RecordType } from '../../../ir/types.ts';
import { INT8, INT16, INT32, isScalar, UINT8, UINT32, UINT64 } from '../../../ir/types.ts';
import { COMPARISONS, type Writer } from '../writer.ts';
import { calls } from './calls.ts';

/** A diamond that chooses a value, or what a place ends up with. */
export function choices(w: Writer): void {
  const { random } = w;
  const type = w.integerType();
  const [x, y] = [w.name(type), random.chance(0.5) ? intConstant(type, random.integer(-2, 2)) : w.name(type)];
  const chosen = w.mutable('chosen', x);
  const places = random.chance(0.4) ? [w.scalar()] : [];
  if (places.length > 0 && random.chance(0.2)) places.push(w.scalar());
  const values = places.length > 0 ? [w.value(type), w.value(type)] : [];
  const arm = (): void => {
    const computed = random.pick<() => Operand>([
      () => x,
      () => y,
      () => w.constant(type),
      () => w.operation('neg', type, x),
      () => w.binary(random.pick(['xor', 'add', 'shr', 'rem']), x, random.integer(1, 3)),
    ]);
    w.set(chosen, computed());
    if (places.length > 0) w.store(random.pick(places), random.pick(values));
  };
  if (places.length > 0 && random.chance(0.7)) w.store(places[0]);
  if (places.length > 0 && random.chance(0.2)) w.observe(w.load(w.scalar()));
  w.ifElse([random.pick(COMPARISONS), x, y], arm, random.chance(0.5) ? arm : undefined);
  const result = w.take(chosen);
  w.observe(random.chance(0.3) ? w.binary('mul', w.convert(result, UINT32), 12) : result);
}

/** A load after a join or in a loop, of what some of the paths there have stored or loaded. */
export function reloads(w: Writer): void {
  const { random } = w;
  const place = w.scalar();
  const touch = (): void => {
    if (random.chance(0.6)) w.store(place);
    else if (random.chance(0.5)) w.observe(w.load(place));
    if (random.chance(0.25)) w.store(w.scalar());
    if (random.chance(0.1)) calls(w);
  };
  if (random.chance(0.5)) touch();
  if (random.chance(0.3)) {
    const counting = {
      start: intConstant(INT32, 0),
      bound: w.below(4),
      step: 1,
      comparison: 'lt',
      testLast: random.chance(0.7),
    } as const;
    w.loop(counting, () => {
      w.observe(w.load(place));
      touch();
    });
  } else w.ifElse(w.condition(), touch, random.chance(0.6) ? touch : undefined);
  w.observe(w.load(place));
}

/** `if (x == 1) ... else if (x == 4) ...`. */
export function equalityChains(w: Writer): void {
  const { random } = w;
  const type = w.integerType();
  const tested = [w.below(8, type), w.below(8, type)];
  const result = w.mutable('found', w.constant(type));
  const end = w.label();
  for (const value of random.shuffled([0, 1, 2, 3, 4, 5, 6, 6, 7]).slice(0, random.integer(3, 7))) {
    const condition = [
      random.chance(0.95) ? 'eq' : 'lt',
      tested[Number(random.chance(0.05))],
      intConstant(type, value),
    ] as const;
    w.set(result, w.constant(type));
    if (random.chance(0.6)) w.jumpIf(condition, end);
    else {
      const [arm, next] = [w.label(), w.label()];
      w.branch([invertComparison(condition[0], type), condition[1], condition[2]], next, arm);
      w.place(arm);
      w.observe(w.value(type));
      w.jump(end);
      w.place(next);
    }
  }
  w.jump(end);
  w.place(end);
  w.observe(w.take(result));
}

/** `if (p->a == 1 && p->b == 0)`, on values that often pass. */
export function neighbourTests(w: Writer): void {
  const { random } = w;
  let places: Reference[];
  if (random.chance(0.5)) {
    const type = random.pick([UINT8, INT8, INT16]);
    const [bytes, start] = [w.bytes(), random.pick([0, 0, 1, 4])];
    places = Array.from({ length: random.pick([2, 2, 3, 4]) }, (_, at) => w.at(bytes, start + at * type.size, type));
  } else {
    const record = w.record(random.pick(['narrow', 'bits']));
    const fields = (record.type as RecordType).fields.filter(({ type }) => type.kind === 'int');
    places = fields.slice(0, random.integer(2, 4)).map((field) => fieldReference(record, field));
  }
  const wanted = places.map(({ type }) => intConstant(type as IntType, random.integer(-1, 1)));
  if (random.chance(0.8)) {
    const likely = (at: number): Operand =>
      w.binary('xor', w.convert(w.binary('shr', w.below(8), 2), wanted[at].type), wanted[at]);
    for (const [at, place] of places.entries()) w.store(place, random.chance(0.5) ? wanted[at] : likely(at));
    w.builtin('.BARRIER', undefined);
  }
  const early = random.chance(0.6) ? places.map((place) => w.load(place)) : undefined;
  if (random.chance(0.15)) w.store(random.pick(places));
  const end = w.label();
  for (const at of random.shuffled(places.map((_, index) => index)))
    w.jumpIf([random.chance(0.95) ? 'ne' : 'eq', early?.[at] ?? w.load(places[at]), wanted[at]], end);
  w.observe(w.value(UINT32));
  w.jump(end);
  w.place(end);
}

/** A loop of a few iterations, or one that only counts. */
export function shortLoops(w: Writer): void {
  const { random } = w;
  const total = w.mutable('total', w.value(random.pick([UINT8, UINT32, UINT64])));
  const [gain, isIdle] = [w.value(total.type as IntType), random.chance(0.4)];
  const step = random.pick([1, 1, 2, -1]);
  const counting = {
    start: intConstant(INT32, step < 0 ? random.integer(0, 5) : random.integer(-1, 1)),
    bound: step < 0 || random.chance(0.7) ? intConstant(INT32, step < 0 ? 0 : random.integer(0, 5)) : w.below(8),
    step,
    comparison: step < 0 ? 'gt' : random.pick(['lt', 'le'] as const),
    testLast: random.chance(0.5),
  } as const;
  const last = w.loop(counting, (counter) => {
    w.set(total, w.binary(random.chance(0.8) ? 'add' : 'xor', w.get(total), gain));
    if (isIdle) return;
    if (random.chance(0.4)) w.ifElse(['eq', counter, intConstant(INT32, 1)], () => w.body());
    else w.body();
  });
  w.observe(last);
  w.observe(w.take(total));
}

/** A record that is copied out and, in whole or in part, back. */
export function copiesBack(w: Writer): void {
  const { random } = w;
  const record = w.record('nested');
  const saved = w.local('saved', record.type);
  w.emit(copy(saved, record));
  if (random.chance(0.7)) w.store(w.scalar(random.pick([record, record, saved])));
  if (random.chance(0.2)) w.store(w.scalar());
  const field = random.pick((record.type as RecordType).fields);
  const [to, from] = [record, saved].map((whole) => (isScalar(field.type) ? whole : fieldReference(whole, field)));
  w.emit(copy(to, from));
  w.observe(w.load(w.scalar(saved)));
}

/** The bytes of a value in reverse, or nearly so, put together with shifts and masks. */
export function byteSwaps(w: Writer): void {
  const { random } = w;
  const type = random.pick([UINT32, UINT32, UINT64]);
  const value = w.name(type);
  const pieces = Array.from({ length: type.size }, (_, at) => {
    const byte = w.binary('and', w.binary('shr', value, 8 * at), random.chance(0.97) ? 255 : 127);
    return w.binary('shl', byte, 8 * (type.size - 1 - at));
  });
  w.observe(random.shuffled(pieces).reduce((a, b) => w.binary('or', a, b)));
}
