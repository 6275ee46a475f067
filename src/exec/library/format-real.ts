/** The float conversions of `printf`, exact to the last digit and rounded to even. */
import { divideToEven, splitDouble } from './exact.ts';

/** The digits of `magnitude * 10^places`, rounded to a whole number. */
function scaledDigits(magnitude: number, places: number): string {
  const { mantissa, exponent } = splitDouble(magnitude);
  const numerator = (mantissa << BigInt(Math.max(exponent, 0))) * 10n ** BigInt(Math.max(places, 0));
  const denominator = (1n << BigInt(Math.max(-exponent, 0))) * 10n ** BigInt(Math.max(-places, 0));
  return divideToEven(numerator, denominator).toString();
}

function withPoint(digits: string, places: number, forcePoint: boolean): string {
  const padded = digits.padStart(places + 1, '0');
  const whole = padded.length - places;
  return `${padded.slice(0, whole)}${places > 0 || forcePoint ? '.' : ''}${padded.slice(whole)}`;
}

/** `places + 1` significant digits, and the power of ten of the first. */
function significant(magnitude: number, places: number): { digits: string; power: number } {
  if (magnitude === 0) return { digits: '0', power: 0 };
  // The logarithm may be one off, and rounding may carry, so start low.
  for (let power = Math.floor(Math.log10(magnitude)) - 1; ; power++) {
    const digits = scaledDigits(magnitude, places - power);
    if (digits.length <= places + 1) return { digits, power };
  }
}

const signed = (power: number, width: number): string =>
  `${power < 0 ? '-' : '+'}${String(Math.abs(power)).padStart(width, '0')}`;

function scientific(magnitude: number, places: number, forcePoint: boolean): string {
  const { digits, power } = significant(magnitude, places);
  return `${withPoint(digits, places, forcePoint)}e${signed(power, 2)}`;
}

function general(magnitude: number, precision: number, alternate: boolean): string {
  const places = Math.max(precision, 1) - 1;
  const { digits, power } = significant(magnitude, places);
  // When rounding carries a number into the exponent form, glibc forgets the zeros that `#` asks for.
  if (power === places + 1 && magnitude < 10 ** power) return scientific(magnitude, 0, alternate);
  const text =
    power < -4 || power > places
      ? scientific(magnitude, places, alternate)
      : withPoint(digits, places - power, alternate);
  return alternate ? text : text.replace(/(\.\d*[1-9])0*(?=e|$)|\.0*(?=e|$)/, '$1');
}

function hexadecimal(magnitude: number, precision: number | undefined, forcePoint: boolean): string {
  const { mantissa, exponent } = splitDouble(magnitude);
  const shortest = mantissa.toString(16).padStart(14, '0').slice(1).replace(/0+$/, '').length;
  const places = precision ?? shortest;
  const digits = divideToEven(mantissa << BigInt(places * 4), 1n << 52n).toString(16);
  return `${withPoint(digits, places, forcePoint)}p${signed(magnitude === 0 ? 0 : exponent + 52, 1)}`;
}

/** In lower case, without the sign or the `0x` of `%a`. */
export function formatReal(
  magnitude: number,
  style: string,
  precision: number | undefined,
  alternate: boolean,
): string {
  if (!Number.isFinite(magnitude)) return Number.isNaN(magnitude) ? 'nan' : 'inf';
  if (style === 'a') return hexadecimal(magnitude, precision, alternate);
  const places = precision ?? 6;
  if (style === 'f') return withPoint(scaledDigits(magnitude, places), places, alternate);
  return style === 'e' ? scientific(magnitude, places, alternate) : general(magnitude, places, alternate);
}
