/**
 * Operators as JavaScript expressions over registers. Only the defined cases of the common widths are spelled out
 * here. The rest, and all undefined behaviour, go to `table`: an expression that asks the operator table.
 *
 * The expressions may use the temporary `t`, and `w` for the functions of `WIDE`.
 */
import { type Comparison, isComparison, type Operator, type Signature } from '../../ir/operators.ts';
import type { IntegralType, ScalarType } from '../../ir/types.ts';
import { heldAs, type Register } from '../registers.ts';

type Operands = readonly string[];

export function literal(value: Register): string {
  if (typeof value === 'bigint') return `(${value}n)`;
  if (Object.is(value, -0)) return '(-0)';
  return value < 0 ? `(${value})` : `${value}`;
}

/** Reduces a number modulo 2^32, then to the register of a type of at most 32 bits. */
export function narrowed(code: string, type: IntegralType): string {
  const spare = 32 - type.bits;
  if (spare === 0) return `(${code})|0`;
  return type.signed ? `(${code})<<${spare}>>${spare}` : `(${code})&${type.max}`;
}

/** The whole number that a register stands for. */
export function exact(code: string, type: ScalarType): string {
  if (type.kind === 'float' || type.signed) return code;
  if (type.bits === 64) return `w.unsigned(${code})`;
  return type.bits === 32 ? `(${code}>>>0)` : code;
}

export function operation(operator: Operator, signature: Signature, operands: Operands, table: string): string {
  const { result, operands: types } = signature;
  const [a, b, c] = operands;
  if (operator === 'copy') return a;
  if (operator === 'select') return `${a}!==0?${b}:${c}`;
  if (isComparison(operator)) return `${condition(operator, types[0], a, b)}?${truth(result as IntegralType)}:0`;
  if (operator === 'min' || operator === 'max')
    return `${condition(operator === 'min' ? 'lt' : 'gt', result, a, b)}?${a}:${b}`;
  if (operator === 'convert') return conversion(a, types[0], result, table);
  if (operator === 'reinterpret')
    return result.kind === 'float' || types[0].kind === 'float' ? table : conversion(a, types[0], result, table);
  if (result.kind === 'float') return floatOperation(operator, result, a, b, table);
  if (result.bits <= 32 && types.every(({ bits }) => bits <= 32))
    return narrowArithmetic(operator, signature, operands, table) ?? narrowBits(operator, signature, operands, table);
  return result.bits === 64 ? wideOperation(operator, signature, operands, table) : table;
}

function truth(type: IntegralType): string {
  return type.signed && type.bits === 1 ? '-1' : '1';
}

const RELATIONS: Record<Comparison, (a: string, b: string) => string> = {
  eq: (a, b) => `${a}===${b}`,
  ne: (a, b) => `${a}!==${b}`,
  lt: (a, b) => `${a}<${b}`,
  le: (a, b) => `${a}<=${b}`,
  gt: (a, b) => `${a}>${b}`,
  ge: (a, b) => `${a}>=${b}`,
  uneq: (a, b) => `!(${a}<${b}||${a}>${b})`,
  ltgt: (a, b) => `(${a}<${b}||${a}>${b})`,
  unlt: (a, b) => `!(${a}>=${b})`,
  unle: (a, b) => `!(${a}>${b})`,
  ungt: (a, b) => `!(${a}<=${b})`,
  unge: (a, b) => `!(${a}<${b})`,
  ordered: (a, b) => `(${a}===${a}&&${b}===${b})`,
  unordered: (a, b) => `(${a}!==${a}||${b}!==${b})`,
};

/** A float, with every NaN as the number `NaN`. */
const asNumber = (code: string): string => `(typeof ${code}==='number'?${code}:NaN)`;

export function condition(comparison: Comparison, type: ScalarType, a: string, b: string): string {
  if (type.kind === 'float') return RELATIONS[comparison](asNumber(a), asNumber(b));
  if (comparison === 'eq' || comparison === 'ne') return RELATIONS[comparison](a, b);
  if (type.signed || type.bits !== 64) return RELATIONS[comparison](exact(a, type), exact(b, type));
  const below = comparison === 'lt' || comparison === 'ge' ? `w.below(${a},${b})` : `w.below(${b},${a})`;
  return comparison === 'lt' || comparison === 'gt' ? below : `!${below}`;
}

function rounded(code: string, type: ScalarType): string {
  return type.bits === 32 ? `Math.fround(${code})` : code;
}

function conversion(a: string, from: ScalarType, to: ScalarType, table: string): string {
  if (to.kind === 'float') {
    if (from.kind === 'float') return `typeof ${a}==='number'?${rounded(a, to)}:${table}`;
    if (from.bits <= 32) return rounded(exact(a, from), to);
    return `typeof ${a}==='number'&&${a}>=0?${rounded(a, to)}:${table}`;
  }
  if (from.kind === 'float') {
    const inRange = `(t=Math.trunc(${asNumber(a)}))>=${Math.max(Number(to.min), -(2 ** 52))}&&t<=${Math.min(Number(to.max), 2 ** 52)}`;
    return `${inRange}?${to.bits <= 32 ? 't|0' : 't+0'}:${table}`;
  }
  if (to.bits <= 32) return narrowed(from.bits <= 32 ? a : `w.low(${a})`, to);
  if (to.bits === 64 && from.bits === 64) return a;
  const held = heldAs(to);
  return from.min >= held.min && from.max <= held.max ? exact(a, from) : table;
}

