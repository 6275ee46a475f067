/**
 * Values described bit by bit: a constant, xor-ed with shifted and masked sources. The form is closed under shifts,
 * conversions, `^`, `~` and masking, so that pieces of a value add up to it again however they were cut.
 */
import { lowMask } from '../../ir/integers.ts';
import type { SsaName } from '../../ir/operands.ts';
import type { Read } from './timeline.ts';

export interface Bits {
  readonly constant: bigint;
  readonly terms: readonly BitTerm[];
}

/** A term is zero outside its mask, and the mask is positive. */
export type BitTerm = Slice<SsaName> | Slice<Read> | AndOr;

/** `(source << shift) & mask`. A negative shift goes right, and a name is extended by its own signedness. */
export interface Slice<Source> {
  readonly kind: Source extends Read ? 'memory' : 'name';
  readonly source: Source;
  readonly shift: number;
  readonly mask: bigint;
}

/** An `&` or `|` of two variable values, which a xor of slices cannot express. Both are zero outside the mask. */
export interface AndOr {
  readonly kind: 'and' | 'or';
  readonly left: Bits;
  readonly right: Bits;
  readonly mask: bigint;
}

const NO_TERMS: readonly BitTerm[] = [];
export const ZERO = constantBits(0n);

export function constantBits(constant: bigint): Bits {
  return { constant, terms: NO_TERMS };
}

export function nameBits(source: SsaName, mask: bigint): Bits {
  return mask === 0n ? ZERO : { constant: 0n, terms: [{ kind: 'name', source, shift: 0, mask }] };
}

export function memoryBits(source: Read, shift: number, mask: bigint): Bits {
  return { constant: 0n, terms: [{ kind: 'memory', source, shift, mask }] };
}

export function isAndOr(term: BitTerm): term is AndOr {
  return term.kind === 'and' || term.kind === 'or';
}

/** The bits that may be set. */
export function supportOf({ constant, terms }: Bits): bigint {
  let support = constant;
  for (const { mask } of terms) support |= mask;
  return support;
}

/** `(bits & mask) << shift`. */
export function select(bits: Bits, mask: bigint, shift = 0): Bits {
  const count = BigInt(shift);
  const constant = (bits.constant & mask) << count;
  if (bits.terms.length === 0) return constantBits(constant);
  const terms: BitTerm[] = [];
  for (const term of bits.terms) {
    const kept = (term.mask & mask) << count;
    if (kept === 0n) continue;
    if (isAndOr(term)) {
      const left = select(term.left, mask, shift);
      terms.push({ kind: term.kind, left, right: select(term.right, mask, shift), mask: kept });
    } else terms.push({ ...term, shift: term.shift + shift, mask: kept });
  }
  return { constant, terms };
}

export function xor(a: Bits, b: Bits): Bits {
  const terms = a.terms.length === 0 ? b.terms : b.terms.length === 0 ? a.terms : [...a.terms, ...b.terms];
  return { constant: a.constant ^ b.constant, terms };
}

export function and(a: Bits, b: Bits): Bits {
  if (b.terms.length === 0) return select(a, b.constant);
  if (a.terms.length === 0) return select(b, a.constant);
  const mask = supportOf(a) & supportOf(b);
  return mask === 0n ? ZERO : andOr('and', select(a, mask), select(b, mask), mask);
}

export function or(a: Bits, b: Bits): Bits {
  if (b.terms.length === 0) return xor(select(a, ~b.constant), b);
  if (a.terms.length === 0) return or(b, a);
  const inA = supportOf(a);
  const inB = supportOf(b);
  if ((inA & inB) === 0n) return xor(a, b);
  // In `x | low | high << 8` the bytes belong together, whatever the order of the operations.
  const [first] = a.terms;
  if (first.kind === 'or' && a.terms.length === 1 && a.constant === 0n) {
    if ((supportOf(first.right) & inB) === 0n) return andOr('or', first.left, xor(first.right, b), inA | inB);
    if ((supportOf(first.left) & inB) === 0n) return andOr('or', xor(first.left, b), first.right, inA | inB);
  }
  return andOr('or', a, b, inA | inB);
}

function andOr(kind: AndOr['kind'], left: Bits, right: Bits, mask: bigint): Bits {
  return { constant: 0n, terms: [{ kind, left, right, mask }] };
}

/** Here and in `swapBytes`, `bits` must fit in `width`. */
export function rotateLeft(bits: Bits, count: number, width: number): Bits {
  const staying = lowMask(width - count);
  return xor(select(bits, staying, count), select(bits, ~staying, count - width));
}

export function swapBytes(bits: Bits, width: number): Bits {
  let swapped = ZERO;
  for (let at = 0; at < width; at += 8) swapped = xor(swapped, select(bits, 0xffn << BigInt(at), width - 8 - 2 * at));
  return swapped;
}
