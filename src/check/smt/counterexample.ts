/** Turns a solver's model, in which memory is one flat space, into objects that an interpreter can make. */
import { fromBits } from '../../ir/operators.ts';
import type { Type } from '../../ir/types.ts';
import { isScalar } from './calls.ts';
import { INITIAL_BYTE } from './memory.ts';
import type { Refinement } from './refinement.ts';
import { constantIn, subterms, type Term } from './terms.ts';

/** `object` is an index into `buffers`, or a global's name. The offset may lie outside the object. */
export interface Address {
  readonly object: number | string;
  readonly offset: number;
}

/** An integer as a value of its type, a float as its bits, or a pointer. One that points at nothing is a number. */
export type Datum = bigint | Address;

export interface Counterexample {
  /** One for each parameter; 0 for an aggregate. */
  readonly args: readonly Datum[];
  /** The sizes of the objects that pointers point into. */
  readonly buffers: readonly number[];
  /** The initial contents that matter, to be stored in this order. */
  readonly memory: readonly { readonly at: Address; readonly size: number; readonly value: Datum }[];
  /** For each external call and volatile access in turn, what it returns or reads. */
  readonly results: readonly Datum[];
}

interface Extent {
  readonly object: number | string;
  readonly start: bigint;
  end: bigint;
}

/** Accesses this near each other fall in one buffer, and a pointer this near a buffer points into it. */
const NEAR = 4096n;

/** The longest accesses to ask for, in turn. The last is as long as the interpreter can follow. */
export const ACCESS_LIMITS = [NEAR / 4n, 2n ** 20n];

/** Keeps each access short and near its parameter, and either inside a global or well away from every object. */
export function compactAccesses({ terms, indirectAccesses, context }: Refinement, longest: bigint): Term[] {
  const reach = NEAR / 4n;
  return indirectAccesses.map(({ guard, pointer: { term, origin }, size }) => {
    const from = (start: Term, low: bigint, high: bigint): Term =>
      low > high ? terms.false : terms.between(terms.subtract(term, start), low, high, true);
    const placed = context.objects.all.map((object) => {
      if (object === origin || (object.kind === 'local' && !origin)) return terms.true;
      const length = BigInt(object.size ?? 0);
      const inside =
        object.kind === 'global' ? from(object.address, 0n, length - (constantIn(size) ?? longest)) : terms.false;
      return terms.or(inside, terms.not(from(object.address, -2n * NEAR - longest, length + 2n * NEAR)));
    });
    const near = origin ? from(origin.address, -reach, reach) : terms.true;
    const mappable = context.objects.isMappable(term, longest);
    return terms.or(terms.not(guard), terms.and(near, mappable, terms.between(size, 0n, longest, false), ...placed));
  });
}

export class ModelReader {
  /** The terms whose values `read` needs. */
  readonly wanted: readonly Term[];
  private readonly mentioned: ReadonlySet<Term>;
  private readonly initialBytes: readonly Term[];
  private model: ReadonlyMap<Term, bigint> = new Map();
  private extents: readonly Extent[] = [];

  constructor(
    private readonly refinement: Refinement,
    formula: Term,
  ) {
    const { args, original, changed, indirectAccesses, context } = refinement;
    this.mentioned = new Set(subterms([formula]));
    this.initialBytes = [...this.mentioned].filter(({ kind, name }) => kind === 'symbol' && name === INITIAL_BYTE);
    const wanted = [
      ...args.filter(isScalar).map(({ term }) => term),
      ...context.objects.all.map(({ address }) => address),
      ...this.initialBytes.flatMap((byte) => [byte, byte.operands[0]]),
      ...indirectAccesses.flatMap(({ guard, pointer, size }) => [guard, pointer.term, size]),
      ...[original, changed]
        .flatMap(({ pointerLoads }) => pointerLoads)
        .flatMap(({ address, value }) => [address, value]),
      ...original.events.flatMap(({ guard, result }) => (result ? [guard, result] : [guard])),
    ];
    this.wanted = [...new Set(wanted)];
  }

