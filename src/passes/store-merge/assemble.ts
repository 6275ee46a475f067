/** Finds cheap code for a value that is described bit by bit. */

import type { Analyses } from '../../analysis/analyses.ts';
import { VALUE_NUMBERS, type ValueNumbers } from '../../analysis/value-numbers.ts';
import { bitLength, lowestBit, lowMask } from '../../ir/integers.ts';
import type { SsaName } from '../../ir/operands.ts';
import { type IntType, intType, unsignedType } from '../../ir/types.ts';
import {
  type AndOr,
  type Bits,
  type BitTerm,
  constantBits,
  isAndOr,
  rotateLeft,
  type Slice,
  select,
  supportOf,
  swapBytes,
  xor,
} from './bits.ts';
import { converted, type Expression, given, literal, loadsIn, operation, shifted } from './expressions.ts';
import type { AccessRules } from './places.ts';
import type { Read, Timeline } from './timeline.ts';
import { displacementOf, type Fetched, LoadPlanner } from './wide-loads.ts';

/** An expression that is right within `mask`, and zero outside `support`. */
interface Part {
  readonly expression: Expression;
  readonly mask: bigint;
  readonly support: bigint;
}

export class Assembler {
  private readonly loads: LoadPlanner;

  constructor(
    private readonly analyses: Analyses,
    timeline: Timeline,
    private readonly rules: AccessRules,
  ) {
    this.loads = new LoadPlanner(analyses, timeline, rules);
  }

  /** The cheapest way found to compute `bits` as an unsigned integer of `width` bits, a power of two. */
  assemble(bits: Bits, width: number): Expression {
    const type = intType(width, false);
    if (bits.terms.length === 0) return literal(type, bits.constant);
    if (width > 8 && supportOf(bits) <= lowMask(width / 2)) return converted(this.assemble(bits, width / 2), type);
    const straight = this.rotated(bits, type);
    const swappable = width === 16 || (width > 16 && this.rules.byteSwap && width <= this.rules.maxSize * 8);
    if (straight.cost <= 1 || !swappable) return straight;
    const mirror = this.rotated(swapBytes(bits, width), type);
    return cheaper(straight, width === 16 ? shifted('rotl', mirror, 8) : operation('bswap', mirror));
  }

  /** Also tries the value as a rotation. The count is the length of the lowest stretch of bits that have one source. */
  private rotated(bits: Bits, type: IntType): Expression {
    const plain = this.direct(bits, type);
    if (plain.cost <= 1) return plain;
    const lowest = bits.terms.find(({ mask }) => (mask & 1n) === 1n);
    let stretch = 0n;
    for (const term of bits.terms) if (lowest && this.inLine(term, lowest)) stretch |= term.mask;
    const count = bitLength(stretch);
    if (count === 0 || count === type.bits) return plain;
    const unrotated = this.direct(rotateLeft(bits, type.bits - count, type.bits), type);
    return cheaper(plain, shifted('rotl', unrotated, count));
  }

  /** Masks each part, and combines the parts with `|` or `^`. */
  private direct(bits: Bits, type: IntType): Expression {
    const andOr = bits.terms.find(isAndOr);
    if (andOr) return this.throughAndOr(bits, andOr, type);
    const parts = this.partsOf(bits.terms, type);
    if (parts.length === 0) return literal(type, bits.constant);

    let variable = 0n;
    for (const { mask } of parts) variable |= mask;
    const onlySets = (bits.constant & variable) === 0n;
    const exact = onlySets ? ~bits.constant : -1n;
    let result: Expression | undefined;
    let filled = 0n;
    for (const { expression, mask, support } of parts) {
      const clean = (support & exact & ~mask) === 0n ? expression : operation('and', expression, literal(type, mask));
      result = result ? operation((filled & mask) === 0n ? 'or' : 'xor', result, clean) : clean;
      filled |= mask;
    }
    return withConstant(result as Expression, onlySets ? 'or' : 'xor', bits.constant);
  }

  /**
   * Does the `&` or `|` terms that lie side by side with one operation, which also carries the plain bits beside them.
   * For example, half of `a | b` next to the other half of `a` is `a | (b & half)`.
   */
  private throughAndOr(bits: Bits, first: AndOr, type: IntType): Expression {
    let { left, right, mask } = first;
    const others: BitTerm[] = [];
    for (const term of bits.terms.toSpliced(bits.terms.indexOf(first), 1)) {
      if (!isAndOr(term) || term.kind !== first.kind || (term.mask & mask) !== 0n) {
        others.push(term);
        continue;
      }
      const commuted = !this.alike(term.left, left) && (this.alike(term.left, right) || this.alike(term.right, left));
      left = xor(left, commuted ? term.right : term.left);
      right = xor(right, commuted ? term.left : term.right);
      mask |= term.mask;
    }
    const rest = { constant: bits.constant, terms: others };
    const beside = select(rest, ~mask);
    if (this.alike(beside, right)) [left, right] = [right, left];
    if (first.kind === 'and') right = xor(right, constantBits(supportOf(beside)));
    const combined = operation(first.kind, this.direct(xor(left, beside), type), this.direct(right, type));

    const above = select(rest, mask);
    if (above.terms.length === 0) return withConstant(combined, 'xor', above.constant);
    return operation('xor', combined, this.direct(above, type));
  }

