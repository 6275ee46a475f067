/** Memory as a history of writes. A read walks back through it, past whatever visibly lies elsewhere. */

import type { ByteOrder } from '../../ir/abi.ts';
import type { Module } from '../../ir/module.ts';
import type { Operand } from '../../ir/operands.ts';
import { type AliasTag, tagsConflict } from '../../ir/tags.ts';
import type { BitVectors } from './bit-vectors.ts';
import type { MemoryObject, Origin, Value } from './objects.ts';
import { constantIn, type Term, Unencodable } from './terms.ts';

/** Some bytes, whose number and offsets are terms as wide as a pointer. */
export interface Bytes {
  readonly size: Term;
  at(offset: Term): Term;
  /** The alias tag of each byte, if a tagged store writes them. */
  readonly tags?: readonly AliasTag[];
}

export type Memory =
  | { readonly kind: 'initial' }
  | { readonly kind: 'write'; readonly before: Memory; readonly target: Value; readonly bytes: Bytes }
  /** An external call, which may change all but the locals that were not among the first `escaped` to escape. */
  | { readonly kind: 'call'; readonly before: Memory; readonly world: Term; readonly escaped: number }
  | { readonly kind: 'join'; readonly condition: Term; readonly ifTrue: Memory; readonly ifFalse: Memory };

export const INITIAL: Memory = { kind: 'initial' };
export const INITIAL_BYTE = 'initial';

/** The largest constant that can be read at an unknown offset. */
const MAX_TABLE = 4096;

export class MemoryReader {
  /** The origins that unknown pointers may share, each with its place in the order of escape. */
  readonly escaped = new Map<Origin, number>();
  private joined = new Map<Memory, Map<Origin | undefined, Map<Term, Term>>>();

  constructor(
    private readonly terms: BitVectors,
    private readonly order: ByteOrder,
    private readonly pointerBits: number,
    private readonly addressIn: (address: Operand, module: Module) => Term,
  ) {}

  escape({ origin }: Value): void {
    if (!origin || this.escaped.has(origin)) return;
    this.escaped.set(origin, this.escaped.size);
    if (origin.kind === 'local') this.joined = new Map();
  }

  bytesAt(memory: Memory, { term, origin }: Value, size: Term): Bytes {
    return { size, at: (offset) => this.read(memory, { term: this.terms.add(term, offset), origin }) };
  }

  /** The bytes of a word, in memory order. */
  split(word: Term): Bytes {
    const count = word.bits / 8;
    const byte = (at: number): Term => this.terms.extract(word, 8 * (this.order === 'big' ? count - 1 - at : at), 8);
    return { size: this.terms.constant(count, this.pointerBits), at: (offset) => this.choose(offset, count, byte) };
  }

  join(bytes: Bytes, count: number): Term {
    const { terms } = this;
    const parts = Array.from({ length: count }, (_, at) => bytes.at(terms.constant(at, this.pointerBits)));
    return (this.order === 'big' ? parts.reverse() : parts).reduce((low, high) => terms.concat(high, low));
  }

  read(memory: Memory, pointer: Value): Term {
    const { terms } = this;
    const { term: address, origin } = pointer;
    if (origin?.kind === 'constant') return this.readConstant(origin, address);
    const candidates: [Term, Term][] = [];
    let byte: Term | undefined;
    for (let step = memory; !byte; ) {
      terms.spend(1);
      if (step.kind === 'initial') byte = terms.symbol(INITIAL_BYTE, 8, [address]);
      else if (step.kind === 'join') byte = this.readJoin(step, pointer);
      else {
        if (step.kind === 'call') {
          const reaches = origin?.kind !== 'local' || (this.escaped.get(origin) ?? Infinity) < step.escaped;
          if (reaches) byte = terms.symbol('left', 8, [step.world, address]);
        } else if (this.mayShare(origin, step.target.origin)) {
          const offset = terms.subtract(address, step.target.term);
          const inside = this.isBelow(offset, step.bytes.size);
          if (inside === terms.true) byte = step.bytes.at(offset);
          else if (inside !== terms.false) candidates.push([inside, step.bytes.at(offset)]);
        }
        step = step.before;
      }
    }
    return candidates.reduceRight((older, [inside, written]) => terms.ite(inside, written, older), byte);
  }

