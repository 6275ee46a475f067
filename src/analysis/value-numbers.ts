/**
 * Tells when two operands hold the same value. They do when they apply one operator to operands that do, so the two
 * names in `x = a * b; y = b * a;` get one number. A PHI and a load each give a value of their own, and so does a
 * call unless the callee is `const`.
 */

import { decompose } from '../ir/access.ts';
import { isOperand, type Operand, type Reference, type SsaName, type Variable } from '../ir/operands.ts';
import { mirrorOf, type Operator } from '../ir/operators.ts';
import type { BlockId, Call, Phi, Statement } from '../ir/statements.ts';
import { formatOperand } from '../ir/text/format.ts';
import { isIntegral, type Type, typeId } from '../ir/types.ts';
import type { Analyses, Analysis } from './analyses.ts';

export const VALUE_NUMBERS: Analysis<ValueNumbers> = {
  reads: 'statements',
  compute: (analyses) => new ValueNumbers(analyses, false),
};

/** Also takes two loads from one address, and two calls with equal arguments, to give one value. That serves for a hint. */
export const LIKELY_VALUE_NUMBERS: Analysis<ValueNumbers> = {
  reads: 'statements',
  compute: (analyses) => new ValueNumbers(analyses, true),
};

/** How many definitions are followed for a whole value, and for its low bits. */
const MAX_DEPTH = 32;
const MAX_NARROWED = 8;

/** The low bits of their results depend only on the low bits of their operands. */
const TRUNCATING = new Set<Operator>(['add', 'sub', 'mul', 'neg', 'not', 'and', 'or', 'xor']);

/** Numbers are small and dense. Equal numbers mean equal values, wherever both values are available. */
export class ValueNumbers {
  private readonly ofNames: (number | undefined)[];
  private readonly ofSpellings = new Map<string | SsaName | Variable, number>();
  private readonly ofLowBits = new Map<string, number>();
  private depth = 0;

  constructor(
    private readonly analyses: Analyses,
    private readonly ignoresWrites: boolean,
  ) {
    this.ofNames = new Array<number | undefined>(analyses.fn.nameCount).fill(undefined);
  }

  of(operand: Operand): number {
    switch (operand.kind) {
      case 'ssa':
        return this.ofNames[operand.id] ?? this.ofName(operand);
      case 'int':
        return this.numbered(`${typeKey(operand.type)} ${operand.value}`);
      case 'address':
        return this.ofAddress(operand.reference);
      default:
        return this.numbered(`${typeKey(operand.type)} ${formatOperand(operand, this.analyses.abi)}`);
    }
  }

  /** The number of a statement's result, unless that is a value of its own. The statement may be a new one. */
  ofResult(statement: Statement): number | undefined {
    switch (statement.kind) {
      case 'assign':
        return this.ofOperation(statement.operator, statement.result.type, statement.operands);
      case 'address-of':
        return this.ofAddress(statement.reference);
      case 'load':
        if (!this.ignoresWrites) return undefined;
        return this.numbered(`load ${typeKey(statement.result.type)} ${this.ofAddress(statement.source)}`);
      case 'call': {
        const repeats =
          this.analyses.callees.isConstCall(statement) || (this.ignoresWrites && statement.args.length > 0);
        return repeats ? this.ofCall(statement) : undefined;
      }
      default:
        return undefined;
    }
  }

  /**
   * A number for the callee and the arguments of a call that takes and gives only registers.
   * @internal
   */
  ofCall({ callee, args, result }: Call): number | undefined {
    if (!result || !args.every(isOperand)) return undefined;
    return this.numbered(`call ${typeKey(result.type)} ${[callee, ...args].map((operand) => this.of(operand))}`);
  }

  ofOperation(operator: Operator, type: Type, operands: readonly Operand[]): number {
    if (operator === 'copy') return this.of(operands[0]);
    const numbers = operands.map((operand) => this.of(operand));
    return this.applied(operator, typeKey(type), numbers);
  }

  /**
   * The number of the low `width` bits of an integer, extended by its own signedness. A macro that stores `a + b` byte
   * by byte computes the sum for each byte, and GCC's front end narrows the first of them to `(char) a + (char) b`.
   */
  ofBits(value: Operand, width: number, depth = MAX_NARROWED): number {
    if (value.kind === 'int') return this.numbered(`${width} bits ${BigInt.asUintN(width, value.value)}`);
    const definition =
      depth > 0 && width <= value.type.bits ? this.analyses.definitions.assignmentOf(value) : undefined;
    if (!definition?.operands.every(({ type }) => isIntegral(type))) return this.of(value);
    const { operator, operands } = definition;
    if (operator === 'copy' || operator === 'convert') return this.ofBits(operands[0], width, depth - 1);
    if (!TRUNCATING.has(operator)) return this.of(value);
    const key = `${this.of(value)} ${width}`;
    const numberOf = (operand: Operand): number => this.ofBits(operand, width, depth - 1);
    const number = this.ofLowBits.get(key) ?? this.applied(operator, `${width} bits`, operands.map(numberOf));
    this.ofLowBits.set(key, number);
    return number;
  }

  /** The number of what a PHI chooses. Only PHIs of one block can share it. */
  ofPhi({ incoming }: Phi, block: BlockId): number {
    return this.numbered(`phi ${block} ${incoming.map(({ value }) => this.of(value))}`);
  }

  private numbered(spelling: string | SsaName | Variable): number {
    const number = this.ofSpellings.get(spelling) ?? this.ofSpellings.size;
    if (number === this.ofSpellings.size) this.ofSpellings.set(spelling, number);
    return number;
  }

  private ofName(name: SsaName): number {
    const definition = this.depth < MAX_DEPTH ? this.analyses.definitions.of(name) : undefined;
    this.depth++;
    const computed = definition && definition.kind !== 'phi' ? this.ofResult(definition) : undefined;
    this.depth--;
    const number = computed ?? this.numbered(name);
    this.ofNames[name.id] = number;
    return number;
  }

  /** Of two operands that may be exchanged, the one with the lower number goes first. */
  private applied(operator: Operator, type: string | number, operands: readonly number[]): number {
    const mirrored = mirrorOf(operator);
    if (mirrored && operands[0] > operands[1]) return this.applied(mirrored, type, operands.toReversed());
    let spelling = `${operator} ${type}`;
    for (const operand of operands) spelling += ` ${operand}`;
    return this.numbered(spelling);
  }

  private ofAddress(reference: Reference): number {
    const { base, terms, bitOffset, bitSize } = decompose(reference);
    let start: number;
    if (base.kind === 'string') start = this.numbered(`"${base.type.size} ${base.bytes}`);
    else start = base.kind === 'variable' ? this.numbered(base) : this.of(base);
    const indices = terms.map(({ index, stride }) => `${this.of(index)}*${stride}`);
    return this.numbered(`& ${start} ${indices} ${bitOffset} ${bitSize}`);
  }
}

/** All pointers hold their values alike. */
function typeKey(type: Type): number {
  return type.kind === 'pointer' ? -1 : typeId(type);
}
