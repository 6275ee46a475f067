import {
  type Alias,
  atSameAnchor,
  covers,
  type Extent,
  isWriteOnly,
  type MemoryEffects,
  mayOverlap,
} from '../../analysis/alias.ts';
import type { Analyses } from '../../analysis/analyses.ts';
import { constantFromBits } from '../../analysis/constant-memory.ts';
import { mayChangeIn } from '../../analysis/exposure.ts';
import { MEMORY_SSA, type MemorySsa, type MemoryState } from '../../analysis/memory-ssa.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { builtinOf } from '../../ir/builtins.ts';
import { writesMemory } from '../../ir/effects.ts';
import { bitPosition } from '../../ir/image.ts';
import { cached } from '../../ir/maps.ts';
import type { IrFunction, Module } from '../../ir/module.ts';
import type { SsaName } from '../../ir/operands.ts';
import { type Operand, sameOperand, zeroOf } from '../../ir/operands.ts';
import { toBits } from '../../ir/operators.ts';
import type { BlockId, Call, Copy, Load, Statement, Store } from '../../ir/statements.ts';
import { namesType, sameTag } from '../../ir/tags.ts';
import { compatible, isScalar, type RegisterType } from '../../ir/types.ts';
import { ScopedTable } from './scoped-table.ts';

/** What a stretch of memory held in one state. */
interface Fact {
  readonly extent: Extent;
  readonly state: MemoryState;
  /** It comes from a write, and not from a load. */
  readonly isWritten: boolean;
  readonly contents: Operand | 'zeros' | Copied;
}

/** The same bytes as `source` held in that state. */
interface Copied {
  readonly kind: 'copied';
  readonly source: Extent;
}

/** A call that only reads memory, and the state in which it gave its result. */
interface Reading {
  readonly result: SsaName;
  readonly state: MemoryState;
}

/** How many of the latest facts about one anchor a search considers. */
const MAX_FACTS_FOR_LOAD = 64;
const MAX_FACTS_FOR_STORE = 4;

/** What the accesses that dominate the current statement say about memory. Statements are shown to it in order. */
export class KnownContents {
  /** Whether some search gave up at its limit. */
  capped = false;
  private readonly alias: Alias;
  private readonly memory: MemorySsa;
  private readonly order: ByteOrder;
  private readonly facts: ScopedTable<Fact>;
  /** By the value number of the callee and the arguments. */
  private readonly readings: ScopedTable<Reading>;
  /** The writer of each state, once visited. These have had their operands replaced, which makes their effects more exact. */
  private readonly visitedWriters: (Statement | undefined)[];
  private readonly effects: (MemoryEffects | undefined)[];
  private block: BlockId = 0;
  private state: MemoryState = 0;

  constructor(
    private readonly analyses: Analyses,
    private readonly module: Module,
    private readonly maxWalk: number,
  ) {
    this.alias = analyses.alias;
    this.memory = analyses.get(MEMORY_SSA);
    this.order = analyses.abi.byteOrder;
    this.facts = new ScopedTable(analyses.dominators);
    this.readings = new ScopedTable(analyses.dominators);
    this.visitedWriters = new Array<Statement | undefined>(this.memory.stateCount).fill(undefined);
    this.effects = new Array<MemoryEffects | undefined>(this.memory.stateCount).fill(undefined);
  }

  enter(block: BlockId): void {
    this.block = block;
    this.state = this.memory.stateAtStart(block);
  }

  /** The value that a load reads, if known. It may have another type of the same width. */
  visitLoad(load: Load): Operand | undefined {
    const { result } = load;
    const extent = this.alias.extentOfAccess(load);
    let value = this.find(extent, result.type, this.state, MAX_FACTS_FOR_LOAD);
    const original = value ? undefined : this.originalOf(extent, this.state);
    if (original) value = this.find(original, result.type, this.state, MAX_FACTS_FOR_LOAD);
    this.record(extent, value && compatible(value.type, result.type) ? value : result, false);
    return value;
  }

  /** Whether a store writes what is there already. */
  visitStore(store: Store): boolean {
    const before = this.state;
    this.advance(store);
    if (store.volatile || isWriteOnly(this.alias.origins.ofReference(store.target))) return false;
    const extent = this.alias.extentOfAccess(store);
    // A store may overlap a write of any tag.
    const untagged = store.tag ? atSameAnchor(extent, extent.bitOffset, extent.bitSize) : extent;
    const old = this.find(untagged, store.value.type, before, MAX_FACTS_FOR_STORE, store);
    this.record(extent, store.value, true);
    return old !== undefined;
  }

  /** Whether a copy writes what is there already, as when it puts back what an earlier one took out. */
  visitCopy(copy: Copy): boolean {
    const before = this.state;
    this.advance(copy);
    if (copy.volatile) return false;
    const [target, source] = [copy.target, copy.source].map((reference) => this.alias.extentOf(reference));
    const isSame = (a: Extent | undefined, b: Extent): boolean => a !== undefined && covers(a, b) && covers(b, a);
    const restores = isSame(this.originalOf(source, before), target) || isSame(this.originalOf(target, before), source);
    if (!mayOverlap(target, source)) this.record(target, { kind: 'copied', source }, true);
    return restores && !mayRetype(copy);
  }

  /** The result of the same call, made when the memory that it reads was the same. */
  visitReadingCall(call: Call, number: number): SsaName | undefined {
    const earlier = this.readings.latest(number, this.block)?.value;
    const { reads } = this.alias.effectsOf(call);
    if (earlier && reads.every((extent) => this.stillHolds(earlier, extent, this.state))) return earlier.result;
    this.readings.add(number, this.block, { result: call.result as SsaName, state: this.state });
    return undefined;
  }

