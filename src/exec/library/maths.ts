/** `<math.h>`. The transcendental functions are the JavaScript engine's, whose last bit may differ from a native one's. */
import { toBits } from '../../ir/operators.ts';
import { DOUBLE, INT32, INT64, type IntType, intType } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Register, toRegister } from '../registers.ts';
import type { Definitions } from './entry.ts';
import { setErrno } from './objects.ts';

const scratch = new DataView(new ArrayBuffer(8));

/** Unlike a comparison, this sees the sign of a zero and of a NaN. */
export function signBit(value: number): boolean {
  scratch.setFloat64(0, value);
  return scratch.getInt8(0) < 0;
}

/** A finite magnitude as `mantissa * 2^exponent`. */
export function splitDouble(value: number): { mantissa: bigint; exponent: number } {
  const bits = toBits(Math.abs(value), DOUBLE);
  const biased = Number(bits >> 52n);
  const fraction = BigInt.asUintN(52, bits);
  return { mantissa: biased === 0 ? fraction : fraction | (1n << 52n), exponent: Math.max(biased, 1) - 1075 };
}

const copySign = (value: number, sign: number): number => (signBit(value) === signBit(sign) ? value : -value);
const roundAway = (value: number): number => copySign(Math.round(Math.abs(value)), value);

function roundToEven(value: number): number {
  return Math.abs(value % 1) === 0.5 ? copySign(2 * Math.round(value / 2), value) : Math.round(value);
}

/** Scales in steps, since the power of two may not be a double when the result is. The last step rounds. */
function scale(value: number, exponent: number): number {
  const bounded = Math.max(-2200, Math.min(2200, exponent));
  const step = Math.trunc(bounded / 3);
  return value * 2 ** step * 2 ** step * 2 ** (bounded - 2 * step);
}

function fractionAndExponent({ memory, module }: Machine, value: number, result: Register): number {
  let exponent = 0;
  if (value !== 0 && Number.isFinite(value)) {
    const parts = splitDouble(value);
    exponent = parts.exponent + parts.mantissa.toString(2).length;
  }
  memory.view.setInt32(memory.write(result, 4), exponent, module.abi.byteOrder === 'little');
  return scale(value, -exponent);
}

const UNARY: Record<string, (x: number) => number> = {
  fabs: Math.abs,
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
  round: roundAway,
  rint: roundToEven,
  nearbyint: roundToEven,
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  exp: Math.exp,
  exp2: (x) => 2 ** x,
  expm1: Math.expm1,
  log: Math.log,
  log2: Math.log2,
  log10: Math.log10,
  log1p: Math.log1p,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
};

const BINARY: Record<string, (x: number, y: number) => number> = {
  pow: (x, y) => (x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y),
  fmod: (x, y) => x % y,
  atan2: Math.atan2,
  hypot: Math.hypot,
  copysign: copySign,
  fmin: (x, y) => (Number.isNaN(x) || y < x ? y : x),
  fmax: (x, y) => (Number.isNaN(x) || y > x ? y : x),
  fdim: (x, y) => (x <= y ? 0 : x - y),
};

/** These give a zero only by underflow, unless their first argument is one. */
const UNDERFLOWING = /^(exp|exp2|pow)$/;

function inBothWidths(functions: typeof BINARY, arity: number): Definitions {
  return Object.fromEntries(
    Object.entries(functions).flatMap(([name, compute]) => {
      const underflows = UNDERFLOWING.test(name);
      const checked = (machine: Machine, result: number, x: number, y: number): number => {
        if (Number.isNaN(result)) {
          if (!Number.isNaN(x) && !Number.isNaN(y)) setErrno(machine, 'EDOM');
        } else if (Math.abs(result) === Infinity || (underflows && result === 0 && x !== 0)) {
          if (Number.isFinite(x) && Number.isFinite(y)) setErrno(machine, 'ERANGE');
        }
        return result;
      };
      return [
        [
          `${name}=d:${'d'.repeat(arity)}`,
          (machine: Machine, x: number, y = 0) => checked(machine, compute(x, y), x, y),
        ],
        [
          `${name}f=f:${'f'.repeat(arity)}`,
          (machine: Machine, x: number, y = 0) => checked(machine, Math.fround(compute(x, y)), x, y),
        ],
      ];
    }),
  );
}

