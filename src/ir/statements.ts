/**
 * Statements, PHIs and terminators, with their constructors. Build them through the constructors: objects of one
 * kind then share one shape, which the passes' speed rests on. An object appears at most once in a function.
 */
import type { Location } from './errors.ts';
import type { Operand, Reference, SsaName } from './operands.ts';
import type { Comparison, Operator, Signature } from './operators.ts';
import type { AliasTag } from './tags.ts';
import type { FunctionType, ScalarType } from './types.ts';

/** A block's index in its function's `blocks`. */
export type BlockId = number;

export type Statement = Assign | AddressOf | Load | Store | Copy | Clear | Clobber | Call;
export type Terminator = Goto | Branch | Switch | Return | Unreachable;
export type Instruction = Phi | Statement | Terminator;

interface Located {
  readonly location: Location | undefined;
}

/** `x = a + b`. Touches no memory. */
export interface Assign extends Located {
  readonly kind: 'assign';
  readonly result: SsaName;
  readonly operator: Operator;
  readonly operands: readonly Operand[];
}

/** `x = &p->a[i]`. Touches no memory. */
export interface AddressOf extends Located {
  readonly kind: 'address-of';
  readonly result: SsaName;
  readonly reference: Reference;
}

export interface Load extends Located {
  readonly kind: 'load';
  readonly result: SsaName;
  readonly source: Reference;
  readonly volatile: boolean;
  /** It holds only where the load stands. A load that may run where the original would not must have none. */
  readonly tag?: AliasTag;
}

export interface Store extends Located {
  readonly kind: 'store';
  readonly target: Reference;
  readonly value: Operand;
  readonly volatile: boolean;
  /** Bypasses the cache; other threads may see it late unless a fence follows. */
  readonly nonTemporal: boolean;
  readonly tag?: AliasTag;
}

/** `a = b` on aggregates of one size. All of the source is read before any of the target is written. */
export interface Copy extends Located {
  readonly kind: 'copy';
  readonly target: Reference;
  readonly source: Reference;
  readonly volatile: boolean;
}

/** `a = {}`: zeroes every byte. */
export interface Clear extends Located {
  readonly kind: 'clear';
  readonly target: Reference;
  readonly volatile: boolean;
}

/** `a ={v} {CLOBBER}`: the bytes become uninitialized. It emits no code. */
export interface Clobber extends Located {
  readonly kind: 'clobber';
  readonly target: Reference;
  /** Pointers to the variable that callees have kept may not be used again, so its room can serve another. */
  readonly endOfLife: boolean;
}

/** Aggregates are passed and returned as references, and copied. Unmentioned results are dropped. */
export interface Call extends Located {
  readonly kind: 'call';
  readonly result: SsaName | undefined;
  /** Where an aggregate result is written, after the callee has returned. */
  readonly target: Reference | undefined;
  readonly callee: Operand;
  /** The type that the callee is called at. */
  readonly signature: FunctionType;
  readonly args: readonly (Operand | Reference)[];
}

export interface Phi extends Located {
  readonly kind: 'phi';
  readonly result: SsaName;
  /** One for each predecessor block, in ascending order of `from`. */
  readonly incoming: readonly Incoming[];
}

export interface Incoming {
  readonly from: BlockId;
  readonly value: Operand;
}

export interface Goto extends Located {
  readonly kind: 'goto';
  readonly to: BlockId;
}

export interface Branch extends Located {
  readonly kind: 'branch';
  readonly comparison: Comparison;
  readonly left: Operand;
  readonly right: Operand;
  readonly ifTrue: BlockId;
  readonly ifFalse: BlockId;
  /** The probability of taking `ifTrue`, from 0 to 1. */
  readonly probability: number | undefined;
}

export interface Switch extends Located {
  readonly kind: 'switch';
  readonly operand: Operand;
  /** Ascending and disjoint. */
  readonly cases: readonly Case[];
  readonly otherwise: BlockId;
  readonly otherwiseProbability: number | undefined;
}

/** Labels lie in the operand's promoted type. Those outside the operand's own type match nothing. */
export interface Case {
  readonly low: bigint;
  readonly high: bigint;
  readonly to: BlockId;
  readonly probability: number | undefined;
}

