/**
 * Uninitialized data. A change is right if, whatever that data is in the new version, some choice of it in the original
 * behaves alike. So the new version runs first, on fresh unknowns, and the original may then be given any terms at all:
 * a poor guess loses a proof, and never makes a false one.
 */

import type { BitVectors } from './bit-vectors.ts';
import type { Term } from './terms.ts';

export class Uninitialized {
  private readonly counts = new Map<string, number>();
  private readonly serials = new Map<string, number>();

  /** `changed` is given for the original. */
  constructor(
    private readonly terms: BitVectors,
    private readonly changed?: Uninitialized,
  ) {}

  /**
   * Unknowns for the next time that the thing called `key` becomes uninitialized. The original gets those that the new
   * version had at the same turn, and must make its own guess where there were none.
   */
  next(key: string): ((bits: number, operands?: readonly Term[]) => Term) | undefined {
    const count = this.counts.get(key) ?? 0;
    this.counts.set(key, count + 1);
    const turn = `${count} ${key}`;
    if (!this.changed) this.serials.set(turn, this.serials.size);
    const serial = (this.changed ?? this).serials.get(turn);
    if (serial === undefined) return undefined;
    return (bits, operands) => this.terms.symbol(`uninitialized${serial}`, bits, operands);
  }
}
