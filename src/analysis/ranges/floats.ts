/** The values that a float can have at a block: an interval, and perhaps a NaN. The two zeros count as one value. */

import { builtinOf } from '../../ir/builtins.ts';
import { fold } from '../../ir/fold.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import { intConstant, sameOperand } from '../../ir/operands.ts';
import type { Comparison } from '../../ir/operators.ts';
import { OPERATORS } from '../../ir/operators.ts';
import type { Call } from '../../ir/statements.ts';
import { BOOL, DOUBLE } from '../../ir/types.ts';
import type { Analyses } from '../analyses.ts';
import type { Knowledge } from './relations.ts';

/** Without any number, `low` is above `high`. */
interface FloatRange {
  readonly low: number;
  readonly high: number;
  readonly nan: boolean;
}

/** How many definitions are followed. */
const MAX_DEPTH = 3;
const MAX_USES = 16;
/** Far more than the relative error of rounding to a `float`, or the absolute error of any library's sine. */
const SLACK = 2 ** -16;
/** More than a square can lose when it underflows. */
const TINY = 2 ** -1000;

const ANY: FloatRange = { low: -Infinity, high: Infinity, nan: true };
const NO_NUMBER = { low: Infinity, high: -Infinity };

/** Operands in each of the four orders that two floats can have. */
const ORDERS = { below: [0, 1], equal: [0, 0], above: [1, 0], unordered: [Number.NaN, 0] } as const;

type Order = keyof typeof ORDERS;

function holdsIn(order: Order, comparison: Comparison): boolean {
  const signature = { result: BOOL, operands: [DOUBLE, DOUBLE], wrapv: false };
  return OPERATORS[comparison].evaluate(ORDERS[order], signature) === 1n;
}

const hasNumber = ({ low, high }: FloatRange): boolean => low <= high;

export class FloatRanges {
  constructor(
    private readonly analyses: Analyses,
    private readonly knowledge: Knowledge,
  ) {}

  /** The answer that a comparison always gives, if there is one. */
  decide(comparison: Comparison, left: Operand, right: Operand): boolean | undefined {
    const [a, b] = [left, right].map((operand) => this.rangeOf(operand, MAX_DEPTH));
    const numbers = hasNumber(a) && hasNumber(b);
    const possible: Record<Order, boolean> = {
      below: numbers && left !== right && a.low < b.high,
      equal: numbers && a.low <= b.high && b.low <= a.high,
      above: numbers && left !== right && a.high > b.low,
      unordered: a.nan || b.nan,
    };
    const facts = left.kind === 'ssa' ? this.knowledge.factsAbout(left) : [];
    const earlier = facts.filter(({ other }) => sameOperand(other, right));
    const answers = (Object.keys(ORDERS) as Order[])
      .filter((order) => possible[order] && earlier.every((fact) => holdsIn(order, fact.comparison)))
      .map((order) => holdsIn(order, comparison));
    return answers.every((answer) => answer === answers[0]) ? answers[0] : undefined;
  }

  /** Whether a call of `signbit` finds the sign set, if that is known. It is not for a zero or a NaN. */
  signBitOf({ callee, args: [argument] }: Call): boolean | undefined {
    if (callee.kind !== 'function' || !/^__builtin_signbitf?$/.test(callee.name) || argument?.type.kind !== 'float')
      return undefined;
    const { low, high, nan } = this.rangeOf(argument as Operand, MAX_DEPTH);
    return nan || (low <= 0 && high >= 0) ? undefined : high < 0;
  }

  private rangeOf(operand: Operand, depth: number): FloatRange {
    if (operand.kind === 'float') {
      const { value } = operand;
      return Number.isNaN(value) ? { ...NO_NUMBER, nan: true } : { low: value, high: value, nan: false };
    }
    if (operand.kind !== 'ssa' || depth === 0) return ANY;
    return this.tested(operand, this.underRoots(operand, this.defined(operand, depth - 1)));
  }

  private tested(name: SsaName, untested: FloatRange): FloatRange {
    let range = untested;
    for (const { comparison, other } of this.knowledge.factsAbout(name))
      range =
        other === name ? comparedWithItself(range, comparison) : satisfying(range, comparison, this.rangeOf(other, 0));
    return range;
  }

  /** Narrows a range by what tests say of the name's square root. */
  private underRoots(name: SsaName, whole: FloatRange): FloatRange {
    const { uses } = this.analyses;
    let range = whole;
    if (uses.count(name) > MAX_USES) return range;
    uses.forEach(name, (user) => {
      const root = user.kind === 'call' && libraryName(user) === 'sqrt' && user.result && this.tested(user.result, ANY);
      if (!root || root.nan || !hasNumber(root)) return;
      const [low, high] = [Math.max(root.low, 0) ** 2 * (1 - SLACK) - TINY, root.high ** 2 * (1 + SLACK) + TINY];
      range = {
        low: Math.max(range.low, Math.min(low, Number.MAX_VALUE / 2), 0),
        high: Math.min(range.high, high),
        nan: false,
      };
    });
    return range;
  }

