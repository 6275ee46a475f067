/** One version of a function as it runs on symbolic inputs: its state, and the record of what it does. */
import type { Abi } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import type { Module } from '../../ir/module.ts';
import { exactValue, type Operand, type Reference, type SsaName, type Variable } from '../../ir/operands.ts';
import { toBits } from '../../ir/operators.ts';
import type { IntegralType, RegisterType } from '../../ir/types.ts';
import { BitVectors } from './bit-vectors.ts';
import type { Callees } from './callees.ts';
import { type Bytes, INITIAL, type Memory, MemoryReader } from './memory.ts';
import { type MemoryObject, Objects, type Origin, type Value } from './objects.ts';
import { constantIn, type Term, TRUTH } from './terms.ts';
import { Uninitialized } from './uninitialized.ts';

export interface Settings extends Callees {
  /** Treats signed arithmetic as exact, which lets a widening conversion pass through it. */
  readonly exact: boolean;
  /** External calls return and write nothing, as they do when a counterexample is replayed. */
  readonly quietCalls: boolean;
}

/** What the two versions have in common. */
export class Context {
  readonly terms = new BitVectors();
  readonly objects: Objects;
  /** Any address. What holds at the probe holds at every byte, so no formula needs a quantifier. */
  readonly probe: Term;

  constructor(
    readonly abi: Abi,
    readonly settings: Settings,
  ) {
    this.objects = new Objects(this.terms, abi);
    this.probe = this.terms.symbol('probe', abi.pointerBits);
  }
}

export interface State {
  /** The condition under which control gets here. */
  readonly guard: Term;
  readonly memory: Memory;
  /** An uninterpreted function of each event so far, in order: it must be equal only if they all are. */
  readonly world: Term;
  /** No call so far has ended the program. */
  readonly running: Term;
  /** Counts the calls so far that may have freed memory. */
  readonly epoch: Term;
}

/** Where a function's names and variables are looked up. */
export interface Scope {
  readonly module: Module;
  readonly frame: string;
  valueOfName(name: SsaName): Value;
}

export interface Span {
  readonly guard: Term;
  readonly pointer: Value;
  readonly size: Term;
  readonly epoch: Term;
}

const WORLD_BITS = 24;
const EPOCH_BITS = 18;

export class Machine {
  readonly terms: BitVectors;
  readonly reader: MemoryReader;
  state: State;
  /** Behaviour is undefined where both the guard and the condition hold. */
  readonly faults: { readonly guard: Term; readonly condition: Term }[] = [];
  /** Conditions under which a loop goes round more often than it was unrolled. */
  readonly overruns: Term[] = [];
  readonly reads: Span[] = [];
  readonly writes: Span[] = [];
  /** The writes, each widened to its run of bit-fields. */
  readonly writable: Span[] = [];
  readonly pointerLoads: { readonly address: Term; readonly value: Term }[] = [];
  readonly events: {
    readonly guard: Term;
    readonly result: Term | undefined;
    readonly type: RegisterType | undefined;
  }[] = [];

  readonly uninitialized: Uninitialized;
  /** The locals of followed calls that have returned. */
  private readonly ended = new Set<Origin | undefined>();

  /** The original's machine is given that of the changed version, which has run by then. */
  constructor(
    readonly context: Context,
    changed?: Machine,
  ) {
    const { terms, abi } = context;
    this.terms = terms;
    this.uninitialized = new Uninitialized(terms, changed?.uninitialized);
    const [world, epoch] = [terms.symbol('world', WORLD_BITS), terms.constant(0n, EPOCH_BITS)];
    this.state = { guard: terms.true, memory: INITIAL, world, running: terms.true, epoch };
    this.reader = new MemoryReader(terms, abi.byteOrder, abi.pointerBits, (address, module) => {
      const valueOfName = (): never => {
        throw new RangeError('an initializer holds an SSA name');
      };
      return this.evaluate(address, { module, frame: '', valueOfName }).term;
    });
  }

  /** The condition under which the statement in hand is executed. */
  get live(): Term {
    return this.terms.and(this.state.guard, this.state.running);
  }

