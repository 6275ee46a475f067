/** Follows the bits of a value back through its definition, to the names and loads that they come from. */

import type { Analyses } from '../../analysis/analyses.ts';
import { within } from '../../analysis/polynomial.ts';
import { bitLength, isPowerOfTwo, lowMask } from '../../ir/integers.ts';
import { exactValue, type Operand, type SsaName } from '../../ir/operands.ts';
import { toBits } from '../../ir/operators.ts';
import type { Assign } from '../../ir/statements.ts';
import { type IntegralType, isIntegral } from '../../ir/types.ts';
import {
  and,
  type Bits,
  constantBits,
  memoryBits,
  nameBits,
  or,
  rotateLeft,
  select,
  supportOf,
  swapBytes,
  xor,
  ZERO,
} from './bits.ts';
import type { Timeline } from './timeline.ts';

interface Provenance {
  /**
   * One or two descriptions of the value, of which the planner takes the cheaper. The first looks into bitwise
   * operations whose results have other uses. If it met any, the second takes their results as they are.
   */
  readonly alternatives: readonly Bits[];
  /** The operations that are needed for this value alone. Copies and conversions do not count. */
  readonly operations: readonly Assign[];
}

/** One search visits at most this many definitions, and looks into this many bitwise operations with other uses. */
const MAX_STEPS = 160;
const MAX_SHARED = 4;

export class BitTracer {
  /** Sums whose operands were found to overlap. Without this, each link of a long sum would search all the others. */
  private readonly carrying = new Set<Assign>();
  private steps = 0;
  private sharedAllowed = 0;
  private operations: Assign[] = [];

  constructor(
    private readonly analyses: Analyses,
    private readonly timeline: Timeline,
  ) {}

  /** Describes the low `width` bits of a value. Undefined for an address or a computed float. */
  trace(value: Operand, width: number): Provenance | undefined {
    const source = this.analyses.definitions.throughCopies(value);
    if (source.kind === 'address' || source.kind === 'function') return undefined;
    if (source.kind === 'float')
      return { alternatives: [constantBits(toBits(exactValue(source), source.type))], operations: [] };
    if (source.kind === 'ssa' && source.type.kind === 'float') {
      const read = this.timeline.readOf(source);
      return read && { alternatives: [memoryBits(read, 0, lowMask(width))], operations: [] };
    }
    const alternatives = [this.search(value, width, MAX_SHARED)];
    if (this.sharedAllowed < MAX_SHARED) alternatives.push(this.search(value, width, 0));
    return { alternatives, operations: this.operations };
  }

  /** Describes what a statement computes, without looking into bitwise operations that have other uses. */
  traceResult(statement: Assign): Provenance {
    this.begin(0);
    const { result } = statement;
    const wanted = lowMask(result.type.bits);
    const bits = this.throughOperation(statement, wanted, false) ?? nameBits(result, wanted);
    return { alternatives: [bits], operations: [statement, ...this.operations] };
  }

  private search(value: Operand, width: number, sharedAllowed: number): Bits {
    this.begin(sharedAllowed);
    return this.bitsOf(value, lowMask(width), false) as Bits;
  }

  private begin(sharedAllowed: number): void {
    this.steps = MAX_STEPS;
    this.sharedAllowed = sharedAllowed;
    this.operations = [];
  }

  /**
   * The `wanted` bits of an integer or pointer that is no address, extended by its signedness; the others are zero.
   * `shared` says that the value is needed elsewhere too.
   */
  private bitsOf(value: Operand, wanted: bigint, shared: boolean): Bits {
    if (value.kind === 'int') return constantBits(value.value & wanted);
    const name = value as SsaName;
    const type = name.type as IntegralType;
    const own = wanted & lowMask(type.bits);
    const extension = type.signed ? wanted ^ own : 0n;
    if (own === 0n && extension === 0n) return ZERO;

    const definition = this.steps-- > 0 ? this.analyses.definitions.of(name) : undefined;
    const read = definition?.kind === 'load' && own !== 0n ? this.timeline.readOf(name) : undefined;
    if (read) return xor(memoryBits(read, 0, own), nameBits(name, extension));
    if (definition?.kind !== 'assign') return nameBits(name, own | extension);

    const isShared = shared || this.analyses.uses.count(name) > 1;
    const sign = extension === 0n ? 0n : 1n << BigInt(type.bits - 1);
    const complete = extension === 0n || keepsSign(definition);
    const before = this.operations.length;
    const bits = this.throughOperation(definition, own | (complete ? extension : sign), isShared);
    if (!bits) {
      this.operations.length = before;
      return nameBits(name, own | extension);
    }
    if (!isShared && definition.operator !== 'copy' && definition.operator !== 'convert') {
      this.operations.push(definition);
    }
    if (complete || (supportOf(bits) & sign) === 0n) return bits;
    return xor(select(bits, own), nameBits(name, extension));
  }