  private defined(name: SsaName, depth: number): FloatRange {
    const definition = this.analyses.definitions.of(name);
    const round = (value: number): number => (name.type.bits === 32 ? Math.fround(value) : value);
    if (definition?.kind === 'call') {
      const [argument] = definition.args;
      const builtin = libraryName(definition);
      return builtin && argument?.type === name.type
        ? libraryResult(builtin, this.rangeOf(argument as Operand, depth), round)
        : ANY;
    }
    if (definition?.kind !== 'assign') return ANY;
    const { operator, operands } = definition;
    const [left, right] = operands;
    if (left.type.kind !== 'float') {
      const whole = operator === 'convert' ? this.knowledge.rangeOf(left) : undefined;
      if (!whole || whole.isEmpty) return ANY;
      const [low, high] = [whole.min, whole.max].map((end) =>
        fold(operator, name.type, [intConstant(whole.type, end)], false),
      );
      return { low: Number(low?.value), high: Number(high?.value), nan: false };
    }
    const a = this.rangeOf(left, depth);
    switch (operator) {
      case 'copy':
      case 'convert':
        return { low: round(a.low), high: round(a.high), nan: a.nan };
      case 'neg':
        return { low: -a.high, high: -a.low, nan: a.nan };
      case 'abs':
        return absolute(a);
      case 'add':
      case 'sub':
      case 'mul': {
        const compute = (x: number, y: number): number => round(ARITHMETIC[operator](x, y));
        if (operator !== 'mul' || left !== right) return corners(a, this.rangeOf(right, depth), compute);
        const { low, high, nan } = absolute(a);
        return hasNumber(a) ? { low: compute(low, low), high: compute(high, high), nan } : a;
      }
      default:
        return ANY;
    }
  }
}

const ARITHMETIC = {
  add: (x: number, y: number) => x + y,
  sub: (x: number, y: number) => x - y,
  mul: (x: number, y: number) => x * y,
};

function absolute(range: FloatRange): FloatRange {
  const { low, high, nan } = range;
  return hasNumber(range) ? { low: Math.max(0, low, -high), high: Math.max(high, -low), nan } : range;
}

/** Rounding keeps the order of results, so they lie between those of the ends. An infinite operand may make a NaN. */
function corners(a: FloatRange, b: FloatRange, compute: (x: number, y: number) => number): FloatRange {
  if (![a.low, a.high, b.low, b.high].every(Number.isFinite)) return ANY;
  const results = [a.low, a.high].flatMap((x) => [compute(x, b.low), compute(x, b.high)]);
  return { low: Math.min(...results), high: Math.max(...results), nan: a.nan || b.nan };
}

/** `sqrt` for `sqrt` and `sqrtf`. */
function libraryName(call: Call): string | undefined {
  return builtinOf(call)?.name.replace(/f$/, '');
}

/** A cosine that is shifted to have a crest at `crest`. */
function wave({ low, high, nan }: FloatRange, crest: number): FloatRange {
  if (!(low <= high && low > -100 && high < 100)) return { low: -1, high: 1, nan: nan || !Number.isFinite(high - low) };
  const values = [low, high].map((end) => Math.cos(end - crest));
  // Later turns only repeat the first crest and the first trough.
  const first = Math.ceil((low - crest) / Math.PI);
  for (const turn of [first, first + 1]) if (turn * Math.PI <= high - crest) values.push(Math.cos(turn * Math.PI));
  return { low: Math.max(Math.min(...values) - SLACK, -1), high: Math.min(Math.max(...values) + SLACK, 1), nan };
}

/** Only a square root is sure to be rounded correctly. */
function libraryResult(name: string, argument: FloatRange, round: (value: number) => number): FloatRange {
  const { low, high, nan } = argument;
  switch (name) {
    case 'fabs':
      return absolute(argument);
    case 'sqrt':
      if (high < 0 || low > high) return ANY;
      return { low: round(Math.sqrt(Math.max(low, 0))), high: round(Math.sqrt(high)), nan: nan || low < 0 };
    case 'exp':
      return { low: 0, high: Infinity, nan };
    case 'sin':
      return wave(argument, Math.PI / 2);
    case 'cos':
      return wave(argument, 0);
    default:
      return ANY;
  }
}

/** The part of a range that stands in a relation to some value of another. */
function satisfying(range: FloatRange, comparison: Comparison, other: FloatRange): FloatRange {
  const [below, equal, above, unordered] = (Object.keys(ORDERS) as Order[]).map((order) => holdsIn(order, comparison));
  if (unordered && other.nan) return range;
  const nan = range.nan && unordered;
  if (!below && !equal && !above) return { ...NO_NUMBER, nan };
  return {
    low: below ? range.low : Math.max(range.low, other.low),
    high: above ? range.high : Math.min(range.high, other.high),
    nan,
  };
}

function comparedWithItself(range: FloatRange, comparison: Comparison): FloatRange {
  return { ...(holdsIn('equal', comparison) ? range : NO_NUMBER), nan: range.nan && holdsIn('unordered', comparison) };
}
