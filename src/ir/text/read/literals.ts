/** The values of number, character and string tokens. */
import { type Abi, charType, pointerTo } from '../../abi.ts';
import { plainNan, quietMask, signMask } from '../../nan.ts';
import {
  FLOAT,
  fits,
  INT32,
  INT64,
  type IntType,
  intType,
  type Type,
  UINT32,
  UINT64,
  VOID,
  wrap,
} from '../../types.ts';
import { ESCAPES, isAscii, utf8 } from '../format-literals.ts';
import type { Lexer } from './lexer.ts';
import type { Literal, NumberLiteral } from './syntax.ts';

const INTEGER = /^(0[xX][\da-fA-F]{1,32}|0b[01]{1,128}|0[0-7]{0,43}|[1-9]\d{0,38})(B|[uU]?[lL]{0,2}|[lL]{1,2}[uU])$/;
const DECIMAL_FLOAT = /^(\d*\.\d*(?:e[-+]?\d+)?|\d+e[-+]?\d+)([fl]?)$/i;
const HEX_FLOAT = /^0x([\da-f]*)\.?([\da-f]*)p([-+]?\d+)([fl]?)$/i;
const OVERFLOW_MARK = '(OVF)';

const INT128 = intType(128, true);
const UINT128 = intType(128, false);
const NATURAL_TYPES = [INT32, INT64, UINT64, INT128, UINT128];
const HEXADECIMAL_TYPES = [INT32, UINT32, ...NATURAL_TYPES.slice(1)];

/** The type of a whole number that has neither a suffix nor a context. */
export function naturalType(value: bigint, decimal = true): IntType {
  for (const type of decimal ? NATURAL_TYPES : HEXADECIMAL_TYPES) if (fits(value, type)) return type;
  return UINT128;
}

export function readNumber(lexer: Lexer, abi: Abi, at: number, negative: boolean): NumberLiteral {
  const { lexeme } = lexer;
  lexeme.literal ??= integerLiteral(lexeme.text, abi) ?? floatLiteral(lexeme.text);
  if (!lexeme.literal) lexer.fail(`'${lexeme.text.slice(0, 50)}' is not a number that optc can hold`);
  const { value, type, decimal } = lexeme.literal;
  const literal: NumberLiteral = { kind: 'number', at, value: negative ? -value : value, type, decimal };
  lexer.skipTo(lexer.followedBy(OVERFLOW_MARK) ? lexer.end + OVERFLOW_MARK.length : lexer.end);
  return literal;
}

/** `Inf`, `Nan`, or `Nan(0x4000000000007)` with the bits of its fraction. */
export function readNonFinite(lexer: Lexer, abi: Abi, at: number, negative: boolean, type: Type): NumberLiteral {
  if (!lexer.is('Inf') && !lexer.is('Nan')) lexer.expected('a number');
  const literal = { kind: 'number', at, type, decimal: true } as const;
  if (lexer.next() === 'Inf') return { ...literal, value: negative ? -Infinity : Infinity };
  if (type.kind !== 'float') return { ...literal, value: Number.NaN };
  const quiet = quietMask(type);
  let fraction: bigint | number = quiet;
  if (lexer.accept('(')) {
    if (lexer.kind !== 'number') lexer.expected('the fraction of a NaN');
    fraction = readNumber(lexer, abi, at, false).value;
    lexer.expect(')');
  }
  if (typeof fraction !== 'bigint' || fraction === 0n || fraction >= 2n * quiet)
    return lexer.fail(`${fraction} is not the fraction of a NaN of ${type.bits} bits`, at);
  return { ...literal, value: Number.NaN, nan: (negative ? signMask(type) : 0n) | (plainNan(type) ^ quiet) | fraction };
}

function integerLiteral(token: string, abi: Abi): Literal | undefined {
  const match = INTEGER.exec(token);
  if (!match) return undefined;
  const [, digits, suffix] = match;
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  if (value > UINT128.max) return undefined;
  const decimal = digits[0] !== '0';
  if (suffix === '') return { value, type: undefined, decimal };
  if (suffix === 'B') return { value, type: pointerTo(VOID, abi), decimal };

  const unsigned = /u/i.test(suffix);
  const leastBits = [32, abi.pointerBits, 64][suffix.length - Number(unsigned)];
  const holds = (type: IntType): boolean => type.bits >= leastBits && !(unsigned && type.signed) && fits(value, type);
  const type = (decimal && !unsigned ? NATURAL_TYPES : HEXADECIMAL_TYPES).find(holds) ?? UINT128;
  return { value, type, decimal };
}

function floatLiteral(token: string): Literal | undefined {
  const decimal = DECIMAL_FLOAT.exec(token);
  const match = decimal ?? HEX_FLOAT.exec(token);
  const suffix = match?.at(-1)?.toLowerCase();
  if (!match || suffix === 'l') return undefined;
  const magnitude = decimal ? Number(match[1]) : hexadecimalFloat(match[1], match[2], Number(match[3]));
  if (suffix !== 'f') return { value: magnitude, type: undefined, decimal: true };
  return { value: decimal ? nearestFloat(match[1]) : magnitude, type: FLOAT, decimal: true };
}

/** Rounding to a double first may land on a tie between two floats that the digits do not have. */
function nearestFloat(text: string): number {
  const double = Number(text);
  const rounded = Math.fround(double);
  const other = 2 * double - rounded;
  if (rounded === double || !Number.isFinite(other) || Math.fround(other) !== other) return rounded;
  const [written, tie] = [text, double.toExponential(100)].map((each) =>
    each.replace(/e.*|\./gi, '').replace(/^0+|0+$/g, ''),
  );
  if (written === tie) return rounded;
  return written > tie ? Math.max(rounded, other) : Math.min(rounded, other);
}

function hexadecimalFloat(whole: string, fraction: string, exponent: number): number {
  const scale = exponent - fraction.length * 4;
  // In two steps, since the whole scale of a subnormal is no double.
  const half = Math.trunc(scale / 2);
  return Number(BigInt(`0x0${whole}${fraction}`)) * 2 ** half * 2 ** (scale - half);
}

/** GCC prints `\x` with exactly two digits, whatever follows. */
const ESCAPE_OR_WIDE = /\\(?:x([\da-fA-F]{1,2})|([0-7]{1,3})|u([\da-fA-F]{4})|(.))|[^\0-\x7f]+/gs;

/** The bytes between a token's quotes, one character each. */
export function unquote(token: string): string {
  return token.slice(1, -1).replace(ESCAPE_OR_WIDE, (whole, hex, octal, unicode, letter: string | undefined) => {
    if (hex ?? octal) return String.fromCharCode(Number.parseInt(hex ?? octal, hex ? 16 : 8) & 0xff);
    if (unicode) return utf8(String.fromCharCode(Number.parseInt(unicode, 16)));
    return letter === undefined ? utf8(whole) : (ESCAPES.get(letter) ?? (letter === 'e' ? '\x1b' : utf8(letter)));
  });
}

/** The text that a token's bytes spell in UTF-8: for file names. */
export function unquoteText(token: string): string {
  const bytes = unquote(token);
  return isAscii(bytes) ? bytes : new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
}

export function readCharacter(lexer: Lexer, abi: Abi): NumberLiteral {
  const at = lexer.start;
  const bytes = unquote(lexer.quoted());
  if (bytes.length !== 1) lexer.fail('a character constant must hold one byte', at);
  return {
    kind: 'number',
    at,
    value: wrap(BigInt(bytes.charCodeAt(0)), charType(abi)),
    type: undefined,
    decimal: true,
  };
}
