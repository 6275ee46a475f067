/** Mixes two 32-bit numbers into one that looks unrelated to both. */
export function hash(a: number, b: number): number {
  let mixed = Math.imul(a ^ (a >>> 15), 0x2c1b3c6d) + Math.imul(b + 1, 0x9e3779b1);
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x21f0aaad);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return (mixed ^ (mixed >>> 15)) >>> 0;
}

/** A stream of choices that its seed decides. */
export class Random {
  private count = 0;

  constructor(private readonly seed: number) {}

  word(): number {
    return hash(this.seed, this.count++);
  }

  /** From `low` to `high`, both included. */
  integer(low: number, high: number): number {
    return low + Math.floor((this.word() / 2 ** 32) * (high - low + 1));
  }

  bits(count: number): bigint {
    let value = 0n;
    for (let have = 0; have < count; have += 32) value = (value << 32n) | BigInt(this.word());
    return BigInt.asUintN(count, value);
  }

  chance(probability: number): boolean {
    return this.word() < probability * 2 ** 32;
  }

  pick<const T>(choices: readonly T[]): T {
    return choices[this.integer(0, choices.length - 1)];
  }

  weighted<T extends { readonly weight: number }>(choices: readonly T[]): T {
    let rest = (this.word() / 2 ** 32) * choices.reduce((sum, { weight }) => sum + weight, 0);
    for (const choice of choices) {
      rest -= choice.weight;
      if (rest < 0) return choice;
    }
    return choices[choices.length - 1];
  }

  shuffled<T>(list: readonly T[]): T[] {
    const result = list.slice();
    for (let at = result.length - 1; at > 0; at--) {
      const other = this.integer(0, at);
      [result[at], result[other]] = [result[other], result[at]];
    }
    return result;
  }
}
