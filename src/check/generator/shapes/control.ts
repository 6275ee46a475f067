/** Shapes that branch and loop. */
import { intConstant, type Operand } from '../../../ir/operands.ts';
import { unreachable } from '../../../ir/statements.ts';
import { BOOL, INT32, type IntType, intType, UINT32, wrap } from '../../../ir/types.ts';
import { boundaryInteger } from '../../values.ts';
import type { CaseLabel, Label } from '../flow.ts';
import { COMPARISONS, type Condition, type Counting, type Writer } from '../writer.ts';

export function branches(w: Writer): void {
  const { random } = w;
  if (random.chance(0.15)) {
    leaveEarly(w);
    return;
  }
  const type = w.integerType();
  const merged = w.mutable('x', w.value(type));
  const arm = (): void => {
    if (random.chance(0.8)) w.body();
    if (random.chance(0.7)) w.set(merged, w.value(type));
  };
  w.ifElse(w.condition(), arm, random.chance(0.6) ? arm : undefined);
  w.observe(w.take(merged));
}

/** A rare `break` or `return`. */
export function leaveEarly(w: Writer): void {
  const condition = ['eq', w.below(8), intConstant(INT32, 5)] as const;
  if (w.exit) {
    w.jumpIf(condition, w.exit);
    return;
  }
  const [leave, stay] = [w.label(), w.label()];
  w.branch(condition, leave, stay);
  w.place(leave);
  w.return();
  w.place(stay);
}

/** What tells a pass something, or hides it: a path that cannot go on, a hint, a barrier, a name with no value. */
export function assumptions(w: Writer): void {
  const { random } = w;
  const type = w.integerType();
  const value = w.name(type);
  const deadEnd = (condition: Condition, last?: () => void): void => {
    const [end, on] = [w.label(), w.label()];
    w.branch(condition, end, on);
    w.place(end);
    last?.();
    w.end(unreachable());
    w.place(on);
  };
  random.pick<() => void>([
    () => deadEnd(['eq', value, intConstant(type, random.pick([type.max, 100n, 13n]))]),
    () => deadEnd(['eq', w.below(16), intConstant(INT32, 7)], () => w.builtin('exit', undefined, w.value(INT32))),
    () => {
      const long = intType(w.abi.pointerBits, true);
      const hinted = w.builtin(
        'expect',
        long,
        w.convert(value, long),
        intConstant(long, random.integer(0, 1)),
      ) as Operand;
      w.ifElse(['ne', hinted, intConstant(long, 0)], () => w.body());
    },
    () => {
      const place = w.scalar();
      w.store(place);
      w.builtin('.BARRIER', undefined);
      if (random.chance(0.5)) w.store(place);
      else w.observe(w.load(place));
    },
    () => {
      const late = w.mutable('late', w.newName(type, 'late', true));
      const condition = w.condition();
      w.ifElse(condition, () => w.set(late, w.value(type)));
      w.ifElse(condition, () => w.observe(w.get(late)));
      w.take(late);
    },
  ])();
  w.observe(w.operation(random.pick(COMPARISONS), BOOL, value, intConstant(type, random.pick([type.max, 100n, 13n]))));
}

/** A switch's operand, often of a known range, and a value near which its labels are worth putting. */
function selector(w: Writer): { operand: Operand; near: bigint } {
  const { random } = w;
  const type = w.integerType();
  const promoted = (operand: Operand): Operand =>
    type.bits < 32 && random.chance(0.6) ? w.convert(operand, INT32) : operand;
  if (random.chance(0.2)) return { operand: promoted(w.name(type)), near: boundaryInteger(random, type) - 3n };
  const operand = random.pick<() => Operand>([
    () => w.name(type),
    () => w.below(random.pick([4, 8, 16]), type),
    () => w.below(random.integer(3, 12), type),
    () => w.binary('shr', w.name(type), type.bits - 3),
    () => w.binary('add', w.below(8, type), random.integer(0, 4)),
    () => w.binary('and', w.name(type), random.pick([5, 6, 12])),
    () => w.binary('rem', w.name(type), random.integer(3, 9)),
    () => w.binary('min', w.name(type), random.integer(2, 8)),
  ])();
  return { operand: promoted(operand), near: BigInt(random.integer(-3, 1)) };
}

function caseLabels(w: Writer, operand: Operand, near: bigint, count: number, target: () => Label): CaseLabel[] {
  const { random } = w;
  const type = operand.type as IntType;
  const { min, max } = type.bits < 32 ? INT32 : type;
  const gaps = random.pick([0, 0.1, 0.5]);
  const cases: CaseLabel[] = [];
  let low = near < min ? min : near;
  for (let index = 0; index < count && low <= max; index++) {
    const high = random.chance(0.12) && low + 3n <= max ? low + BigInt(random.integer(1, 3)) : low;
    cases.push({ low, high, to: target() });
    low = high + 1n + (random.chance(gaps) ? BigInt(random.pick([1, 1, 2, 5, 250])) : 0n);
  }
  return cases;
}

