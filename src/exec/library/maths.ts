/** `<math.h>`. The transcendental functions are the JavaScript engine's, whose last bit may differ from a native one's. */
import { numberOf, plainNan, signMask } from '../../ir/nan.ts';
import { toBits } from '../../ir/operators.ts';
import { DOUBLE, FLOAT, type FloatType, fits, INT32, INT64, type IntType, intType } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { computedNan, type Register, toRegister } from '../registers.ts';
import type { Definitions } from './entry.ts';
import { setErrno } from './errors.ts';
import { bitLength, fusedMultiplyAdd, hypotenuse, power, scale, splitDouble } from './exact.ts';
import { nanOfText } from './numbers.ts';
import { readString } from './text.ts';

/** Unlike a comparison, this sees the sign of a zero and of a NaN. */
export const signBit = (value: Register, type = DOUBLE): boolean => toBits(value, type) >= signMask(type);

function withSign(value: Register, isNegative: boolean, type: FloatType): Register {
  if (typeof value === 'number') return isNegative ? -Math.abs(value) : Math.abs(value);
  return isNegative ? value | signMask(type) : value & ~signMask(type);
}

const roundAway = (value: number): number => Math.sign(value) * Math.round(Math.abs(value));

function roundToEven(value: number): number {
  return Math.abs(value % 1) === 0.5 ? Math.sign(value) * 2 * Math.round(Math.abs(value) / 2) : Math.round(value);
}

type Compute = (x: number, y: number, type: FloatType) => number;

const UNARY: Record<string, (x: number) => number> = {
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
  round: roundAway,
  roundeven: roundToEven,
  rint: roundToEven,
  nearbyint: roundToEven,
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  exp: Math.exp,
  exp2: (x) => power(2, x, DOUBLE),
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

const BINARY: Record<string, Compute> = {
  pow: power,
  fmod: (x, y) => x % y,
  atan2: Math.atan2,
  hypot: hypotenuse,
  // Of two zeros, glibc on x86 gives the second.
  fmin: (x, y) => (Number.isNaN(y) || x < y ? x : y),
  fmax: (x, y) => (Number.isNaN(y) || x > y ? x : y),
  fdim: (x, y) => (x <= y ? 0 : x - y),
};

/** The second argument of these is an `int`. */
const SCALING: Record<string, Compute> = { ldexp: scale, scalbn: scale };

/** These give a zero only by underflow, unless their first argument is one. */
const UNDERFLOWING = /^(exp|exp2|pow|atan2|ldexp|scalbn)$/;
/** Outside their domains, glibc has these give a positive NaN on every target. */
const POSITIVE_NAN = /^(asin|acos|log10)$/;

/** Rounds the result, gives a NaN its bits, and sets `errno`. */
function checked(name: string, compute: Compute, type: FloatType): Definitions[string] {
  const underflows = UNDERFLOWING.test(name);
  return (machine: Machine, first: Register, second: Register = 0) => {
    const [x, y] = [numberOf(first), numberOf(second)];
    const result = type === FLOAT ? Math.fround(compute(x, y, type)) : compute(x, y, type);
    if (Number.isNaN(result)) {
      const isDomainError = !Number.isNaN(x) && !Number.isNaN(y);
      if (isDomainError) setErrno(machine, 'EDOM');
      if (isDomainError && POSITIVE_NAN.test(name)) return plainNan(type);
      return computedNan([first, second], type, machine.module.abi);
    }
    const isOutOfRange = Math.abs(result) === Infinity || (underflows && result === 0 && x !== 0);
    if (isOutOfRange && Number.isFinite(x) && Number.isFinite(y)) setErrno(machine, 'ERANGE');
    return result;
  };
}

function fractionAndExponent({ memory, module }: Machine, value: Register, result: Register): Register {
  const isOrdinary = typeof value === 'number' && value !== 0 && Number.isFinite(value);
  const parts = isOrdinary ? splitDouble(value) : undefined;
  const exponent = parts ? parts.exponent + bitLength(parts.mantissa) : 0;
  memory.view.setInt32(memory.write(result, 4), exponent, module.abi.byteOrder === 'little');
  return isOrdinary ? scale(value, -exponent, DOUBLE) : value;
}

/** The functions on `double`, or with the suffix `f` on `float`. */
function inWidth(type: FloatType): Definitions {
  const [suffix, x] = type === FLOAT ? ['f', 'f'] : ['', 'd'];
  const each = (functions: Record<string, Compute>, parameters: string): Definitions =>
    Object.fromEntries(
      Object.entries(functions).map(([name, compute]) => [
        `${name}${suffix}=${x}:${parameters}`,
        checked(name, compute, type),
      ]),
    );
  return {
    ...each(UNARY, x),
    ...each(BINARY, x + x),
    ...each(SCALING, `${x}i`),
    [`fabs${suffix}=${x}:${x}`]: (_: Machine, value: Register) => withSign(value, false, type),
    [`copysign${suffix}=${x}:${x}${x}`]: (_: Machine, value: Register, sign: Register) =>
      withSign(value, signBit(sign, type), type),
    [`fma${suffix}=${x}:${x}${x}${x}`]: ({ module }: Machine, a: Register, b: Register, c: Register) => {
      const result = fusedMultiplyAdd(numberOf(a), numberOf(b), numberOf(c), type);
      return Number.isNaN(result) ? computedNan([a, b, c], type, module.abi) : toRegister(result, type);
    },
    [`frexp${suffix}=${x}:${x}p`]: fractionAndExponent,
    [`modf${suffix}=${x}:${x}p`]: ({ memory }: Machine, value: Register, result: Register) => {
      const whole = typeof value === 'bigint' ? value : Math.trunc(value);
      memory.setBits(memory.write(result, type.size), 0, type.bits, toBits(whole, type));
      if (typeof value === 'bigint') return value;
      return Math.abs(value) === Infinity ? withSign(0, value < 0, type) : value % 1;
    },
    [`nan${suffix}=${x}:s`]: ({ memory }: Machine, text: Register) => nanOfText(readString(memory, text), type),
  };
}

/** What does not fit gives the least value, as on x86. */
function whole(value: number, type: IntType): Register {
  return toRegister(Number.isFinite(value) && fits(BigInt(value), type) ? value : type.min, type);
}

const long = ({ module }: Machine): IntType => intType(module.abi.pointerBits, true);

export const MATHS: Definitions = {
  ...inWidth(DOUBLE),
  ...inWidth(FLOAT),
  'lround,lroundf=l:d': (machine, value: Register) => whole(roundAway(numberOf(value)), long(machine)),
  'lrint,lrintf=l:d': (machine, value: Register) => whole(roundToEven(numberOf(value)), long(machine)),
  'llround,llroundf=q:d': (_, value: Register) => whole(roundAway(numberOf(value)), INT64),
  'llrint,llrintf=q:d': (_, value: Register) => whole(roundToEven(numberOf(value)), INT64),
  'iround,iroundf=i:d': (_, value: Register) => whole(roundAway(numberOf(value)), INT32),
  'isnan,isnanf,__isnan,__isnanf=i:d': (_, value: Register) => Number(Number.isNaN(numberOf(value))),
  'isinf,isinff,isinf_sign,__isinf,__isinff=i:d': (_, value: Register) =>
    Number(value === Infinity) - Number(value === -Infinity),
  'isfinite,finite,finitef=i:d': (_, value: Register) => Number(Number.isFinite(value)),
  'signbit,signbitf,__signbit,__signbitf=i:d': (_, value: Register) => Number(signBit(value)),
  'inf,inff,huge_val,huge_valf=d:': () => Infinity,
};
