/** `strtol`, `strtod` and their kin. */
import { nanWithPayload, signMask } from '../../ir/nan.ts';
import { DOUBLE, FLOAT, type FloatType, INT64, type IntType, intType, UINT64 } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Register, toRegister } from '../registers.ts';
import { WIDE } from '../wide.ts';
import type { Definitions } from './entry.ts';
import { setErrno } from './errors.ts';
import { nearestFloat, type Rounded } from './exact.ts';
import { readString } from './text.ts';

function setEnd({ memory }: Machine, end: Register, string: Register, length: number): void {
  if (end !== 0) memory.setPointer(memory.write(end, memory.pointerSize), WIDE.add(string, length));
}

/** The whole number that a text starts with. Its `length` is 0 when there is none. C23 adds the prefix `0b`. */
function scanInteger(text: string, base: number, isC23: boolean) {
  const [start, sign] = /^[ \t-\r]*([-+]?)/.exec(text) as RegExpExecArray;
  const rest = text.slice(start.length);
  const announced = /^0x[\da-f]/i.test(rest) ? 16 : isC23 && /^0b[01]/i.test(rest) ? 2 : undefined;
  const radix = base || announced || (rest[0] === '0' ? 8 : 10);
  const first = start.length + (radix === announced ? 2 : 0);
  let at = first;
  let magnitude = 0n;
  for (; Number.parseInt(text[at] ?? '', 36) < radix; at++)
    magnitude = magnitude * BigInt(radix) + BigInt(Number.parseInt(text[at], 36));
  return { magnitude, isNegative: sign === '-', length: at === first ? 0 : at };
}

type IntegerParser = (machine: Machine, string: Register, end: Register, base: number) => Register;

function integerParser(typeIn: (machine: Machine) => IntType, isC23 = false): IntegerParser {
  return (machine, string, end, base) => {
    if (base < 0 || base === 1 || base > 36) {
      setErrno(machine, 'EINVAL');
      return 0;
    }
    const type = typeIn(machine);
    const { magnitude, isNegative, length } = scanInteger(readString(machine.memory, string), base, isC23);
    setEnd(machine, end, string, length);
    const value = isNegative ? -magnitude : magnitude;
    const isAbove = (type.signed ? value : magnitude) > type.max;
    if (!isAbove && !(type.signed && value < type.min)) return toRegister(value, type);
    setErrno(machine, 'ERANGE');
    return toRegister(isAbove ? type.max : type.min, type);
  };
}

/** The bits of `nan ("text")`. A text that is not a number gives no payload. */
export function nanOfText(text: string, type: FloatType): bigint {
  const { magnitude, length } = scanInteger(text, 0, false);
  return nanWithPayload(length === text.length && /^\d/.test(text) ? magnitude : 0n, type);
}

const HEXADECIMAL = /0x(?=\.?[\da-f])(?<digits>[\da-f]*)\.?(?<fraction>[\da-f]*)(?:p(?<exponent>[-+]?\d+))?/;
const DECIMAL = /(?=\.?\d)(?<digits>\d*)\.?(?<fraction>\d*)(?:e(?<exponent>[-+]?\d+))?/;
const NON_FINITE = /inf(?:inity)?|(?<nan>nan)(?:\((?<payload>\w*)\))?/;
const REALS = [HEXADECIMAL, DECIMAL, NON_FINITE].map(
  ({ source }) => new RegExp(`^[ \\t-\\r]*([-+]?)(?:${source})`, 'i'),
);

function roundDecimal(digits: string, exponent: number, type: FloatType): Rounded {
  // Past these bounds every number rounds as it does at them.
  const bounded = Math.max(-400 - digits.length, Math.min(400, exponent));
  const tens = 10n ** BigInt(Math.abs(bounded));
  return bounded < 0 ? nearestFloat(type, BigInt(digits), 0, tens) : nearestFloat(type, BigInt(digits) * tens, 0);
}

function parseReal(machine: Machine, string: Register, end: Register, type: FloatType): Register {
  const text = readString(machine.memory, string);
  const pattern = REALS.find((real) => real.test(text));
  const match = pattern?.exec(text);
  setEnd(machine, end, string, match?.[0].length ?? 0);
  if (!match?.groups) return 0;
  const { digits, fraction, exponent = '0', nan, payload = '' } = match.groups;
  const sign = match[1] === '-' ? -1 : 1;
  if (nan) return nanOfText(payload, type) | (sign < 0 ? signMask(type) : 0n);
  if (digits === undefined) return sign * Infinity;
  const { magnitude, underflows } =
    pattern === REALS[0]
      ? nearestFloat(type, BigInt(`0x${digits}${fraction}`), Number(exponent) - 4 * fraction.length)
      : roundDecimal(digits + fraction, Number(exponent) - fraction.length, type);
  if (underflows || magnitude === Infinity) setErrno(machine, 'ERANGE');
  return sign * magnitude;
}

const long = ({ module }: Machine): IntType => intType(module.abi.pointerBits, true);
const unsignedLong = ({ module }: Machine): IntType => intType(module.abi.pointerBits, false);
const [parseLong, parseLongLong] = [long, () => INT64].map((type) => integerParser(type));

/** From version 2.38, glibc's headers send the calls of a C23 program to names with the prefix `__isoc23_`. */
function integerParsers(prefix: string): Definitions {
  const isC23 = prefix !== '';
  return {
    [`${prefix}strtol=l:spi`]: integerParser(long, isC23),
    [`${prefix}strtoul=z:spi`]: integerParser(unsignedLong, isC23),
    [`${prefix}strtoll,${prefix}strtoimax=q:spi`]: integerParser(() => INT64, isC23),
    [`${prefix}strtoull,${prefix}strtoumax=Q:spi`]: integerParser(() => UINT64, isC23),
  };
}

export const NUMBERS: Definitions = {
  ...integerParsers(''),
  ...integerParsers('__isoc23_'),
  'atoi=i:s': (machine, string: Register) => WIDE.low(parseLong(machine, string, 0, 10)),
  'atol=l:s': (machine, string: Register) => parseLong(machine, string, 0, 10),
  'atoll=q:s': (machine, string: Register) => parseLongLong(machine, string, 0, 10),
  'atof=d:s': (machine, string: Register) => parseReal(machine, string, 0, DOUBLE),
  'strtod=d:sp': (machine, string: Register, end: Register) => parseReal(machine, string, end, DOUBLE),
  'strtof=f:sp': (machine, string: Register, end: Register) => parseReal(machine, string, end, FLOAT),
};