/** Arms with bodies, some shared and some falling through, at times under a test of the operand. */
export function switches(w: Writer): void {
  const { random } = w;
  const { operand, near } = selector(w);
  const result = w.mutable('x', w.value(UINT32));
  const write = (): void => {
    const join = w.label();
    const arms = Array.from({ length: random.integer(2, 4) }, () => w.label());
    const cases = caseLabels(w, operand, near, random.integer(2, 9), () => random.pick(arms));
    w.switchOn(operand, cases, random.pick([join, ...arms]));
    const used = arms.filter(({ edges }) => edges.length > 0);
    used.forEach((arm, index) => {
      w.place(arm);
      if (random.chance(0.3)) w.body();
      w.set(result, random.chance(0.3) ? w.convert(operand, UINT32) : w.value(UINT32));
      w.jump(random.chance(0.15) ? (used[index + 1] ?? join) : join);
    });
    w.place(join);
  };
  const limit = intConstant(operand.type as IntType, near + BigInt(random.integer(1, 7)));
  if (random.chance(0.35)) w.ifElse([random.pick(['lt', 'le', 'gt', 'ge', 'ne']), operand, limit], write);
  else write();
  w.observe(w.take(result));
}

/** A switch that only chooses constants: any, a linear function of the label, or one of two. */
export function switchTables(w: Writer): void {
  const { random } = w;
  const { operand, near } = selector(w);
  const columns = Array.from({ length: random.integer(1, 2) }, () => {
    const type = w.integerType();
    const [scale, offset] = [BigInt(random.integer(-3, 40)), boundaryInteger(random, type)];
    const entry = random.pick<(label: bigint) => Operand>([
      () => w.constant(type),
      (label) => intConstant(type, wrap(label * scale + offset, type)),
      () => intConstant(type, random.integer(0, 1)),
    ]);
    return { result: w.mutable('x', random.chance(0.8) ? w.constant(type) : w.name(type)), entry };
  });
  const [join, otherwise] = [w.label(), w.label()];
  const cases = caseLabels(w, operand, near, random.integer(3, 12), () => w.label());
  w.switchOn(operand, cases, otherwise);
  for (const { low, to } of cases) {
    w.place(to);
    for (const { result, entry } of columns) w.set(result, entry(low));
    w.jump(join);
  }
  w.place(otherwise);
  if (random.chance(0.15)) w.body();
  w.jump(join);
  w.place(join);
  for (const { result } of columns) w.observe(w.take(result));
}

/** A few iterations of a counter of any type, up or down, at times right at the type's limits. */
function shortCounting(w: Writer): Counting {
  const { random } = w;
  const type = random.chance(0.5) ? INT32 : w.integerType();
  const step = random.pick([1, 1, 1, 1, 2, 3]);
  const up = random.chance(0.7);
  const trips = random.chance(0.35) ? intConstant(type, random.integer(0, 7)) : w.below(8, type);
  const testLast = random.chance(0.3);
  // The counter stays within ten of its start, so from these it comes close to a limit but does not pass it.
  const edge = up ? type.max - 11n : type.min + 11n;
  const first = random.chance(0.2) ? edge : BigInt(up ? random.integer(0, 2) : random.integer(11, 13));
  const start = intConstant(type, first);
  const bound =
    trips.kind === 'int'
      ? intConstant(type, first + (up ? trips.value : -trips.value))
      : w.binary(up ? 'add' : 'sub', start, trips);
  const exact = step === 1 && !testLast && random.chance(0.3);
  const comparison = exact ? 'ne' : random.pick(up ? (['lt', 'lt', 'le'] as const) : (['gt', 'gt', 'ge'] as const));
  return { start, bound, step: up ? step : -step, comparison, testLast };
}

export function loops(w: Writer): void {
  const { random } = w;
  const type = random.pick([UINT32, w.integerType()]);
  const carried = w.mutable('x', w.value(type));
  const last = w.loop(shortCounting(w), (counter) => {
    if (random.chance(0.15)) leaveEarly(w);
    if (random.chance(0.12)) w.continueIf(w.condition());
    w.body();
    w.set(
      carried,
      w.binary(
        type.signed ? 'xor' : 'add',
        w.get(carried),
        random.chance(0.5) ? w.convert(counter, type) : w.name(type),
      ),
    );
  });
  if (random.chance(0.3)) w.observe(last);
  w.observe(w.take(carried));
}

/** A loop with work that does not change in it, some of which may only be done where the loop does it. */
export function invariants(w: Writer): void {
  const { random } = w;
  const type = random.pick([INT32, UINT32, w.integerType()]);
  const [a, b] = [w.name(type), w.name(type)];
  const [place, other] = [w.scalar(), w.scalar()];
  const work = (): void =>
    random.pick<() => void>([
      () => w.observe(w.binary('xor', w.binary(random.pick(['and', 'or', 'max']), a, b), w.constant(type))),
      () => w.ifElse(['gt', b, intConstant(type, 0)], () => w.observe(w.binary(random.pick(['div', 'rem']), a, b))),
      () => w.observe(w.load(place)),
      () => w.store(place, place.type.kind === 'int' ? w.binary('xor', w.load(place), w.name(place.type)) : undefined),
      () => w.ifElse(w.condition(), () => w.store(place)),
      () => w.store(other),
    ])();
  w.loop(shortCounting(w), () => {
    for (let count = random.integer(1, 3); count > 0; count--) work();
    if (random.chance(0.2)) w.body();
  });
}

/** A cycle with two ways in. */
export function irreducible(w: Writer): void {
  const left = w.mutable('n', w.below(4));
  const [first, second, exit] = [w.label(), w.label(), w.label()];
  w.branch(w.condition(), first, second);
  for (const [from, to] of [
    [first, second],
    [second, first],
  ]) {
    w.place(from, true);
    w.body();
    w.set(left, w.binary('sub', w.get(left), 1));
    w.branch(['gt', w.get(left), intConstant(INT32, 0)], to, exit);
  }
  w.place(exit);
  w.observe(w.take(left));
}
