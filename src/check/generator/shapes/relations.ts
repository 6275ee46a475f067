/** Shapes in which earlier tests decide a later one, or just fail to. */

import type { Operand } from '../../../ir/operands.ts';
import { floatConstant, intConstant } from '../../../ir/operands.ts';
import type { Comparison } from '../../../ir/operators.ts';
import { invertComparison } from '../../../ir/operators.ts';
import type { IntType } from '../../../ir/types.ts';
import { BOOL, DOUBLE, FLOAT, INT32, INT64, UINT32 } from '../../../ir/types.ts';
import type { Condition } from '../writer.ts';
import { COMPARISONS, type Writer } from '../writer.ts';

/** Runs `inside` where all the conditions hold, reached by the true edge of each or by the false edge of its opposite. */
function under(w: Writer, conditions: readonly Condition[], inside: () => void): void {
  if (conditions.length === 0) {
    inside();
    return;
  }
  const [[comparison, left, right], ...rest] = conditions;
  const nested = (): void => under(w, rest, inside);
  if (w.random.chance(0.7)) w.ifElse([comparison, left, right], nested);
  else w.ifElse([invertComparison(comparison, left.type), left, right], () => undefined, nested);
}

/** Something near `x`, or bounded by it. Any step may wrap, or not keep the order. */
function relative(w: Writer, x: Operand, other: Operand): Operand {
  const { random } = w;
  const type = x.type as IntType;
  return random.pick<() => Operand>([
    () => x,
    () => x,
    () => w.binary(random.pick(['add', 'sub']), x, random.integer(1, 3)),
    () => w.binary(random.pick(['add', 'sub']), x, w.below(4, type)),
    () => w.binary(random.pick(['div', 'shr']), x, random.integer(1, 3)),
    () => w.binary(random.pick(['min', 'max', 'and', 'or']), x, other),
    () => w.binary('rem', other, w.binary('or', x, 2)),
    () => w.binary('rem', x, w.binary('or', other, 2)),
    () => w.convert(w.convert(x, w.integerType()), type),
    () => w.convert(w.operation(random.pick(COMPARISONS), BOOL, x, intConstant(type, random.integer(0, 1))), type),
  ])();
}

export function relations(w: Writer): void {
  const { random } = w;
  const type = random.pick([INT32, UINT32, w.integerType()]);
  // Small values are often equal or neighbours, which is where a wrong bound shows.
  const fresh = (): Operand => (random.chance(0.5) ? w.binary('shr', w.name(type), type.bits - 3) : w.name(type));
  const names = [fresh(), fresh(), fresh()];
  const near = (at: number): Operand => relative(w, names[at], random.pick(names));
  const order = (): Comparison => random.pick(random.chance(0.7) ? ['lt', 'le'] : COMPARISONS);
  const ask = (): void => {
    for (let count = 0; count < 3; count++) {
      const [left, right] = [near(random.integer(0, 1)), near(random.integer(0, 2))];
      const operands = random.chance(0.8) ? [left, right] : [w.binary('sub', right, left), intConstant(type, 0)];
      w.observe(w.operation(random.pick(COMPARISONS), BOOL, ...operands));
    }
  };
  if (random.chance(0.8)) {
    under(
      w,
      [
        [order(), near(0), near(1)],
        [order(), near(1), near(2)],
      ],
      ask,
    );
    return;
  }
  const [above, below] = (['gt', 'lt'] as const).map((each) =>
    w.convert(w.operation(each, BOOL, names[0], names[1]), INT32),
  );
  under(w, [[random.pick(COMPARISONS), w.binary('sub', above, below), intConstant(INT32, random.integer(-1, 1))]], ask);
}

const FLOAT_COMPARISONS = [...COMPARISONS, 'unlt', 'unge', 'uneq', 'ltgt', 'unordered', 'ordered'] as const;

export function floatTests(w: Writer): void {
  const { random } = w;
  const type = random.pick([FLOAT, DOUBLE, DOUBLE]);
  const number = (): Operand => floatConstant(type, random.pick([0, -0, 1, -1, 0.5, 2, 4, -3, Infinity]));
  const [x, y] = [w.name(type), random.chance(0.5) ? w.convert(w.below(4), type) : w.name(type)];
  const derived = (): Operand =>
    random.pick<() => Operand>([
      () => x,
      () => x,
      () => y,
      () => w.operation(random.pick(['neg', 'abs']), type, x),
      () => w.binary(random.pick(['add', 'sub', 'mul']), x, random.pick([x, y, number()])),
      () => w.convert(w.convert(x, FLOAT), type),
      () =>
        w.builtin(
          random.pick(['sqrt', 'sqrt', 'fabs', 'sin', 'cos', 'exp']) + (type === FLOAT ? 'f' : ''),
          type,
          x,
        ) as Operand,
    ])();
  const test = (): Condition => [random.pick(FLOAT_COMPARISONS), derived(), random.pick([number(), number(), x, y])];
  under(w, [test(), test()], () => {
    for (let count = 0; count < 3; count++) {
      const [comparison, left, right] = test();
      w.observe(w.operation(comparison, BOOL, left, right));
    }
  });
}

/** Divisions of products, a quotient beside its remainder, and products that lie a step apart. */
export function quotients(w: Writer): void {
  const { random } = w;
  const type = random.pick([INT32, INT32, INT64, UINT32]);
  const [a, b] = [w.safeFromOverflow(type), w.safeFromOverflow(type)];
  const factor = random.chance(0.6)
    ? w.binary('or', w.safeFromOverflow(type), 1)
    : intConstant(type, random.pick([2, 6, -4]));
  const scaled = (value: Operand): Operand =>
    random.chance(0.4) ? w.binary('mul', value, random.pick([2, 3, 12, -1])) : value;
  random.pick<() => void>([
    () => {
      const [dividend, divisor] = [a, w.binary('or', b, 1)].map((side) => w.binary('mul', scaled(side), factor));
      const result = w.binary(random.pick(['div', 'rem']), dividend, divisor);
      w.observe(random.chance(0.3) ? w.operation('eq', BOOL, result, intConstant(type, 0)) : result);
    },
    () => {
      const [quotient, divisor, remainder] = random.chance(0.6)
        ? [w.binary('div', a, factor), factor, w.binary('rem', a, random.chance(0.8) ? factor : 5)]
        : [
            w.binary(random.pick(['shr', 'shr', 'and']), a, random.pick([3, 3, 2])),
            8,
            w.binary('and', a, random.pick([7, 7, -4])),
          ];
      const whole = random.chance(0.8) ? w.binary('mul', quotient, divisor) : quotient;
      w.observe(w.binary('add', w.binary('add', b, whole), remainder));
    },
    () => {
      const multiple = (): void => w.observe(w.binary('mul', w.binary('add', a, random.integer(-1, 1)), factor));
      if (random.chance(0.8)) multiple();
      w.ifElse(w.condition(), multiple, multiple);
    },
  ])();
}
