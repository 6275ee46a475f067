/** Writes a function block by block, and keeps it in SSA form whatever jumps are made. */
import { arrangeBlocks } from '../../ir/block-order.ts';
import type { Block } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { Comparison } from '../../ir/operators.ts';
import {
  type BlockId,
  branch,
  goto,
  type Incoming,
  type Phi,
  phi,
  type Statement,
  switchOn,
  type Terminator,
  unreachable,
} from '../../ir/statements.ts';
import type { RegisterType, ScalarType } from '../../ir/types.ts';
import { resultOf } from '../../ir/walk.ts';

/** A value that can be assigned more than once. It lasts as long as the place where it was made dominates. */
export interface Mutable {
  readonly type: ScalarType;
  readonly base: string;
}

interface Edge {
  readonly from: BlockId;
  readonly names: readonly SsaName[];
  readonly values: ReadonlyMap<Mutable, Operand>;
}

/** A block that can be jumped to before it is written, and after that if it was placed as a loop header. */
export interface Label {
  readonly id: BlockId;
  readonly edges: Edge[];
  /** The arguments of a header's PHIs, which later edges add to. */
  carried?: Map<Mutable, Incoming[]>;
}

export interface CaseLabel {
  readonly low: bigint;
  readonly high: bigint;
  readonly to: Label;
}

type OpenBlock = Omit<Block, 'number' | 'terminator'> & {
  number: number;
  phis: Phi[];
  statements: Statement[];
  terminator: Terminator;
};

export class FlowWriter {
  /** The names whose definitions dominate the current place, oldest first. */
  names: SsaName[] = [];
  protected nameCount = 0;
  private values = new Map<Mutable, Operand>();
  private readonly blocks: OpenBlock[] = [];
  private readonly order: BlockId[] = [];
  private current: OpenBlock;

  constructor() {
    this.current = this.open(this.label());
  }

  newName(type: RegisterType, base = '', isDefault = false): SsaName {
    return { kind: 'ssa', type, id: this.nameCount++, base, version: this.nameCount, isDefault };
  }

  emit(statement: Statement): void {
    this.current.statements.push(statement);
    const result = resultOf(statement);
    if (result) this.offer(result);
  }

  mutable(base: string, initial: Operand): Mutable {
    const mutable = { type: initial.type as ScalarType, base };
    this.values.set(mutable, initial);
    return mutable;
  }

  get(mutable: Mutable): Operand {
    return this.values.get(mutable) as Operand;
  }

  set(mutable: Mutable, value: Operand): void {
    this.values.set(mutable, value);
  }

  /** Ends a mutable's life, so that later loops make no PHI for it, and gives its last value. */
  take(mutable: Mutable): Operand {
    const value = this.get(mutable);
    this.values.delete(mutable);
    return value;
  }

  // Each of these ends the current block. `place` starts the next.

  jump(to: Label): void {
    this.end(goto(to.id), [to]);
  }

  branch([comparison, left, right]: readonly [Comparison, Operand, Operand], ifTrue: Label, ifFalse: Label): void {
    this.end(branch(comparison, left, right, ifTrue.id, ifFalse.id), [ifTrue, ifFalse]);
  }

  /** The cases must be ascending and disjoint. */
  switchOn(operand: Operand, cases: readonly CaseLabel[], otherwise: Label): void {
    const labelled = cases.map(({ low, high, to }) => ({ low, high, to: to.id, probability: undefined }));
    this.end(switchOn(operand, labelled, otherwise.id), [...cases.map(({ to }) => to), otherwise]);
  }

  end(terminator: Terminator, successors: readonly Label[] = []): void {
    this.current.terminator = terminator;
    const edge = { from: this.current.id, names: this.names.slice(), values: new Map(this.values) };
    for (const label of new Set(successors)) {
      label.edges.push(edge);
      for (const [mutable, incoming] of label.carried ?? [])
        incoming.push({ from: edge.from, value: this.get(mutable) });
    }
  }

  label(): Label {
    const id = this.blocks.length;
    const terminator = unreachable();
    this.blocks.push({ id, number: 0, label: undefined, count: undefined, phis: [], statements: [], terminator });
    return { id, edges: [] };
  }

  /** Starts a block that something has jumped to. Later jumps to a header must come from places that `names` dominate. */
  place(label: Label, isHeader = false): void {
    const { edges } = label;
    const [first] = edges;
    this.current = this.open(label);
    let common = first.names.length;
    while (common > 0 && edges.some(({ names }) => names[common - 1] !== first.names[common - 1])) common--;
    this.names = first.names.slice(0, common);
    this.values = new Map();
    if (isHeader) label.carried = new Map();
    for (const [mutable, value] of first.values) {
      if (!edges.every(({ values }) => values.has(mutable))) continue;
      const incoming = edges.map(({ from, values }) => ({ from, value: values.get(mutable) as Operand }));
      const merges = isHeader || incoming.some((entry) => entry.value !== value);
      this.values.set(mutable, merges ? this.addPhi(mutable, incoming) : value);
      label.carried?.set(mutable, incoming);
    }
  }

  protected emitAtEntry(statements: readonly Statement[]): void {
    this.blocks[0].statements.unshift(...statements);
  }

  protected finishBlocks(): readonly Block[] {
    return arrangeBlocks(this.blocks, this.order);
  }

  private addPhi({ type, base }: Mutable, incoming: readonly Incoming[]): SsaName {
    const result = this.newName(type, base);
    this.current.phis.push(phi(result, incoming));
    this.offer(result);
    return result;
  }

  /** Later code may pick any name that operators can compute with. */
  private offer(name: SsaName): void {
    if (name.type.kind !== 'opaque') this.names.push(name);
  }

  private open({ id }: Label): OpenBlock {
    this.blocks[id].number = this.order.push(id) + 1;
    return this.blocks[id];
  }
}