  size(bytes: number): Term {
    return this.terms.constant(bytes, this.context.abi.pointerBits);
  }

  undefinedIf(condition: Term): void {
    if (condition !== this.terms.false) this.faults.push({ guard: this.live, condition });
  }

  evaluate(operand: Operand, scope: Scope): Value {
    switch (operand.kind) {
      case 'ssa':
        return scope.valueOfName(operand);
      case 'int':
      case 'float':
        return { term: this.terms.constant(toBits(exactValue(operand), operand.type), operand.type.bits) };
      case 'address':
        return this.addressOf(operand.reference, scope);
      case 'function':
        return { term: this.context.objects.ofFunction(operand.name, scope.module).address };
    }
  }

  /** The address of a reference's first byte. */
  addressOf(reference: Reference, scope: Scope): Value {
    const { terms } = this;
    const { objects } = this.context;
    const { base, terms: indices, bitOffset } = decompose(reference);
    const object =
      base.kind === 'variable' || base.kind === 'string' ? objects.of(base, scope.module, scope.frame) : undefined;
    const start = object ? { term: object.address, origin: object } : this.evaluate(base as Operand, scope);
    let term = terms.add(start.term, Math.floor(bitOffset / 8));
    for (const { index, stride } of indices) {
      const value = this.evaluate(index, scope);
      const extended = terms.resize(value.exact ?? value.term, term.bits, (index.type as IntegralType).signed);
      term = terms.add(term, terms.scale(extended, BigInt(stride)));
    }
    return { term, origin: start.origin ?? objects.holding(term) };
  }

  read(pointer: Value, size: Term): Bytes {
    this.reads.push(this.touch(pointer, size));
    return this.reader.bytesAt(this.state.memory, pointer, size);
  }

  write(target: Value, bytes: Bytes, writable = { pointer: target, size: bytes.size }): void {
    const span = this.touch(target, bytes.size);
    if (target.origin?.kind === 'constant') this.undefinedIf(this.terms.not(this.terms.isZero(bytes.size)));
    this.writes.push(span);
    this.writable.push({ ...span, ...writable });
    this.setContents(target, bytes);
  }

  /** Changes memory without accessing it. */
  setContents(target: Value, bytes: Bytes): void {
    this.state = { ...this.state, memory: { kind: 'write', before: this.state.memory, target, bytes } };
  }

  /** Without `contents` it is uninitialized. */
  startLifetime(variable: Variable, scope: Scope, contents?: Bytes): void {
    const { name, type } = variable;
    const start = this.addressOf(variable, scope);
    this.ended.delete(start.origin);
    this.setContents(start, contents ?? this.unknownBytes(`variable ${name}`, type.size) ?? this.zeros(type.size));
  }

  endLifetime(variable: Variable, scope: Scope): void {
    this.ended.add(this.addressOf(variable, scope).origin);
  }

  /** Where the new version has dropped a clobber, the best guess for the original is that the bytes stay. */
  clobber(target: Value, size: number): void {
    const bytes = this.unknownBytes(`clobber ${target.origin && 'name' in target.origin && target.origin.name}`, size);
    if (!bytes) return;
    if (target.origin?.kind === 'local') this.setContents(target, bytes);
    else this.write(target, bytes);
  }

  unknownBytes(key: string, size: number): Bytes | undefined {
    const unknown = this.uninitialized.next(key);
    return unknown && { size: this.size(size), at: (offset) => unknown(8, [offset]) };
  }

  zeros(size: number): Bytes {
    return { size: this.size(size), at: () => this.terms.constant(0n, 8) };
  }

  /** One term that stands for all of some bytes. */
  digest({ size, at }: Bytes): Term {
    const { terms } = this;
    const { probe } = this.context;
    return terms.ite(terms.less(probe, size, false), at(probe), terms.constant(0n, 8));
  }