  private alike({ terms: [a] }: Bits, { terms: [b] }: Bits): boolean {
    return a !== undefined && b !== undefined && this.inLine(a, b);
  }

  /** Whether two terms look like parts of one shifted source. This only guides choices. */
  private inLine(a: BitTerm, b: BitTerm): boolean {
    if (a.kind === 'name' && b.kind === 'name') return a.source === b.source && a.shift === b.shift;
    if (a.kind !== 'memory' || b.kind !== 'memory') return a.kind === b.kind;
    const { byteOrder } = this.analyses.abi;
    const sameAnchor = a.source.extent.anchor === b.source.extent.anchor;
    return sameAnchor && displacementOf(a, byteOrder) === displacementOf(b, byteOrder);
  }

  private partsOf(terms: readonly BitTerm[], type: IntType): Part[] {
    const inMemory = terms.filter((term): term is Slice<Read> => term.kind === 'memory');
    const named = terms.filter((term): term is Slice<SsaName> => term.kind === 'name');
    const inNames = named.length > 1 ? withCommonSources(named, this.analyses.get(VALUE_NUMBERS)) : named;
    const bySource = new Map<Fetched['source'], Fetched[]>();
    for (const slice of [...this.loads.fetch(inMemory, type.bits), ...inNames]) {
      const slices = bySource.get(slice.source) ?? [];
      const at = slices.findIndex(({ shift }) => shift === slice.shift);
      if (at < 0) slices.push(slice);
      else slices[at] = { ...slice, mask: slice.mask ^ slices[at].mask };
      bySource.set(slice.source, slices);
    }
    return [...bySource.values()].flatMap((all) => {
      const slices = all.filter(({ mask }) => mask !== 0n);
      return repeated(slices, type) ?? slices.map((slice) => positioned(slice, type));
    });
  }
}

/** Takes each slice from the widest source, among those of all the slices, that is known to hold the same bits. */
function withCommonSources(slices: readonly Slice<SsaName>[], numbers: ValueNumbers): Slice<SsaName>[] {
  const sources = slices.map(({ source }) => source).sort((a, b) => b.type.bits - a.type.bits || a.id - b.id);
  return slices.map((slice) => {
    const width = bitLength(slice.mask) - slice.shift;
    const wanted = numbers.ofBits(slice.source, width);
    return { ...slice, source: sources.find((other) => numbers.ofBits(other, width) === wanted) ?? slice.source };
  });
}

/** Of two expressions that cost the same, the one that merges loads wins. */
function cheaper(a: Expression, b: Expression): Expression {
  if (a.cost !== b.cost) return a.cost < b.cost ? a : b;
  return loadsIn(b).length > 0 && loadsIn(a).length === 0 ? b : a;
}

function withConstant(value: Expression, operator: 'or' | 'xor', constant: bigint): Expression {
  if (constant === 0n) return value;
  if (constant === value.type.max) return operation('not', value);
  return operation(operator, value, literal(value.type as IntType, constant));
}

/** Moves a slice into place, in a type that is wide enough for both its source and the result. */
function positioned({ source, shift, mask }: Fetched, type: IntType): Part {
  let value = source.kind === 'ssa' ? given(source) : source;
  const { bits, size, signed } = value.type;
  const extended = signed && bitLength(mask) - shift > bits;
  const working = intType(Math.max(type.bits, size * 8), extended);
  if (!extended && bits < working.bits) value = converted(value, unsignedType(value.type));
  value = converted(value, working);
  if (shift < 0) value = shifted('shr', value, Math.min(-shift, working.bits - 1));
  value = converted(value, type);
  if (shift > 0) value = shifted('shl', value, shift);
  return { expression: value, mask, support: ((extended ? -1n : lowMask(bits)) << BigInt(shift)) & type.max };
}

/** The same bits of one source in three or more separate places take one multiplication. */
function repeated(slices: readonly Fetched[], type: IntType): Part[] | undefined {
  if (slices.length < 3) return undefined;
  const { source, shift, mask } = slices[0];
  const place = lowestBit(mask);
  const pattern = mask >> BigInt(place);
  let factor = 0n;
  let filled = 0n;
  for (const slice of slices) {
    const at = place + slice.shift - shift;
    if (at < 0 || slice.mask !== pattern << BigInt(at) || (filled & slice.mask) !== 0n) return undefined;
    factor |= 1n << BigInt(at);
    filled |= slice.mask;
  }
  const { expression, support } = positioned({ source, shift: shift - place, mask: pattern }, type);
  const clean = support === pattern ? expression : operation('and', expression, literal(type, pattern));
  return [{ expression: operation('mul', clean, literal(type, factor)), mask: filled, support: filled }];
}