  /** The place that an extent was copied from, if the two still hold the same bytes in a state. */
  private originalOf(extent: Extent, state: MemoryState): Extent | undefined {
    let entry = this.facts.latest(extent.anchor, this.block);
    for (let seen = 0; entry && seen < MAX_FACTS_FOR_STORE; seen++, entry = entry.previous) {
      const { contents, extent: whole } = entry.value;
      if (contents === 'zeros' || contents.kind !== 'copied' || !covers(whole, extent)) continue;
      const original = atSameAnchor(
        contents.source,
        contents.source.bitOffset + extent.bitOffset - whole.bitOffset,
        extent.bitSize,
      );
      return this.stillHolds(entry.value, extent, state) && this.stillHolds(entry.value, original, state)
        ? original
        : undefined;
    }
    return undefined;
  }

  /** `original` is the statement as memory SSA saw it, before its operands were replaced. */
  visitOther(statement: Statement, original: Statement): void {
    if (!writesMemory(original)) return;
    this.advance(statement);
    if (writesZeros(statement)) this.record(this.effectsOf(this.state, statement).writes[0], 'zeros', true);
  }

  private advance(writer: Statement): void {
    this.state = this.memory.stateAfterWrite(this.block, this.state);
    this.visitedWriters[this.state] = writer;
  }

  private effectsOf(state: MemoryState, writer: Statement): MemoryEffects {
    this.effects[state] ??= this.alias.effectsOf(this.visitedWriters[state] ?? writer);
    return this.effects[state];
  }

  private record(extent: Extent, contents: Fact['contents'], isWritten: boolean): void {
    this.facts.add(extent.anchor, this.block, { extent, state: this.state, contents, isWritten });
  }

  /** The value that an extent is known to hold in a state. With `wanted`, only what that store would leave is an answer. */
  private find(
    extent: Extent,
    type: RegisterType,
    state: MemoryState,
    maxFacts: number,
    wanted?: Store,
  ): Operand | undefined {
    let entry = this.facts.latest(extent.anchor, this.block);
    for (let seen = 0; entry && seen < maxFacts; seen++, entry = entry.previous) {
      const fact = entry.value;
      if (!covers(fact.extent, extent)) continue;
      const value = this.extract(fact, extent, type);
      if (!value) continue;
      const suits = !wanted || (sameOperand(value, wanted.value) && keepsTag(fact, wanted, this.module));
      return suits && this.stillHolds(fact, extent, state) ? value : undefined;
    }
    this.capped ||= entry !== undefined && !wanted;
    return undefined;
  }

  /** The names in the anchor are defined before the fact, so they keep their values on every path from it to here. */
  private stillHolds(fact: Fact | Reading, extent: Extent, state: MemoryState): boolean {
    if (fact.state === state || extent.origin.kind === 'constant') return true;
    const changed = this.memory.someWriteBetween(fact.state, state, this.maxWalk, (made, writer) =>
      mayChangeIn(this.block, this.effectsOf(made, writer), extent, this.analyses),
    );
    this.capped ||= changed === undefined;
    return changed === false;
  }

  private extract({ extent: whole, contents }: Fact, part: Extent, type: RegisterType): Operand | undefined {
    if (contents === 'zeros') return isScalar(type) ? zeroOf(type) : undefined;
    if (contents.kind === 'copied') return undefined;
    const sameBits = whole.bitSize === part.bitSize;
    if (sameBits && compatible(contents.type, type)) return contents;
    if (!isScalar(type) || !isScalar(contents.type)) return undefined;
    // Bits beyond a value's precision are unknown, and so is the payload of a NaN.
    if (contents.type.bits !== whole.bitSize) return undefined;
    if (contents.kind === 'int' || (contents.kind === 'float' && !Number.isNaN(contents.value))) {
      const shift = bitPosition(part.bitOffset - whole.bitOffset, part.bitSize, whole.bitSize, this.order);
      return constantFromBits(
        BigInt.asUintN(part.bitSize, toBits(contents.value, contents.type) >> BigInt(shift)),
        type,
      );
    }
    return sameBits && type.bits === part.bitSize && contents.type.kind !== 'float' ? contents : undefined;
  }
}

/** Whether the bytes can already be read through every tag that the store would allow. */
function keepsTag({ extent: { tag }, isWritten }: Fact, store: Store, module: Module): boolean {
  if (isWritten) return !tag || sameTag(tag, store.tag);
  if (!sameTag(tag, store.tag)) return false;
  // A load without a tag reads bytes of any type, and putting them back, as `memcpy` does, frees them of that type.
  return tag ? tag.member !== undefined && namesType(tag) : !module.functions.some(hasTags);
}

const tagged = new WeakMap<IrFunction, boolean>();

function hasTags(fn: IrFunction): boolean {
  return cached(tagged, fn, ({ blocks }) =>
    blocks.some(({ statements }) => statements.some((each) => (each as Load).tag !== undefined)),
  );
}

function writesZeros(statement: Statement): boolean {
  if (statement.kind === 'clear') return !statement.volatile;
  if (statement.kind !== 'call' || builtinOf(statement)?.name !== 'memset') return false;
  const byte = statement.args[1];
  return byte.kind === 'int' && byte.value === 0n;
}

/** A copy of raw bytes, as `memcpy` makes, may be there to let them be read as another type. */
function mayRetype({ target }: Copy): boolean {
  if (target.kind !== 'dereference') return target.kind === 'part';
  const { type } = target.pointer;
  return target.type.kind !== 'record' || type.kind !== 'pointer' || type.pointee !== target.type;
}
