/** What each lane of the result is, for the operations that GCC has only on vectors. */
import type { Abi } from '../../ir/abi.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Operator } from '../../ir/operators.ts';
import { isVector, type OpaqueType, type Parts, type RegisterType } from '../../ir/types.ts';
import type { Input } from './operators.ts';
import { atom, binary, conditional, type Expression, invoke, prefix, tight } from './syntax.ts';

export type Vector = OpaqueType & { readonly parts: Parts };

type Apply = (operator: Operator, type: RegisterType, inputs: readonly Input[]) => Expression | undefined;
type LaneRule = (at: number) => Expression | undefined;

/** A value that C computes and the IR has no name for. */
const unnamed = (type: RegisterType, expression: Expression): Input => ({
  operand: { kind: 'ssa', type } as Operand,
  expression,
});

/** A scalar stands for itself in every lane. */
export function laneOf(input: Input, at: number | string): Input {
  const { type } = input.operand;
  return isVector(type) ? unnamed(type.parts.type, atom(`${tight(input.expression)}[${at}]`)) : input;
}

const REDUCTIONS: Readonly<Record<string, Operator>> = {
  ...{ PLUS: 'add', MIN: 'min', MAX: 'max', AND: 'and', IOR: 'or', XOR: 'xor' },
};
const WIDENING: Readonly<Record<string, Operator>> = { MULT: 'mul', PLUS: 'add', MINUS: 'sub', LSHIFT: 'shl' };

/** Dumps leave `VEC_` off some of these names. A rule for a scalar result ignores its lane. */
export function laneRule(
  name: string,
  type: RegisterType,
  inputs: readonly Input[],
  abi: Abi,
  apply: Apply,
): LaneRule | undefined {
  const [a, b, c] = inputs;
  const stem = name.replace(/^\.?(VEC_)?|_EXPR$/g, '');
  const lane = isVector(type) ? type.parts.type : type;
  if (stem === 'DUPLICATE') return () => a.expression;
  if (!a || !isVector(a.operand.type)) return undefined;
  const { count } = a.operand.type.parts;
  const converted = (input: Input): Input => unnamed(lane, apply('convert', lane, [input]) as Expression);

  if (stem === 'PERM') {
    return (at) => {
      const choice = laneOf(c, at).expression;
      const within = binary(choice, '&', atom(String(count - 1))).text;
      return conditional(
        binary(choice, '&', atom(String(count))),
        laneOf(b, within).expression,
        laneOf(a, within).expression,
      );
    };
  }
  if (/^PACK_(TRUNC|FIX_TRUNC|FLOAT)$/.test(stem))
    return (at) => converted(laneOf(at < count ? a : b, at % count)).expression;

  const [, widening, half] = /^(?:UNPACK(?:_FLOAT|_FIX_TRUNC)?|WIDEN_([A-Z]+))_(LO|HI|EVEN|ODD)$/.exec(stem) ?? [];
  if (half && (!widening || widening in WIDENING)) {
    const first = (half === 'LO') === (abi.byteOrder === 'little') ? 0 : count / 2;
    return (at) => {
      const source = half === 'EVEN' ? at * 2 : half === 'ODD' ? at * 2 + 1 : first + at;
      const wide = inputs.map((input) => converted(laneOf(input, source)));
      return widening ? apply(WIDENING[widening], lane, wide) : wide[0].expression;
    };
  }

  const reduction = REDUCTIONS[/^REDUC_(\w+)$/.exec(stem)?.[1] ?? ''];
  if (reduction) {
    const operator = reduction === 'add' && lane.kind === 'int' ? 'addWrapped' : reduction;
    const reduced = (from: number, length: number): Input => {
      if (length === 1) return laneOf(a, from);
      const [left, right] = [reduced(from, length / 2), reduced(from + length / 2, length / 2)];
      if (operator !== 'min' && operator !== 'max')
        return unnamed(lane, apply(operator, lane, [left, right]) as Expression);
      const test = binary(left.expression, operator === 'min' ? '<' : '>', right.expression);
      return unnamed(lane, conditional(test, left.expression, right.expression));
    };
    return () => reduced(0, count).expression;
  }

  const [, negated, sign] = /^F(N?)M([AS])$/.exec(stem) ?? [];
  if (!sign || lane.kind !== 'float') return undefined;
  return (at) => {
    const [x, y, z] = inputs.map((input) => laneOf(input, at).expression);
    const fused = lane.bits === 32 ? '__builtin_fmaf' : '__builtin_fma';
    return invoke(fused, negated ? prefix('-', x) : x, y, sign === 'S' ? prefix('-', z) : z);
  };
}