  /** Whether the byte at a pointer was last written through a tag that does not conflict with this one. */
  breaks(tag: AliasTag, memory: Memory, pointer: Value, known = new Map<Memory, Term>()): Term {
    const { terms } = this;
    const writes: [Term, Term][] = [];
    let step = memory;
    for (; step.kind === 'write'; step = step.before) {
      terms.spend(1);
      if (!this.mayShare(pointer.origin, step.target.origin)) continue;
      const { size, tags = [] } = step.bytes;
      const offset = terms.subtract(pointer.term, step.target.term);
      const clashes = (at: number): Term => (tagsConflict(tags[at], tag) ? terms.false : terms.true);
      writes.push([this.isBelow(offset, size), this.choose(offset, Math.max(1, tags.length), clashes)]);
    }
    // What a call or the caller has left counts as untagged.
    let oldest = known.get(step) ?? terms.false;
    if (step.kind === 'join' && !known.has(step)) {
      const [ifTrue, ifFalse] = [step.ifTrue, step.ifFalse].map((arm) => this.breaks(tag, arm, pointer, known));
      oldest = terms.ite(step.condition, ifTrue, ifFalse);
      known.set(step, oldest);
    }
    return writes.reduceRight((older, [inside, clashes]) => terms.ite(inside, clashes, older), oldest);
  }

  /** A few equalities serve the solver better than an inequality, since neighbouring writes then share a subtraction. */
  isBelow(offset: Term, size: Term): Term {
    const { terms } = this;
    const count = constantIn(size);
    if (count === undefined || count > 16n || offset.kind === 'constant') return terms.less(offset, size, false);
    return terms.any(
      Array.from({ length: Number(count) }, (_, at) => terms.equal(offset, terms.constant(at, size.bits))),
    );
  }

  mayShare(a: Origin | undefined, b: Origin | undefined): boolean {
    if (a === b) return true;
    if (!a || !b) return (a ?? b)?.kind !== 'local' || this.escaped.has((a ?? b) as Origin);
    return a.kind !== 'local' && b.kind !== 'local' && (a.kind === 'incoming' || b.kind === 'incoming');
  }

  private readJoin(join: Extract<Memory, { kind: 'join' }>, pointer: Value): Term {
    const byOrigin = this.joined.get(join) ?? new Map<Origin | undefined, Map<Term, Term>>();
    const known = byOrigin.get(pointer.origin) ?? new Map<Term, Term>();
    this.joined.set(join, byOrigin.set(pointer.origin, known));
    const byte =
      known.get(pointer.term) ??
      this.terms.ite(join.condition, this.read(join.ifTrue, pointer), this.read(join.ifFalse, pointer));
    known.set(pointer.term, byte);
    return byte;
  }

  private readConstant({ contents, address: start, name }: MemoryObject, address: Term): Term {
    const { terms, pointerBits } = this;
    if (!contents) return terms.symbol(INITIAL_BYTE, 8, [address]);
    const { bytes, relocations } = contents.image;
    const offset = terms.subtract(address, start);
    if (offset.kind !== 'constant' && bytes.length > MAX_TABLE)
      throw new Unencodable(`the table '${name}' is too large`);
    const byte = (at: number): Term => {
      const relocation = relocations.find(({ offset }) => offset <= at && at < offset + pointerBits / 8);
      if (!relocation) return terms.constant(bytes[at] ?? 0, 8);
      const word = this.addressIn(relocation.address, contents.module);
      return this.split(word).at(terms.constant(at - relocation.offset, pointerBits));
    };
    return this.choose(offset, bytes.length + 1, byte);
  }

  /** One of `count` bytes; the last stands for every greater offset as well. */
  private choose(offset: Term, count: number, byte: (at: number) => Term): Term {
    const { terms } = this;
    const known = constantIn(offset);
    if (known !== undefined) return byte(Math.min(Number(known), count - 1));
    let chosen = byte(count - 1);
    for (let at = count - 2; at >= 0; at--)
      chosen = terms.ite(terms.equal(offset, terms.constant(at, offset.bits)), byte(at), chosen);
    return chosen;
  }
}
