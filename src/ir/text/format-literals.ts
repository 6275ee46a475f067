import { plainNan, quietMask, signMask } from '../nan.ts';
import type { FloatConstant } from '../operands.ts';
import type { FloatType } from '../types.ts';

/** The character that each letter stands for after a backslash. */
export const ESCAPES: ReadonlyMap<string, string> = new Map(
  Object.entries({ a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r', '"': '"', '\\': '\\' }),
);

const ESCAPE_LETTERS = new Map([...ESCAPES].map(([letter, character]) => [character, letter]));

export const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text);

/** One character for each byte of the text in UTF-8. */
export function utf8(text: string): string {
  if (isAscii(text)) return text;
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('');
}

/** A string literal, from one character a byte. */
export function quote(bytes: string): string {
  const escaped = bytes.replace(/[^ -~]|["\\]/g, (byte) => {
    return `\\${ESCAPE_LETTERS.get(byte) ?? `x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`}`;
  });
  return `"${escaped}"`;
}

/** `Nan`, with its sign, and with its fraction in brackets unless that is the quiet bit alone. */
export function formatNan(bits: bigint, type: FloatType): string {
  const fraction = bits & (2n * quietMask(type) - 1n);
  return `${bits & signMask(type) ? '-' : ''}Nan${fraction === quietMask(type) ? '' : `(0x${fraction.toString(16)})`}`;
}

/** The fewest digits that read back as the same number, in GCC's form: `1.5e+0`. */
export function formatFloat({ type, value, nan }: FloatConstant): string {
  if (Number.isNaN(value)) return formatNan(nan ?? plainNan(type), type);
  if (!Number.isFinite(value)) return value > 0 ? 'Inf' : '-Inf';
  if (value === 0) return Object.is(value, 0) ? '0.0' : '-0.0';
  let text = value.toExponential();
  for (let digits = 8; type.bits === 32 && digits >= 0; digits--) {
    const shorter = value.toExponential(digits);
    if (Math.fround(Number(shorter)) === value) text = shorter;
  }
  return text.includes('.') ? text : text.replace('e', '.0e');
}