  /** Records something that the outside sees, and returns the world after it. */
  event(name: string, observed: readonly Term[]): Term {
    const { world, running } = this.state;
    const next = this.terms.symbol(name, WORLD_BITS, [world, ...observed]);
    this.state = { ...this.state, world: this.terms.ite(running, next, world) };
    return next;
  }

  /** Whatever the outside answers in some world. */
  answerIn(world: Term, size: number): Bytes {
    return { size: this.size(size), at: (offset) => this.terms.symbol('answer', 8, [world, offset]) };
  }

  /** A call that sees all visible memory, may change any of it, and may end the program. */
  callOutside(observed: readonly Term[], returns: 'always' | 'maybe' | 'never'): Term {
    const { terms, reader } = this;
    const { probe, settings } = this.context;
    const world = this.event('call', [...observed, reader.read(this.state.memory, { term: probe })]);
    const { memory, running } = this.state;
    const comesBack =
      returns === 'maybe' ? terms.not(terms.symbol('stops', TRUTH, [world])) : terms.truth(returns === 'always');
    this.state = {
      ...this.state,
      memory: settings.quietCalls ? memory : { kind: 'call', before: memory, world, escaped: reader.escaped.size },
      running: terms.and(running, comesBack),
    };
    return world;
  }

  /** Memory that was there before the last call may be gone. */
  mayHaveFreed(): void {
    this.state = { ...this.state, epoch: this.terms.add(this.state.epoch, 1) };
  }

  /** The state where paths meet, and for each path the condition that tells it from the others. */
  merge(states: readonly State[]): { state: State; conditions: readonly Term[] } {
    const { terms } = this;
    const guards = states.map(({ guard }) => guard);
    const conditions = terms.factor(guards).rests;
    const state = states.reduceRight((other, { memory, world, running, epoch }, at) => ({
      guard: other.guard,
      memory:
        memory === other.memory
          ? memory
          : { kind: 'join', condition: conditions[at], ifTrue: memory, ifFalse: other.memory },
      world: terms.ite(conditions[at], world, other.world),
      running: terms.ite(conditions[at], running, other.running),
      epoch: terms.ite(conditions[at], epoch, other.epoch),
    }));
    return { state: { ...state, guard: terms.any(guards) }, conditions };
  }

  /** The first value whose condition holds, or else the last. */
  choose(conditions: readonly Term[], values: readonly Value[]): Value {
    if (values.every((value) => value === values[0])) return values[0];
    const { origin } = values[0];
    const agree = values.every((value) => value.origin === origin);
    if (!agree) for (const value of values) this.reader.escape(value);
    const term = values
      .map(({ term }) => term)
      .reduceRight((other, term, at) => this.terms.ite(conditions[at], term, other));
    return agree ? { term, origin } : { term };
  }

  /** Makes it undefined for an access so far to reach an object through a pointer that does not come from it. */
  keepPointersFrom(object: MemoryObject): void {
    const { terms } = this;
    for (const { guard, pointer, size } of [...this.reads, ...this.writes]) {
      if (pointer.origin && pointer.origin.kind !== 'incoming') continue;
      const startsInside = terms.and(
        this.context.objects.contains(object, pointer.term),
        terms.not(terms.isZero(size)),
      );
      const condition = terms.or(startsInside, terms.less(terms.subtract(object.address, pointer.term), size, false));
      this.faults.push({ guard, condition });
    }
  }

  /** An access that leaves a known object, or outlives it, is undefined. */
  private touch(pointer: Value, size: Term): Span {
    const { terms } = this;
    const { origin } = pointer;
    if (origin && origin.kind !== 'incoming' && origin.size !== undefined) {
      const limit = this.size(origin.size);
      const offset = terms.subtract(pointer.term, origin.address);
      const outside = terms.or(terms.less(limit, size, false), terms.less(terms.subtract(limit, size), offset, false));
      this.undefinedIf(constantIn(size) === 0n ? terms.false : terms.and(outside, terms.not(terms.isZero(size))));
    }
    if (this.ended.has(origin)) this.undefinedIf(terms.not(terms.isZero(size)));
    return { guard: this.live, pointer, size, epoch: this.state.epoch };
  }
}