/** With no value, a function that has a result returns uninitialized data. */
export interface Return extends Located {
  readonly kind: 'return';
  readonly value: Operand | Reference | undefined;
}

/** `__builtin_unreachable ()`, which also ends a block after a call that does not return. */
export interface Unreachable extends Located {
  readonly kind: 'unreachable';
}

export function assign(result: SsaName, operator: Operator, operands: readonly Operand[], location?: Location): Assign {
  return { kind: 'assign', location, result, operator, operands };
}

export function addressOf(result: SsaName, reference: Reference, location?: Location): AddressOf {
  return { kind: 'address-of', location, result, reference };
}

export function load(result: SsaName, source: Reference, location?: Location, volatile = false, tag?: AliasTag): Load {
  return { kind: 'load', location, result, source, volatile, tag };
}

/** The statement as it must be when it is moved or copied to where it may not have run. */
export function speculated<Moved extends Statement>(statement: Moved): Moved {
  if (statement.kind !== 'load' || !statement.tag) return statement;
  return load(statement.result, statement.source, statement.location, statement.volatile) as Moved;
}

export function store(
  target: Reference,
  value: Operand,
  location?: Location,
  volatile = false,
  nonTemporal = false,
  tag?: AliasTag,
): Store {
  return { kind: 'store', location, target, value, volatile, nonTemporal, tag };
}

export function copy(target: Reference, source: Reference, location?: Location, volatile = false): Copy {
  return { kind: 'copy', location, target, source, volatile };
}

export function clear(target: Reference, location?: Location, volatile = false): Clear {
  return { kind: 'clear', location, target, volatile };
}

export function clobber(target: Reference, endOfLife: boolean, location?: Location): Clobber {
  return { kind: 'clobber', location, target, endOfLife };
}

export function call(
  destination: SsaName | Reference | undefined,
  callee: Operand,
  signature: FunctionType,
  args: Call['args'],
  location?: Location,
): Call {
  const result = destination?.kind === 'ssa' ? destination : undefined;
  const target = destination?.kind === 'ssa' ? undefined : destination;
  return { kind: 'call', location, result, target, callee, signature, args };
}

export function phi(result: SsaName, incoming: readonly Incoming[], location?: Location): Phi {
  return { kind: 'phi', location, result, incoming };
}

export function goto(to: BlockId, location?: Location): Goto {
  return { kind: 'goto', location, to };
}

export function branch(
  comparison: Comparison,
  left: Operand,
  right: Operand,
  ifTrue: BlockId,
  ifFalse: BlockId,
  location?: Location,
  probability?: number,
): Branch {
  return { kind: 'branch', location, comparison, left, right, ifTrue, ifFalse, probability };
}

export function switchOn(
  operand: Operand,
  cases: readonly Case[],
  otherwise: BlockId,
  location?: Location,
  otherwiseProbability?: number,
): Switch {
  return { kind: 'switch', location, operand, cases, otherwise, otherwiseProbability };
}

export function returning(value: Return['value'], location?: Location): Return {
  return { kind: 'return', location, value };
}

export function unreachable(location?: Location): Unreachable {
  return { kind: 'unreachable', location };
}

/** The value that a PHI takes on the edge from a predecessor. */
export function incomingValue({ incoming }: Phi, from: BlockId): Operand {
  let low = 0;
  let high = incoming.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (incoming[middle].from < from) low = middle + 1;
    else high = middle;
  }
  if (incoming[low]?.from !== from) throw new RangeError(`the PHI has no argument for block id ${from}`);
  return incoming[low].value;
}

/** The block that a switch goes to on `value`. */
export function switchTarget({ cases, otherwise }: Switch, value: bigint): BlockId {
  let low = 0;
  let high = cases.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (cases[middle].high < value) low = middle + 1;
    else high = middle;
  }
  return low < cases.length && cases[low].low <= value ? cases[low].to : otherwise;
}

/** The types at which an assignment applies its operator. It must be no copy of an opaque value. */
export function signatureOf({ result, operands }: Assign, wrapv: boolean): Signature {
  return { result: result.type as ScalarType, operands: operands.map(({ type }) => type as ScalarType), wrapv };
}
