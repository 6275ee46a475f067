/** The formatting behind the `printf` family, as glibc does it. */
import { numberOf } from '../../ir/nan.ts';
import { DOUBLE, INT32, intType } from '../../ir/types.ts';
import type { Machine } from '../machine.ts';
import { type Argument, coerce, type Register, toValue } from '../registers.ts';
import { RUN_LIMITS, Stop } from '../stop.ts';
import { lastError } from './errors.ts';
import { formatReal } from './format-real.ts';
import { signBit } from './maths.ts';
import { readString } from './text.ts';

const DIRECTIVE = /%([-+ #0']*)(\*|\d*)(?:\.(\*|\d*))?(hh|ll|[hlqjztL]?)(.?)/gs;

interface Directive {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly length: string;
  readonly conversion: string;
}

export function format(machine: Machine, template: Register, next: () => Argument | undefined): string {
  const take = (): Argument => {
    const argument = next();
    if (!argument) throw new Stop('undefined', 'the format needs more arguments than there are');
    return argument;
  };
  const number = (digits: string): number => {
    const value = digits === '*' ? Number(integer(take(), INT32.bits, true)) : Number(digits);
    if (Math.abs(value) > RUN_LIMITS.output / 1024) throw new Stop('limit', `a format's field is too wide: ${value}`);
    return value;
  };

  const text = readString(machine.memory, template);
  let output = '';
  let end = 0;
  for (const match of text.matchAll(DIRECTIVE)) {
    const [whole, flags, widthDigits, precisionDigits, length, conversion] = match;
    output += text.slice(end, match.index);
    end = match.index + whole.length;
    const width = number(widthDigits);
    const precision = precisionDigits === undefined ? -1 : number(precisionDigits);
    const directive = {
      flags: width < 0 ? `${flags}-` : flags,
      width: Math.abs(width),
      precision: precision < 0 ? undefined : precision,
      length,
      conversion,
    };
    if (conversion === '%') output += '%';
    else if (conversion === 'm') output += pad('', lastError(machine).slice(0, directive.precision), directive, false);
    else output += convert(machine, directive, take(), output.length);
  }
  return output + text.slice(end);
}

function convert(machine: Machine, directive: Directive, argument: Argument, written: number): string {
  const { memory, module } = machine;
  const { conversion, length, precision } = directive;
  const { pointerBits } = module.abi;
  const bits = { '': 32, hh: 8, h: 16, l: pointerBits, z: pointerBits, t: pointerBits }[length] ?? 64;
  if (/[bBdiouxX]/.test(conversion))
    return formatInteger(integer(argument, bits, conversion === 'd' || conversion === 'i'), directive);
  if (/[aefg]/i.test(conversion) && length !== 'L')
    return formatFloat(coerce(argument.value, argument.type, DOUBLE) as Register, directive);
  const pointer = argument.value as Register;
  const value = (): bigint => integer(argument, pointerBits, false);
  switch (length === '' || conversion === 'n' ? conversion : '') {
    case 'c':
      return pad('', String.fromCharCode(Number(value() & 255n)), directive, false);
    case 's':
      return pad('', readString(memory, pointer, precision), directive, false);
    case 'p':
      if (value() === 0n) return pad('', '(nil)', directive, false);
      return formatInteger(value(), { ...directive, flags: `${directive.flags}#` });
    case 'n':
      memory.setBits(memory.write(pointer, bits / 8), 0, bits, BigInt(written));
      return '';
    default:
      throw new Stop('unsupported', `the interpreter's printf has no conversion '%${length}${conversion}'`);
  }
}

function integer({ type, value }: Argument, bits: number, signed: boolean): bigint {
  const wanted = intType(bits, signed);
  return toValue(coerce(value, type, wanted) as Register, wanted) as bigint;
}

function pad(prefix: string, body: string, { flags, width }: Directive, allowsZeros: boolean): string {
  if (flags.includes('-')) return (prefix + body).padEnd(width);
  if (allowsZeros && flags.includes('0')) return prefix + body.padStart(width - prefix.length, '0');
  return (prefix + body).padStart(width);
}

function signOf(negative: boolean, { flags }: Directive): string {
  if (negative) return '-';
  if (flags.includes('+')) return '+';
  return flags.includes(' ') ? ' ' : '';
}

function formatInteger(value: bigint, directive: Directive): string {
  const { conversion, precision, flags } = directive;
  const radix = { o: 8, x: 16, X: 16, p: 16, b: 2, B: 2 }[conversion] ?? 10;
  let digits = (value === 0n ? '' : (value < 0n ? -value : value).toString(radix)).padStart(precision ?? 1, '0');
  let prefix = /[dip]/.test(conversion) ? signOf(value < 0n, directive) : '';
  if (flags.includes('#') && radix === 8 && !digits.startsWith('0')) digits = `0${digits}`;
  if (flags.includes('#') && value !== 0n) prefix += { 2: '0b', 16: '0x' }[radix] ?? '';
  const text = pad(prefix, digits, directive, precision === undefined);
  return /[BX]/.test(conversion) ? text.toUpperCase() : text;
}

function formatFloat(value: Register, directive: Directive): string {
  const { conversion, precision, flags } = directive;
  const style = conversion.toLowerCase();
  const finite = Number.isFinite(value);
  const prefix = signOf(signBit(value), directive) + (style === 'a' && finite ? '0x' : '');
  const text = pad(
    prefix,
    formatReal(Math.abs(numberOf(value)), style, precision, flags.includes('#')),
    directive,
    finite,
  );
  return conversion === style ? text : text.toUpperCase();
}
