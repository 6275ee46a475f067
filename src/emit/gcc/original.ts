/** A function as GCC handed it over, indexed by what GCC knows of it. */
import { addTo } from '../../ir/maps.ts';
import type { Block, IrFunction } from '../../ir/module.ts';
import type { Operand, SsaName } from '../../ir/operands.ts';
import type { Instruction, Statement } from '../../ir/statements.ts';
import { forEachInstruction, forEachOperand, resultOf } from '../../ir/walk.ts';

/** Thrown at something that the plugin cannot build. The function then stays as GCC had it. */
export class CannotRebuild extends Error {}

export const originOf = ({ location }: Instruction): number | undefined => location?.origin;

export class Original {
  /** The statements that each of GCC's became. There is nearly always one. */
  readonly groups = new Map<number, Statement[]>();
  readonly blockOf = new Map<number, Block>();
  readonly phiResults = new Map<number, SsaName>();
  /** GCC's own names, by version. The others are temporaries of the listing. */
  readonly names = new Map<number, SsaName>();
  private readonly relatives = new Map<SsaName, SsaName>();

  /** GCC's versions are below `versionLimit`. A parameter above it stands for a constant. */
  constructor(
    readonly fn: IrFunction,
    readonly versionLimit: number,
  ) {
    for (const block of fn.blocks) {
      forEachInstruction(block, (instruction) => this.index(instruction, block));
      for (const statement of block.statements) {
        const origin = originOf(statement);
        if (origin !== undefined && origin !== originOf(block.terminator)) addTo(this.groups, origin, statement);
      }
      for (const { result, incoming, location } of block.phis) {
        if (location?.origin !== undefined) this.phiResults.set(location.origin, result);
        for (const { value } of incoming) this.relate(result, value);
      }
    }
  }

  /** GCC's name that this one is, if any. */
  own(name: SsaName): SsaName | undefined {
    const old = this.names.get(name.version);
    return old?.base === name.base && old.type === name.type ? old : undefined;
  }

  /** One name for all that PHIs and copies join: the values of one variable, as a loop steps it. */
  familyOf(name: SsaName): SsaName {
    let head = name;
    for (let next = this.relatives.get(head); next; next = this.relatives.get(head)) head = next;
    if (head !== name) this.relatives.set(name, head);
    return head;
  }

  private index(instruction: Instruction, block: Block): void {
    const origin = originOf(instruction);
    if (origin !== undefined) this.blockOf.set(origin, block);
    const note = (name: Operand | undefined): void => {
      if (name?.kind === 'ssa' && name.version >= 0 && (name.version < this.versionLimit || name.isDefault))
        this.names.set(name.version, name);
    };
    note(resultOf(instruction));
    forEachOperand(instruction, note);
    if (instruction.kind === 'assign' && instruction.operator === 'copy')
      this.relate(instruction.result, instruction.operands[0]);
  }

  private relate(name: SsaName, other: Operand): void {
    if (other.kind !== 'ssa') return;
    const [a, b] = [this.familyOf(name), this.familyOf(other)];
    if (a !== b) this.relatives.set(b, a);
  }
}
