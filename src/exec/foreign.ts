/** The foreign statements that need no arithmetic: a computed `goto`, those that only move bits, and an `asm` with no text. */
import type { Abi } from '../ir/abi.ts';
import type { Foreign } from '../ir/builtin-types.ts';
import { asmOperands, foreignOf } from '../ir/foreign.ts';
import { readBits, writeBits } from '../ir/image.ts';
import { isOperand, type Operand } from '../ir/operands.ts';
import { fromBits, toBits } from '../ir/operators.ts';
import { anyValue, type NameSource, Sequence } from '../ir/sequence.ts';
import { assign, type Statement, store } from '../ir/statements.ts';
import { compatible, fitsRegister, isIntegral, isScalar, type Type } from '../ir/types.ts';
import type { CallShape, Invoke } from './invocation.ts';
import type { Machine } from './machine.ts';
import { type Datum, toRegister, toValue } from './registers.ts';
import { Stop } from './stop.ts';

/** Bits of an argument that go into the result. Places are counted in memory order, and a later piece covers an earlier. */
interface Piece {
  readonly argument: number;
  readonly from: number;
  readonly to: number;
  readonly size: number;
}

type Layout = (shape: CallShape, args: readonly Datum[]) => Piece[];

const widthOf = (type: Type): number => (isScalar(type) ? type.bits : type.size * 8);

const sideBySide: Layout = ({ args: types }) => {
  let end = 0;
  return types.map(({ size }, argument) => {
    end += size * 8;
    return { argument, from: 0, to: end - size * 8, size: size * 8 };
  });
};

const all = (argument: number, { size }: Type, from = 0): Piece => ({ argument, from, to: 0, size: size * 8 });

const LAYOUTS = new Map<string, { readonly arity: number | undefined; readonly layout: Layout }>(
  Object.entries({
    CONSTRUCTOR: { arity: undefined, layout: sideBySide },
    COMPLEX_EXPR: { arity: 2, layout: sideBySide },
    REALPART_EXPR: { arity: 1, layout: ({ result }) => [all(0, result)] },
    IMAGPART_EXPR: { arity: 1, layout: ({ result }) => [all(0, result, result.size * 8)] },
    BIT_FIELD_REF: {
      arity: 3,
      layout: (_, [, size, from]) => [{ argument: 0, from: Number(from), to: 0, size: Number(size) }],
    },
    BIT_INSERT_EXPR: {
      arity: 3,
      layout: ({ result, args }, [, , to]) => [
        all(0, result),
        { argument: 1, from: 0, to: Number(to), size: widthOf(args[1]) },
      ],
    },
    reinterpret: { arity: 1, layout: ({ result }) => [all(0, result)] },
  }),
);

function movingBits({ module, memory: { shadow } }: Machine, shape: CallShape, layout: Layout): Invoke {
  const order = module.abi.byteOrder;
  const { result, args: types } = shape;
  const imageOf = (value: Datum, type: Type): Uint8Array => {
    if (typeof value === 'object') return value;
    const bytes = new Uint8Array(type.size);
    if (isScalar(type)) writeBits(bytes, 0, type.size * 8, toBits(toValue(value, type), type), order);
    return bytes;
  };
  return (...given) => {
    const args = given as Datum[];
    const bytes = new Uint8Array(result.size);
    for (const { argument, from, to, size } of layout(shape, args)) {
      const source = imageOf(args[argument], types[argument]);
      if (!(from >= 0 && to >= 0 && size >= 0 && from + size <= source.length * 8 && to + size <= bytes.length * 8))
        throw new Stop('undefined', 'these bits lie outside the value');
      if (shadow?.of(source)) shadow.wasUsed = true;
      writeBits(bytes, to, size, readBits(source, from, size, order), order);
    }
    return isScalar(result) ? toRegister(fromBits(readBits(bytes, 0, result.size * 8, order), result), result) : bytes;
  };
}

const findLabel: Invoke = (address, ...labels) => {
  const place = labels.indexOf(address);
  if (place < 0) throw new Stop('undefined', 'a computed goto to no label of this function');
  return place;
};

/** A lane of a mask may be narrower than a byte, and only the target knows how such lanes lie. */
const isLaidOut = (type: Type): boolean =>
  type.kind !== 'opaque' || type.parts?.of !== 'vector' || type.parts.type.bits === type.parts.type.size * 8;

/** What runs a foreign statement, if it is one of these. */
export function linkForeign(machine: Machine, foreign: Foreign, shape: CallShape): Invoke | undefined {
  if (foreign.kind === 'internal') return foreign.name === '.GOTO' ? findLabel : undefined;
  const name = foreign.kind === 'operator' ? foreign.operator : foreign.kind === 'tree-code' ? foreign.code : '';
  if (name === 'select' && shape.args[0].kind === 'int')
    return (condition, ifTrue, ifFalse) => (condition === 0 ? ifFalse : ifTrue) as Datum;
  const entry = LAYOUTS.get(name);
  const fits = entry && (entry.arity ?? shape.args.length) === shape.args.length;
  if (!fits || !isLaidOut(shape.result) || !shape.args.every(isLaidOut)) return undefined;
  return shape.result.kind === 'void' ? () => 0 : movingBits(machine, shape, entry.layout);
}

/** An `asm` with no text gives each output the input that is tied to it, leaves memory as it is, and falls through. */
export function expandEmptyAsm(statement: Statement, names: NameSource, abi: Abi): Statement[] | undefined {
  const asm = foreignOf(statement);
  if (statement.kind !== 'call' || asm?.kind !== 'asm' || asm.template.trim() !== '') return undefined;
  const { result, location } = statement;
  const { outputs, inputs } = asmOperands(statement, asm, abi);
  const sequence = new Sequence(names, location);
  const writes: Statement[] = [];
  let returned: Operand | undefined;
  for (const [place, { value: output }] of outputs.entries()) {
    const tied = inputs.find(({ constraint }) => constraint === String(place))?.value;
    if (!tied) continue;
    const { type } = output;
    const converts = compatible(tied.type, type) || (isIntegral(tied.type) && isIntegral(type));
    if (!fitsRegister(type) || !converts) return undefined;
    const value = sequence.convert(isOperand(tied) ? tied : sequence.load(tied), type);
    if (isOperand(output)) returned = value;
    else writes.push(store(output, value, location));
  }
  if (result) writes.push(assign(result, 'copy', [returned ?? anyValue(result.type, names)], location));
  return sequence.statements.concat(writes);
}
