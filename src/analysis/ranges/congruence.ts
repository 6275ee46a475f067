/** The whole numbers `residue + k * modulus`. Modulus 0 leaves one number, and modulus 1 all of them. */
import { gcd } from '../../ir/integers.ts';
export interface Congruence {
  readonly modulus: bigint;
  /** From 0 to `modulus - 1`, unless the modulus is 0. */
  readonly residue: bigint;
}

export const ANY_RESIDUE: Congruence = { modulus: 1n, residue: 0n };

export function congruence(modulus: bigint, residue: bigint): Congruence {
  if (modulus === 1n) return ANY_RESIDUE;
  return { modulus, residue: modulus === 0n ? residue : floorModulo(residue, modulus) };
}

export function floorModulo(value: bigint, modulus: bigint): bigint {
  const remainder = value % modulus;
  return remainder < 0n ? remainder + modulus : remainder;
}

/** Whether every number of `inner` is one of `outer`, whose modulus is not 0. */
export function coversResidues(outer: Congruence, inner: Congruence): boolean {
  return inner.modulus % outer.modulus === 0n && (inner.residue - outer.residue) % outer.modulus === 0n;
}

export function eitherResidue(a: Congruence, b: Congruence): Congruence {
  if (a === ANY_RESIDUE || b === ANY_RESIDUE) return ANY_RESIDUE;
  return congruence(gcd(gcd(a.modulus, b.modulus), a.residue - b.residue), a.residue);
}

/** The Chinese remainder theorem, for moduli other than 0. Undefined when no number has both residues. */
export function bothResidues(a: Congruence, b: Congruence): Congruence | undefined {
  if (a === b || b === ANY_RESIDUE) return a;
  if (a === ANY_RESIDUE) return b;
  const common = gcd(a.modulus, b.modulus);
  const distance = b.residue - a.residue;
  if (distance % common !== 0n) return undefined;
  const period = b.modulus / common;
  const steps = (distance / common) * inverse(a.modulus / common, period);
  return congruence(a.modulus * period, a.residue + a.modulus * steps);
}

function inverse(value: bigint, modulus: bigint): bigint {
  let [remainder, nextRemainder, factor, nextFactor] = [value, modulus, 1n, 0n];
  while (nextRemainder !== 0n) {
    const quotient = remainder / nextRemainder;
    [remainder, nextRemainder] = [nextRemainder, remainder - quotient * nextRemainder];
    [factor, nextFactor] = [nextFactor, factor - quotient * nextFactor];
  }
  return factor;
}

/** `a + sign * b`. */
export function addResidues(a: Congruence, b: Congruence, sign: 1n | -1n): Congruence {
  if (a === ANY_RESIDUE || b === ANY_RESIDUE) return ANY_RESIDUE;
  return congruence(gcd(a.modulus, b.modulus), a.residue + sign * b.residue);
}

export function multiplyResidues(a: Congruence, b: Congruence): Congruence {
  const modulus = gcd(a.modulus * b.modulus, gcd(a.modulus * b.residue, b.modulus * a.residue));
  return congruence(modulus, a.residue * b.residue);
}

/** What is still known after any multiple of `period` is added. */
export function residueModulo({ modulus, residue }: Congruence, period: bigint): Congruence {
  return congruence(gcd(modulus, period), residue);
}