  read(model: ReadonlyMap<Term, bigint>): Counterexample {
    const { args, original, before } = this.refinement;
    this.model = model;
    const globals = this.globals();
    const buffers = this.buffers(globals);
    this.extents = [...globals, ...buffers];
    return {
      args: args.map((argument, at) =>
        isScalar(argument) ? this.datum(argument.term, before.fn.parameters[at].value.type) : 0n,
      ),
      buffers: buffers.map(({ start, end }) => Number(end - start)),
      memory: this.memory(),
      results: original.events
        .filter(({ guard }) => this.modelValue(guard) !== 0n)
        .map(({ result, type }) => (result && type ? this.datum(result, type) : 0n)),
    };
  }

  private globals(): Extent[] {
    return this.refinement.context.objects.all
      .filter(
        ({ kind, name, address }) => (kind === 'global' || kind === 'constant') && name && this.mentioned.has(address),
      )
      .map(({ name, address, size }) => {
        const start = this.modelValue(address);
        return { object: name, start, end: start + (size === undefined ? NEAR : BigInt(size)) };
      });
  }

  /** A buffer ends where the original's accesses do, so that any access past them is seen to be one. */
  private buffers(globals: readonly Extent[]): Extent[] {
    const spans = this.refinement.indirectAccesses
      .filter(({ guard }) => this.modelValue(guard) !== 0n)
      .map(({ pointer, size }) => ({ start: this.modelValue(pointer.term), size: this.modelValue(size) }))
      .filter(({ start, size }) => size > 0n && !globals.some((global) => holds(global, start)))
      .sort((a, b) => Number(a.start - b.start));
    const buffers: Extent[] = [];
    for (const { start, size } of spans) {
      const last = buffers.at(-1);
      if (!last || start > last.end + NEAR) buffers.push({ object: buffers.length, start, end: start + size });
      else if (start + size > last.end) last.end = start + size;
    }
    return buffers;
  }

  private memory(): Counterexample['memory'] {
    const { original, changed, context } = this.refinement;
    const bytes = new Map(this.initialBytes.map((byte) => [this.modelValue(byte.operands[0]), this.modelValue(byte)]));
    const contents: [bigint, number, Datum][] = [...bytes].map(([address, byte]) => [address, 1, byte]);
    const size = context.abi.pointerBits / 8;
    for (const { address, value } of [...original.pointerLoads, ...changed.pointerLoads]) {
      const start = this.modelValue(address);
      const held = Array.from({ length: size }, (_, at) => bytes.get(start + BigInt(at)) ?? 0n);
      const initial = (context.abi.byteOrder === 'big' ? held : held.reverse()).reduce(
        (high, low) => (high << 8n) | low,
      );
      if (initial === this.modelValue(value)) contents.push([start, size, this.pointer(initial)]);
    }
    return contents.flatMap(([address, size, value]) => {
      const extent = this.extents.find((extent) => holds(extent, address) && holds(extent, address + BigInt(size - 1)));
      return extent ? [{ at: { object: extent.object, offset: Number(address - extent.start) }, size, value }] : [];
    });
  }

  private datum(term: Term, type: Type): Datum {
    const bits = this.modelValue(term);
    if (type.kind === 'pointer') return this.pointer(bits);
    return type.kind === 'int' ? (fromBits(bits, type) as bigint) : bits;
  }

  private pointer(address: bigint): Datum {
    const near = ({ object, start, end }: Extent): boolean =>
      typeof object === 'number' && start - NEAR <= address && address <= end + NEAR;
    const extent = this.extents.find((extent) => holds(extent, address)) ?? this.extents.find(near);
    return extent && address !== 0n ? { object: extent.object, offset: Number(address - extent.start) } : address;
  }

  private modelValue(term: Term): bigint {
    return this.model.get(term) as bigint;
  }
}

function holds({ start, end }: Extent, address: bigint): boolean {
  return start <= address && address < end;
}
