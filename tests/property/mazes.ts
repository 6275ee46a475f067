/** Program shapes that are hard on a range analysis: a few variables, tested and changed all over a random graph. */
import { COMPARISONS } from '../../src/check/generator/writer.ts';
import { intConstant } from '../../src/ir/operands.ts';
import { BOOL, INT8, INT32, intType, UINT8, UINT32 } from '../../src/ir/types.ts';

const TYPES = [UINT8, UINT8, INT8, INT32, UINT32, intType(4, false), intType(5, true), intType(64, false)];

/** A value that follows from another by a step that can be traced back. */
function derive(w, value) {
  const { random } = w;
  const { type } = value;
  const small = () => random.integer(1, 7);
  const mayOverflow = !type.signed || type.bits >= 32 || w.wrapv;
  return random.pick([
    () => value,
    () => w.convert(value, random.pick(TYPES)),
    () => w.binary(mayOverflow ? random.pick(['add', 'add', 'sub', 'mul']) : 'xor', value, small()),
    () => w.binary(mayOverflow ? 'add' : 'or', value, random.integer(-3, 3)),
    () => w.binary(random.pick(['and', 'or', 'xor', 'min', 'max']), value, random.integer(-4, 15)),
    () => w.binary(random.pick(['div', 'rem']), value, small()),
    () => w.binary(random.pick(['shl', 'shr']), value, random.integer(0, 3)),
  ])();
}

export function maze(w) {
  const { random } = w;
  const commonType = random.pick(TYPES);
  const variables = [0, 1, 2].map(() => {
    const type = random.chance(0.5) ? commonType : random.pick(TYPES);
    const start = random.chance(0.5) ? intConstant(type, random.integer(-1, 6)) : w.convert(w.name(INT8), type);
    return w.mutable('v', start);
  });
  const fuel = w.mutable('fuel', intConstant(UINT32, random.integer(3, 30)));
  const tested = () => {
    const value = w.get(random.pick(variables));
    return random.chance(0.5) ? value : derive(w, derive(w, value));
  };
  const comparison = () => {
    const [a, b] = random.shuffled(variables).map((variable) => w.get(variable));
    if (a.type === b.type && random.chance(0.4)) return [random.pick(COMPARISONS), a, b];
    const left = tested();
    const right = random.chance(0.8) ? intConstant(left.type, random.integer(-2, 9)) : w.convert(tested(), left.type);
    return [random.pick(COMPARISONS), ...(random.chance(0.85) ? [left, right] : [right, left])];
  };
  const truth = () => {
    const [operator, left, right] = comparison();
    return w.operation(operator, BOOL, left, right);
  };
  const condition = () =>
    random.chance(0.7)
      ? comparison()
      : ['ne', w.binary(random.pick(['and', 'or']), truth(), truth()), intConstant(BOOL, 0)];

  const rooms = Array.from({ length: random.integer(3, 9) }, () => ({
    label: w.label(),
    reentered: random.chance(0.3),
  }));
  const exit = w.label();
  w.jump(rooms[0].label);
  rooms.forEach(({ label, reentered }, at) => {
    w.place(label, reentered);
    if (reentered) {
      w.jumpIf(['eq', w.get(fuel), intConstant(UINT32, 0)], exit);
      w.set(fuel, w.binary('sub', w.get(fuel), 1));
    }
    if (random.chance(0.6)) {
      const changed = random.pick(variables);
      const value = random.chance(0.4)
        ? intConstant(INT32, random.integer(0, 8))
        : derive(w, w.get(random.chance(0.8) ? changed : random.pick(variables)));
      w.set(changed, w.convert(value, changed.type));
    }
    w.observe(intConstant(UINT32, at + 1));
    const next = rooms[at + 1]?.label ?? exit;
    const anywhere = () =>
      random.pick([...rooms.filter((room, to) => to > at || room.reentered).map((room) => room.label), next]);
    if (random.chance(0.2)) w.jump(next);
    else if (random.chance(0.6)) w.branch(condition(), ...random.shuffled([next, anywhere()]));
    else {
      const operand = tested();
      const cases = [];
      for (let low = operand.type.signed ? -3n : 0n; low < 12n; low += BigInt(random.integer(2, 4))) {
        cases.push({ low, high: low + BigInt(random.chance(0.3)), to: anywhere() });
      }
      const takesNext = random.chance(0.5);
      if (takesNext) cases[0].to = next;
      w.switchOn(operand, cases, takesNext ? anywhere() : next);
    }
  });
  w.place(exit);
  for (const variable of variables) w.observe(w.take(variable));
  w.take(fuel);
}
