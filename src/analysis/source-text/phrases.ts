/** Pieces of C expressions, which know when they need parentheses, and sums of them. */
import { gcd, magnitude } from '../../ir/integers.ts';

export interface Phrase {
  readonly text: string;
  /** Higher binds tighter. */
  readonly precedence: number;
}

export const CONDITIONAL = 0;
export const PREFIX = 11;
export const POSTFIX = 12;

const LEVELS = ['|', '^', '&', '== !=', '< <= > >=', '<< >>', '+ -', '* / %'];
const PRECEDENCE = new Map(LEVELS.flatMap((level, at) => level.split(' ').map((symbol) => [symbol, at + 3])));

export const word = (text: string): Phrase => ({ text, precedence: POSTFIX });

/** The text of a phrase where one of at least `precedence` must stand. */
export function bound(phrase: Phrase, precedence: number): string {
  return phrase.precedence < precedence ? `(${phrase.text})` : phrase.text;
}

export function prefixed(prefix: string, phrase: Phrase): Phrase {
  const text = bound(phrase, PREFIX);
  // `- -x` is no decrement.
  return { text: prefix + (prefix === '-' && text[0] === '-' ? `(${text})` : text), precedence: PREFIX };
}

export function suffixed(phrase: Phrase, suffix: string): Phrase {
  return word(bound(phrase, POSTFIX) + suffix);
}

export function isInfix(symbol: string): boolean {
  return PRECEDENCE.has(symbol);
}

export function infix(left: Phrase, symbol: string, right: Phrase): Phrase {
  const precedence = PRECEDENCE.get(symbol) as number;
  // Few readers know how the bitwise operators rank, so their operands always get parentheses.
  const needed = /^([|^&]|<<|>>)$/.test(symbol) ? PREFIX : precedence;
  return { text: `${bound(left, needed)} ${symbol} ${bound(right, Math.max(needed, precedence + 1))}`, precedence };
}

export interface Term {
  readonly phrase: Phrase;
  readonly factor: bigint;
}

/** The terms keep the order of the source. */
export interface Sum {
  readonly terms: readonly Term[];
  readonly constant: bigint;
}

export const constantSum = (constant: bigint | number): Sum => ({ terms: [], constant: BigInt(constant) });
export const single = (phrase: Phrase): Sum => ({ terms: [{ phrase, factor: 1n }], constant: 0n });
export const isZero = ({ terms, constant }: Sum): boolean => terms.length === 0 && constant === 0n;

export function plus(a: Sum, b: Sum): Sum {
  return { terms: [...a.terms, ...b.terms], constant: a.constant + b.constant };
}

export function scaled({ terms, constant }: Sum, by: bigint): Sum {
  if (by === 0n) return constantSum(0);
  return { terms: terms.map(({ phrase, factor }) => ({ phrase, factor: factor * by })), constant: constant * by };
}

/** Constant factors come out of a product, so that `i * (n * 8)` can still index elements of 8 bytes. */
export function times(a: Sum, b: Sum): Sum {
  if (a.terms.length === 0) return scaled(b, a.constant);
  if (b.terms.length === 0) return scaled(a, b.constant);
  const [left, right] = [a, b].map(({ terms, constant }) => terms.reduce((g, { factor }) => gcd(g, factor), constant));
  const product = infix(phraseOf(divided(a, left).quotient), '*', phraseOf(divided(b, right).quotient));
  return scaled(single(product), left * right);
}

/** What is a multiple of `divisor`, and the rest, whose constant is not negative. */
export function divided({ terms, constant }: Sum, divisor: bigint): { quotient: Sum; rest: Sum } {
  const left = ((constant % divisor) + divisor) % divisor;
  const whole = terms.filter(({ factor }) => factor % divisor === 0n);
  return {
    quotient: {
      terms: whole.map(({ phrase, factor }) => ({ phrase, factor: factor / divisor })),
      constant: (constant - left) / divisor,
    },
    rest: { terms: terms.filter((term) => !whole.includes(term)), constant: left },
  };
}

export function phraseOf({ terms, constant }: Sum): Phrase {
  const parts = terms.map(({ phrase, factor }) => ({
    isNegative: factor < 0n,
    phrase: magnitude(factor) === 1n ? phrase : infix(phrase, '*', word(`${magnitude(factor)}`)),
  }));
  if (constant !== 0n || parts.length === 0)
    parts.push({ isNegative: constant < 0n, phrase: word(`${magnitude(constant)}`) });
  const [first] = parts.splice(
    Math.max(
      0,
      parts.findIndex(({ isNegative }) => !isNegative),
    ),
    1,
  );
  return parts.reduce(
    (sum, { isNegative, phrase }) => infix(sum, isNegative ? '-' : '+', phrase),
    first.isNegative ? prefixed('-', first.phrase) : first.phrase,
  );
}
