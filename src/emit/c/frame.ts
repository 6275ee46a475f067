/**
 * Finds the large locals that can share room in the frame, because their lifetimes never overlap.
 *
 *   use (&a); a ={v} {CLOBBER(eol)}; use (&b);   =>   union { char a[1000]; char b[1000]; } slot;
 *
 * A local lives from a mention of it to its end-of-life clobber. Passes move and reuse the computation of an address, so
 * the use of a name that is derived from one is a mention, and the computation itself is none.
 */
import { Callees, type FunctionFinder } from '../../analysis/callees.ts';
import { builtinOf, findBuiltin } from '../../ir/builtins.ts';
import { Cfg } from '../../ir/flow-graph.ts';
import { type Block, hasAttribute, type IrFunction } from '../../ir/module.ts';
import { type Operand, type Reference, rootOf, type SsaName, type Variable } from '../../ir/operands.ts';
import { isComparison } from '../../ir/operators.ts';
import type { Instruction } from '../../ir/statements.ts';
import { forEachInstruction, forEachPart, resultOf } from '../../ir/walk.ts';

/** The C compiler can often keep a smaller local in registers, which a union would prevent. */
const MIN_SIZE = 64;

/** Bounds the work, which grows with the square of this. The largest locals come first. */
const MAX_CANDIDATES = 2000;

/** A bit for each candidate. */
type LocalSet = bigint;

/** Groups of two or more locals, each of which can be one union. */
export function sharedSlots(fn: IrFunction, pointerBits: number, functionNamed: FunctionFinder): Variable[][] {
  const candidates = fn.locals
    .filter(({ type }) => type.size >= MIN_SIZE)
    .sort((a, b) => b.type.size - a.type.size)
    .slice(0, MAX_CANDIDATES);
  if (candidates.length < 2 || mayReturnTwice(fn, functionNamed)) return [];
  const { overlaps } = new Lifetimes(fn, candidates, pointerBits, new Callees(functionNamed));
  const slots: { members: Variable[]; held: LocalSet; excluded: LocalSet }[] = [];
  candidates.forEach((local, at) => {
    const bit = 1n << BigInt(at);
    let slot = slots.find(({ held, excluded }) => !(excluded & bit) && !(overlaps[at] & held));
    if (!slot) {
      slot = { members: [], held: 0n, excluded: 0n };
      slots.push(slot);
    }
    slot.members.push(local);
    slot.held |= bit;
    slot.excluded |= overlaps[at];
  });
  return slots.map(({ members }) => members).filter((members) => members.length > 1);
}

/** The second return of `setjmp` follows an edge that the flow graph does not have. */
function mayReturnTwice({ blocks }: IrFunction, functionNamed: FunctionFinder): boolean {
  const returnsTwice = (statement: Instruction): boolean => {
    if (statement.kind !== 'call' || statement.callee.kind !== 'function') return false;
    const { name } = statement.callee;
    const declared = functionNamed(name);
    return findBuiltin(name)?.flow === 'returns-twice' || (!!declared && hasAttribute(declared, 'returns_twice'));
  };
  return blocks.some(({ statements }) => statements.some(returnsTwice));
}

class Lifetimes {
  /** For each candidate, those that may be alive when it is mentioned. */
  readonly overlaps: LocalSet[];
  private readonly cfg: Cfg;
  private readonly bits: ReadonlyMap<Variable, LocalSet>;
  /** The candidates whose addresses each name may be made from. */
  private readonly derived = new Map<SsaName, LocalSet>();
  /** Those whose addresses the function stores in memory. */
  private stored: LocalSet = 0n;

  constructor(
    private readonly fn: IrFunction,
    candidates: readonly Variable[],
    private readonly pointerBits: number,
    private readonly callees: Callees,
  ) {
    this.cfg = new Cfg(fn.blocks);
    this.bits = new Map(candidates.map((local, at) => [local, 1n << BigInt(at)]));
    this.overlaps = candidates.map(() => 0n);
    this.followAddresses();
    this.findOverlaps(this.findEndings());
  }

  private followAddresses(): void {
    for (let changed = true; changed; ) {
      changed = false;
      const visit = (instruction: Instruction): void => {
        if (instruction.kind === 'store') this.stored |= this.localsIn(instruction.value);
        if (!this.derivesAddress(instruction)) return;
        const result = resultOf(instruction) as SsaName;
        const sources = this.localsOf(instruction);
        changed ||= sources !== this.localsIn(result);
        if (sources) this.derived.set(result, sources);
      };
      for (const id of this.cfg.reversePostorder) forEachInstruction(this.fn.blocks[id], visit);
    }
  }