  private throughOperation(statement: Assign, wanted: bigint, shared: boolean): Bits | undefined {
    const { operator, operands, result } = statement;
    if (!operands.every(isTraceable)) return undefined;
    const [left, right] = operands;
    const width = result.type.bits;
    switch (operator) {
      case 'copy':
      case 'convert':
      case 'reinterpret':
        return this.bitsOf(left, wanted, shared);
      case 'not':
        return xor(this.bitsOf(left, wanted, shared), constantBits(wanted));
      case 'and':
      case 'or':
      case 'xor':
        return shared && this.sharedAllowed-- <= 0 ? undefined : this.throughBitwise(statement, wanted, shared);
      case 'add':
        return shared ? undefined : this.throughSum(statement, wanted);
      case 'bswap':
        return swapBytes(this.bitsOf(left, swapBytes(constantBits(wanted), width).constant, shared), width);
      case 'rotl':
      case 'rotr': {
        const count = shiftCount(right, width);
        if (count === undefined) return undefined;
        const leftCount = operator === 'rotl' ? count : width - count;
        const source = rotateLeft(constantBits(wanted), width - leftCount, width).constant;
        return rotateLeft(this.bitsOf(left, source, shared), leftCount, width);
      }
      default: {
        const shift = shiftOf(statement);
        if (shift === undefined) return undefined;
        return select(this.bitsOf(left, wanted >> BigInt(shift), shared), -1n, shift);
      }
    }
  }

  private throughBitwise({ operator, operands: [left, right] }: Assign, wanted: bigint, shared: boolean): Bits {
    const second = this.bitsOf(right, wanted, shared);
    if (operator === 'and') return and(this.bitsOf(left, supportOf(second), shared), second);
    return (operator === 'or' ? or : xor)(this.bitsOf(left, wanted, shared), second);
  }

  /** A sum is an `|` when no bit up to the highest wanted one can carry. */
  private throughSum(statement: Assign, wanted: bigint): Bits | undefined {
    if (this.carrying.has(statement)) return undefined;
    const low = lowMask(bitLength(wanted));
    const [a, b] = statement.operands.map((operand) => this.bitsOf(operand, low, false));
    if ((supportOf(a) & supportOf(b)) === 0n) return select(xor(a, b), wanted);
    this.carrying.add(statement);
    return undefined;
  }
}

function isTraceable(operand: Operand): boolean {
  return operand.kind === 'int' || (operand.kind === 'ssa' && isIntegral(operand.type));
}

/** Whether the operation also holds for the bits that sign extension adds to its operands and its result. */
function keepsSign({ operator, operands: [{ type: from }], result: { type } }: Assign): boolean {
  if (operator === 'convert') return isIntegral(from) && isIntegral(type) && within(from, type);
  return ['copy', 'not', 'and', 'or', 'xor', 'shr'].includes(operator);
}

function shiftCount(count: Operand, width: number): number | undefined {
  return count.kind === 'int' && count.value >= 0n && count.value < width ? Number(count.value) : undefined;
}

/** How far left the statement shifts its first operand, if it is a constant shift under any spelling. */
export function shiftOf({ operator, operands: [, right], result: { type } }: Assign): number | undefined {
  if (right?.kind !== 'int' || type.kind !== 'int') return undefined;
  if (operator === 'shl' || operator === 'shr') {
    const count = shiftCount(right, type.bits);
    return count && operator === 'shr' ? -count : count;
  }
  if (operator !== 'mul' && (operator !== 'div' || type.signed)) return undefined;
  const { value } = right;
  if (!isPowerOfTwo(value)) return undefined;
  return operator === 'mul' ? bitLength(value) - 1 : 1 - bitLength(value);
}