function floatOperation(operator: Operator, type: ScalarType, a: string, b: string, table: string): string {
  if (operator === 'neg' || operator === 'abs')
    return `typeof ${a}==='number'?${operator === 'neg' ? '-' : 'Math.abs'}(${a}):${table}`;
  const symbol = { add: '+', sub: '-', mul: '*', div: '/' }[operator as 'add' | 'sub' | 'mul' | 'div'];
  return `(t=${rounded(asNumber(a) + symbol + asNumber(b), type)})===t?t:${table}`;
}

function narrowArithmetic(
  operator: Operator,
  { result, operands: types, wrapv }: Signature,
  [a, b]: Operands,
  table: string,
): string | undefined {
  const type = result as IntegralType;
  const x = exact(a, types[0]);
  const y = b && exact(b, types[1]);
  const fits = (code: string): string => `(t=${code})>=${type.min}&&t<=${type.max}`;
  const arithmetic = (whole: string, modular = whole): string =>
    type.signed && !wrapv ? `${fits(whole)}?t|0:${table}` : narrowed(modular, type);
  const overflows = (whole: string): string => `${fits(whole)}?0:${truth(type)}`;
  const division = (symbol: string): string =>
    `${b}===0${type.signed ? `||${b}===-1&&${a}===${type.min}` : ''}?${table}:${x}${symbol}${y}|0`;
  switch (operator) {
    case 'neg':
      return arithmetic(`0-${a}`);
    case 'abs':
      return arithmetic(`Math.abs(${x})`);
    case 'absUnsigned':
      return narrowed(`Math.abs(${a})`, type);
    case 'add':
      return arithmetic(`${a}+${b}`);
    case 'sub':
      return arithmetic(`${a}-${b}`);
    case 'mul':
      return arithmetic(`${a}*${b}`, `Math.imul(${a},${b})`);
    case 'div':
    case 'exactDiv':
      return division('/');
    case 'rem':
      return division('%');
    case 'pointerAdd':
    case 'addWrapped':
      return narrowed(`${a}+${b}`, type);
    case 'pointerDiff':
    case 'subWrapped':
      return narrowed(`${a}-${b}`, type);
    case 'mulWrapped':
      return narrowed(`Math.imul(${a},${b})`, type);
    case 'mulHigh': {
      // Each half of the product is exact as a number, though the whole may not be.
      const upper = `${x}*Math.floor(${y}/65536)+Math.floor(${x}*(${b}&65535)/65536)`;
      return narrowed(
        `Math.floor(${type.bits < 16 ? `${x}*${y}/${2 ** type.bits}` : `(${upper})/${2 ** (type.bits - 16)}`})`,
        type,
      );
    }
    case 'addOverflows':
      return overflows(`${x}+${y}`);
    case 'subOverflows':
      return overflows(`${x}-${y}`);
    case 'mulOverflows':
      return overflows(`${x}*${y}`);
    default:
      return undefined;
  }
}

function narrowBits(operator: Operator, signature: Signature, [a, b]: Operands, table: string): string {
  const type = signature.result as IntegralType;
  const { bits } = signature.operands[0];
  const digits = bits === 32 ? a : `(${a}&${2 ** bits - 1})`;
  const shift = (code: string): string =>
    Number(b) < bits ? narrowed(code, type) : `${b}>>>0<${bits}?${narrowed(code, type)}:${table}`;
  switch (operator) {
    case 'not':
      return narrowed(`~${a}`, type);
    case 'and':
      return `${a}&${b}`;
    case 'or':
      return `${a}|${b}`;
    case 'xor':
      return `${a}^${b}`;
    case 'shl':
      return shift(`${a}<<${b}`);
    case 'shr':
      return shift(`${a}${type.signed ? '>>' : '>>>'}${b}`);
    case 'rotl':
      return shift(`${a}<<${b}|${digits}>>>${bits}-${b}`);
    case 'rotr':
      return shift(`${digits}>>>${b}|${a}<<${bits}-${b}`);
    case 'bswap':
      return bits === 16 ? `(${a}&255)<<8|${a}>>8` : `${a}<<24|(${a}&65280)<<8|${a}>>8&65280|${a}>>>24`;
    case 'popcount': {
      const nibbles = `t=${digits}-(${digits}>>>1&0x55555555),t=(t&0x33333333)+(t>>>2&0x33333333)`;
      return narrowed(`${nibbles},Math.imul(t+(t>>>4)&0xf0f0f0f,0x1010101)>>>24`, type);
    }
    case 'clz':
      return narrowed(`Math.clz32(${digits})-${32 - bits}`, type);
    case 'ctz':
      return narrowed(`${a}===0?${bits}:31-Math.clz32(${a}&-${a})`, type);
    default:
      return table;
  }
}

function wideOperation(operator: Operator, signature: Signature, [a, b]: Operands, table: string): string {
  const { signed } = signature.result as IntegralType;
  const arithmetic = (name: string, left: string, right: string): string =>
    signed && !signature.wrapv ? `w.${name}Checked(${left},${right})??${table}` : `w.${name}(${left},${right})`;
  switch (operator) {
    case 'add':
    case 'sub':
    case 'mul':
      return arithmetic(operator, a, b);
    case 'neg':
      return arithmetic('sub', '0', a);
    case 'pointerAdd':
      return `w.add(${a},${b})`;
    case 'pointerDiff':
      return `w.sub(${a},${b})`;
    case 'not':
      return `w.xor(${a},-1)`;
    case 'and':
    case 'or':
    case 'xor':
      return `w.${operator}(${a},${b})`;
    case 'div':
    case 'rem':
    case 'shl':
      return `w.${operator}(${a},${b})??${table}`;
    case 'exactDiv':
      return `w.div(${a},${b})??${table}`;
    case 'shr':
      return `w.shr${signed ? 'Signed' : 'Unsigned'}(${a},${b})??${table}`;
    default:
      return table;
  }
}
