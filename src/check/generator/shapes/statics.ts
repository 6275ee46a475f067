/** Shapes that only a look at the whole module can simplify. */

import { sizeType } from '../../../ir/abi.ts';
import { functionAddress } from '../../../ir/builtins.ts';
import type { Operand, Reference } from '../../../ir/operands.ts';
import { dereference, elementReference, intConstant } from '../../../ir/operands.ts';
import { call } from '../../../ir/statements.ts';
import { arrayType, BOOL, functionType, INT32, UINT32, VOID } from '../../../ir/types.ts';
import { Writer } from '../writer.ts';

/** Statics that are written with what they hold, in part, under a test of another, through a pointer, or not at all. */
export function privateStatics(w: Writer): void {
  const { random, unit } = w;
  const pair = arrayType(INT32, 2);
  const any = (): Reference => {
    const holder = unit.zeroStatic(`s${random.integer(1, 4)}`, pair);
    return elementReference(holder, random.chance(0.9) ? intConstant(INT32, random.integer(0, 1)) : w.below(2));
  };
  const pointerType = unit.pointerTo(INT32);
  const kept = (): Reference => unit.zeroStatic(`kept${random.integer(1, 2)}`, pointerType);
  const write = (place: Reference): void => w.store(place, random.chance(0.3) ? intConstant(INT32, 0) : w.name(INT32));
  const throughPointer = (): Reference => {
    const holder = kept();
    w.store(holder, w.address(any()));
    if (random.chance(0.3)) w.ifElse(w.condition(), () => w.store(holder, w.address(any())));
    let pointer: Operand = w.load(holder);
    if (random.chance(0.15)) pointer = w.convert(w.convert(pointer, sizeType(w.abi)), pointerType);
    return dereference(INT32, pointer, 0, 4, w.abi);
  };
  for (let count = random.integer(1, 3); count > 0; count--) {
    random.pick<() => void>([
      () => write(any()),
      () => w.ifElse([random.pick(['ne', 'ne', 'eq']), w.load(any()), intConstant(INT32, 0)], () => write(any())),
      () => write(throughPointer()),
      () => stepAndTest(w, any(), random.chance(0.7) ? any() : throughPointer()),
      () => w.observe(w.load(throughPointer())),
      () => w.builtin('memcpy', undefined, w.address(any()), w.bytes(), intConstant(sizeType(w.abi), 4)),
      () => {
        const type = functionType(VOID, [pointerType]);
        w.emit(call(undefined, unit.external('fill', type), type, [w.address(any())]));
      },
    ])();
    w.observe(w.load(any()));
  }
}

/** Gives a static a value that is bounded if another is, and tests it against a number near those bounds. */
function stepAndTest(w: Writer, source: Reference, target: Reference): void {
  const { random } = w;
  const small = (): Operand => intConstant(INT32, random.integer(-2, 9));
  const test = (): void =>
    w.ifElse([random.pick(['eq', 'gt', 'lt']), w.load(source), small()], () => w.observe(w.load(target)));
  test();
  w.store(target, w.binary(random.pick(['and', 'or', 'xor']), w.load(source), small()));
  if (random.chance(0.5)) w.store(source, small());
  test();
}

/** A small function that stays out of line, called between accesses to memory, often with the same arguments. */
export function leafCalls(w: Writer): void {
  const { random, unit } = w;
  if (w.isHelper) return;
  const counter = unit.global(`counter${random.integer(1, 2)}`, UINT32);
  const leaf = new Writer(unit, random, w.shapes, w.wrapv, UINT32);
  const [a, b] = ['a', 'b'].map((name) => leaf.parameter(name, UINT32));
  const cell = dereference(UINT32, leaf.parameter('p', unit.pointerTo(UINT32)), 0, 1, w.abi);
  for (const place of [counter, cell]) {
    if (random.chance(0.35)) leaf.observe(leaf.load(place));
    if (random.chance(0.25)) leaf.store(place, a);
  }
  if (random.chance(0.7)) leaf.observe(leaf.binary('and', random.pick([a, b]), 7));
  leaf.return();
  const linkage = random.chance(0.8) ? 'internal' : 'external';
  const fn = leaf.finish(`leaf${unit.functions.length + 1}`, { linkage, attributes: ['noinline'] });
  unit.functions.push(fn);

  const bytes = w.bytes();
  const first = [w.constant(UINT32), w.value(UINT32), bytes];
  const places = [counter, dereference(UINT32, bytes, 0, 1, w.abi), w.scalar()];
  for (let count = random.integer(1, 3); count > 0; count--) {
    const place = random.pick(places);
    if (random.chance(0.6)) w.store(place);
    const result = random.chance(0.8) ? w.newName(UINT32) : undefined;
    const args = random.chance(0.7) ? first : [w.value(UINT32), ...first.slice(1)];
    w.emit(call(result, functionAddress(fn.name, fn.type, w.abi), fn.type, args));
    if (result)
      w.observe(
        random.chance(0.5) ? result : w.operation('lt', BOOL, result, intConstant(UINT32, random.integer(6, 8))),
      );
    if (random.chance(0.6)) w.observe(w.load(place));
  }
}
