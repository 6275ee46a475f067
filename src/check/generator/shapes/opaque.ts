/** Shapes whose values a pass cannot know: those of opaque types, and uninitialized ones. */
import { dereference, intConstant, type Reference } from '../../../ir/operands.ts';
import { call, store } from '../../../ir/statements.ts';
import { complexType, vectorType } from '../../../ir/text/opaque-types.ts';
import { FLOAT, functionType, INT16, INT32, VOID } from '../../../ir/types.ts';
import type { Writer } from '../writer.ts';
import { emitForeign } from './foreign.ts';

/** A vector or a complex number that is moved about, beside plain accesses to parts of its bytes. */
export function opaqueValues(w: Writer): void {
  const { random, abi } = w;
  const [stem, type] = random.pick([
    ['ints', vectorType(INT32, 4, abi)],
    ['shorts', vectorType(INT16, 4, abi)],
    ['pair', complexType(FLOAT, abi)],
  ]);
  const place = (): Reference =>
    random.chance(0.5) ? w.object(type, stem) : dereference(type, w.bytes(), random.pick([0, 4, 8]), 1, abi);
  const partOf = (whole: Reference): Reference => {
    const part = w.integerType();
    return w.at(w.address(whole), random.integer(0, type.size - part.size), part);
  };
  const [source, target] = [place(), place()];
  if (random.chance(0.4)) w.store(partOf(source));
  const value = w.mutable(stem, w.load(source));
  const steps = [
    () => w.set(value, w.operation('copy', type, w.get(value))),
    () => w.ifElse(w.condition(), () => w.set(value, w.load(random.chance(0.5) ? source : place()))),
    () => w.store(partOf(random.pick([source, target]))),
    () => w.emit(store(random.pick([source, target]), w.get(value))),
    () => {
      const other = random.chance(0.5) ? w.get(value) : w.load(source);
      w.set(value, emitForeign(w, { kind: 'operator', operator: 'add' }, type, w.get(value), other));
    },
    () => {
      const place = [32, random.pick([0, 32])].map((bits) => intConstant(INT32, bits));
      w.observe(emitForeign(w, { kind: 'tree-code', code: 'BIT_FIELD_REF' }, INT32, w.get(value), ...place));
    },
    () => {
      const signature = functionType(VOID, [type]);
      w.emit(call(undefined, w.unit.external(`use_${stem}`, signature), signature, [w.get(value)]));
    },
    () => w.body(),
  ];
  for (let count = random.integer(1, 4); count > 0; count--) random.pick(steps)();
  w.emit(store(target, w.take(value)));
  if (random.chance(0.4)) w.store(partOf(target));
  w.observe(w.load(partOf(target)));
}

/** `int x; if (c) x = v; ...; if (c) use (x);`, and at times with no second test. */
export function uninitialized(w: Writer): void {
  const { random } = w;
  const type = w.integerType();
  const condition = w.condition();
  const value = w.mutable('unset', w.newName(type, 'unset', true));
  w.ifElse(condition, () => w.set(value, w.value(type)));
  const merged = w.take(value);
  // Later shapes must not pick it up, or their faults would hide behind it.
  w.names = w.names.filter((name) => name !== merged);
  if (random.chance(0.5)) w.body();
  if (random.chance(0.7)) w.ifElse(condition, () => w.observe(merged));
  else w.store(w.scalar(), merged);
}