  /** Whether a pass may move or reuse the instruction, and its result can hold an address. */
  private derivesAddress(instruction: Instruction): boolean {
    const type = resultOf(instruction)?.type;
    if (!type || instruction.kind === 'load') return false;
    if (instruction.kind === 'call')
      return (type.kind === 'pointer' || type.kind === 'opaque') && !this.callees.hasEffect(instruction);
    if (instruction.kind === 'assign' && (instruction.operator === 'pointerDiff' || isComparison(instruction.operator)))
      return false;
    return type.bits >= this.pointerBits;
  }

  private localsIn(value: Operand | Reference): LocalSet {
    if (value.kind === 'ssa') return this.derived.get(value) ?? 0n;
    if (value.kind === 'address') return this.localsIn(value.reference);
    if (value.kind === 'int' || value.kind === 'float' || value.kind === 'function') return 0n;
    const root = rootOf(value);
    if (root.kind === 'dereference') return this.localsIn(root.pointer) | (root.index ? this.localsIn(root.index) : 0n);
    return root.kind === 'variable' ? (this.bits.get(root) ?? 0n) : 0n;
  }

  private localsOf(instruction: Instruction): LocalSet {
    let locals = 0n;
    const add = (part: Operand | Reference): void => {
      locals |= this.localsIn(part);
    };
    forEachPart(instruction, add, undefined);
    return locals;
  }

  /** The candidates that an instruction may access, or whose addresses it shows. */
  private mentionedBy(instruction: Instruction): LocalSet {
    const isIdle = instruction.kind === 'clobber' || (instruction.kind !== 'call' && this.derivesAddress(instruction));
    return isIdle ? 0n : this.localsOf(instruction);
  }

  /**
   * The clobbers that end a life. A pass may drop a store of an address that memory still holds from the local's last life,
   * and then nothing marks the start of the next. So a local whose address is stored ends only at its last clobber.
   */
  private findEndings(): Map<Instruction, LocalSet> {
    const { cfg, fn } = this;
    const endings = new Map<Instruction, LocalSet>();
    const ahead: LocalSet[] = fn.blocks.map(() => 0n);
    for (let changed = true; changed; ) {
      changed = false;
      for (const id of cfg.reversePostorder.toReversed()) {
        let later = cfg.successors[id].reduce((all, to) => all | ahead[to], 0n);
        for (const instruction of bodyOf(fn.blocks[id]).reverse()) {
          if (instruction.kind === 'clobber' && instruction.endOfLife && instruction.target.kind === 'variable')
            endings.set(instruction, this.localsIn(instruction.target) & ~(this.stored & later));
          later |= this.localsOf(instruction);
        }
        changed ||= later !== ahead[id];
        ahead[id] = later;
      }
    }
    return endings;
  }

  private findOverlaps(endings: ReadonlyMap<Instruction, LocalSet>): void {
    const { cfg, fn } = this;
    const aliveAfter: LocalSet[] = fn.blocks.map(() => 0n);
    for (let changed = true; changed; ) {
      changed = false;
      for (const id of cfg.reversePostorder) {
        let alive = cfg.predecessors[id].reduce((all, from) => all | aliveAfter[from], 0n);
        for (const instruction of bodyOf(fn.blocks[id])) {
          const mentioned = this.mentionedBy(instruction);
          alive = (alive | mentioned) & ~(endings.get(instruction) ?? 0n);
          // The size of a union would be the answer, and a fortified call would let an overflow pass.
          const asksSize = instruction.kind === 'call' && builtinOf(instruction)?.name.endsWith('object_size');
          this.noteOverlap(mentioned, asksSize ? -1n : alive);
        }
        changed ||= alive !== aliveAfter[id];
        aliveAfter[id] = alive;
      }
    }
  }

  private noteOverlap(mentioned: LocalSet, alive: LocalSet): void {
    for (let rest = mentioned; rest; rest &= rest - 1n) this.overlaps[(rest & -rest).toString(2).length - 1] |= alive;
  }
}

function bodyOf({ statements, terminator }: Block): Instruction[] {
  return [...statements, terminator];
}