/** `x * y + z`, computed exactly and rounded once, to `precision` bits of which none is below 2^`least`. */
function fusedMultiplyAdd(x: number, y: number, z: number, precision: number, least: number): number {
  if (!Number.isFinite(x) || !Number.isFinite(y) || x === 0 || y === 0) return x * y + z;
  if (!Number.isFinite(z)) return z;
  const [a, b, c] = [x, y, z].map(splitDouble);
  const exponent = Math.min(a.exponent + b.exponent, c.exponent);
  const product = (a.mantissa * b.mantissa) << BigInt(a.exponent + b.exponent - exponent);
  const addend = c.mantissa << BigInt(c.exponent - exponent);
  const sum = (x < 0 === y < 0 ? product : -product) + (z < 0 ? -addend : addend);
  const magnitude = sum < 0n ? -sum : sum;
  const dropped = Math.max(magnitude.toString(2).length - precision, least - exponent, 0);
  const unit = 1n << BigInt(dropped);
  const [kept, twiceRest] = [magnitude / unit, 2n * (magnitude % unit)];
  const roundsUp = twiceRest > unit || (twiceRest === unit && kept % 2n === 1n);
  return copySign(scale(Number(roundsUp ? kept + 1n : kept), exponent + dropped), Number(sum));
}

const whole = (value: number, type: IntType): Register => toRegister(Number.isFinite(value) ? value : type.min, type);
const long = ({ module }: Machine): IntType => intType(module.abi.pointerBits, true);

export const MATHS: Definitions = {
  ...inBothWidths(UNARY, 1),
  ...inBothWidths(BINARY, 2),
  'fma=d:ddd': (_, x: number, y: number, z: number) => fusedMultiplyAdd(x, y, z, 53, -1074),
  'fmaf=f:fff': (_, x: number, y: number, z: number) => Math.fround(fusedMultiplyAdd(x, y, z, 24, -149)),
  'ldexp,scalbn=d:di': (_, value: number, exponent: number) => scale(value, exponent),
  'ldexpf,scalbnf=f:fi': (_, value: number, exponent: number) => Math.fround(scale(value, exponent)),
  'frexp=d:dp': fractionAndExponent,
  'frexpf=f:fp': fractionAndExponent,
  'modf=d:dp': ({ memory, module }, value: number, result: Register) => {
    memory.view.setFloat64(memory.write(result, 8), Math.trunc(value), module.abi.byteOrder === 'little');
    return Math.abs(value) === Infinity ? copySign(0, value) : value % 1;
  },
  'lround,lroundf=l:d': (machine, value: number) => whole(roundAway(value), long(machine)),
  'lrint,lrintf=l:d': (machine, value: number) => whole(roundToEven(value), long(machine)),
  'llround,llroundf=q:d': (_, value: number) => whole(roundAway(value), INT64),
  'llrint,llrintf=q:d': (_, value: number) => whole(roundToEven(value), INT64),
  'iround,iroundf=i:d': (_, value: number) => whole(roundAway(value), INT32),
  'isnan,isnanf,__isnan,__isnanf=i:d': (_, value: number) => Number(Number.isNaN(value)),
  'isinf,isinff,isinf_sign,__isinf,__isinff=i:d': (_, value: number) =>
    Math.abs(value) === Infinity ? Math.sign(value) : 0,
  'isfinite,finite,finitef=i:d': (_, value: number) => Number(Number.isFinite(value)),
  'signbit,signbitf,__signbit,__signbitf=i:d': (_, value: number) => Number(signBit(value)),
  'nan,nanf=d:s': () => Number.NaN,
  'inf,inff,huge_val,huge_valf=d:': () => Infinity,
};
