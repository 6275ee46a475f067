import type { Analyses } from '../analysis/analyses.ts';
import { arithmeticOf, evaluate } from '../analysis/expander.ts';
import type { Loop } from '../analysis/loops.ts';
import { constant, ofName, reduce, ZERO } from '../analysis/polynomial.ts';
import { powerOfTwoDividing } from '../ir/access.ts';
import { FunctionEditor } from '../ir/editor.ts';
import {
  constantAddress,
  type Dereference,
  dereference,
  type Operand,
  type Reference,
  reindexed,
  selectedFrom,
} from '../ir/operands.ts';
import type { Assign } from '../ir/statements.ts';
import { formatReference } from '../ir/text/format.ts';
import { definePass } from './pass.ts';

/**
 * Folds the scaling and offsetting of an index into the load or store that uses it. It runs late, since what is part
 * of a reference can no longer be shared or hoisted, and it takes nothing into a loop that is computed outside.
 *
 *   w = (long) i; b = w * 8; o = b + -8; q = p + o; x = *q;   =>   x = MEM <double> [p + -8B + i * 8];
 */
export const addressModes = definePass({
  name: 'address-modes',
  summary: 'fold scaled indices and their offsets into loads and stores',
  run(fn, { analyses, permit }) {
    const editor = new FunctionEditor(fn);
    for (const { id, statements } of fn.blocks) {
      const folder = new IndexFolder(analyses, analyses.loops.loopOf(id));
      for (const access of statements) {
        if (access.kind !== 'load' && access.kind !== 'store') continue;
        const old = access.kind === 'load' ? access.source : access.target;
        const folded = access.volatile ? old : folder.fold(old, 0);
        if (folded === old) continue;
        if (!permit('folded', access, () => `addressed as ${formatReference(folded, analyses.abi)}`)) continue;
        editor.replace(access, [
          access.kind === 'load' ? { ...access, source: folded } : { ...access, target: folded },
        ]);
      }
    }
    return editor.commit();
  },
});

/** `index * scale + offset` bytes. */
interface Scaled {
  readonly index: Operand;
  readonly scale: number;
  readonly offset: number;
}

/** What processors can scale by. The size of the object addressed is allowed too: that is `p[i]`. */
const MACHINE_SCALES = [1, 2, 4, 8];
const MAX_STEPS = 6;
/** Three such numbers still add up to an offset that does not wrap on a 32-bit target. */
const MAX_NUMBER = 2 ** 29;

class IndexFolder {
  constructor(
    private readonly analyses: Analyses,
    private readonly loop: Loop | undefined,
  ) {}

  /** The reference, moved by `offset` bytes. */
  fold(reference: Reference, offset: number): Reference {
    switch (reference.kind) {
      case 'variable':
      case 'string': {
        if (offset === 0) return reference;
        const { abi } = this.analyses;
        const align = powerOfTwoDividing(offset, reference.kind === 'variable' ? reference.align : 1);
        return dereference(reference.type, constantAddress(reference, abi), offset, align, abi);
      }
      case 'dereference': {
        const folded = this.foldPointer(reference);
        if (offset === 0) return folded;
        return { ...folded, offset: folded.offset + offset, align: powerOfTwoDividing(offset, folded.align) };
      }
      case 'element': {
        const stride = reference.type.size;
        const { index, offset: moved } = this.peel({ index: reference.index, scale: stride, offset }, [stride]);
        return reindexed(reference, this.fold(reference.of, moved), index);
      }
      default:
        return selectedFrom(reference, this.fold(reference.of, offset));
    }
  }

  private foldPointer(access: Dereference): Dereference {
    const definition = this.definitionOf(access.pointer);
    if (access.index || definition?.operator !== 'pointerAdd' || Math.abs(access.offset) > MAX_NUMBER) return access;
    const [pointer, bytes] = definition.operands;
    if (bytes.kind !== 'ssa') return access;
    const start = { index: bytes, scale: 1, offset: access.offset };
    return { ...access, pointer, ...this.peel(start, [...MACHINE_SCALES, access.type.size]) };
  }

  /** Goes back through the index's definitions as far as leaves one of `scales`. */
  private peel(start: Scaled, scales: readonly number[]): Scaled {
    let best = start;
    let current = this.step(start);
    for (let steps = 0; current && steps < MAX_STEPS; steps++, current = this.step(current)) {
      if (current.scale <= 0 || current.scale > MAX_NUMBER || Math.abs(current.offset) > MAX_NUMBER) break;
      if (scales.includes(current.scale)) best = current;
    }
    return best;
  }

  private step({ index, scale, offset }: Scaled): Scaled | undefined {
    const definition = this.definitionOf(index);
    const source = definition?.operands[0];
    if (!definition || source?.kind !== 'ssa' || source.type.kind !== 'int') return undefined;
    const { abi, fn, definitions } = this.analyses;
    const arithmetic = arithmeticOf(definition, definitions, fn.wrapv);
    // Narrow arithmetic that can wrap would not wrap in an address.
    if (!arithmetic || (!arithmetic.exact && index.type.bits < abi.pointerBits)) return undefined;
    const polynomial = evaluate(definition, arithmetic, (operand) =>
      operand.kind === 'int' ? constant(operand.value) : operand === source ? ofName(source) : undefined,
    );
    const {
      terms: [term],
      constant: addend,
    } = reduce(polynomial ?? ZERO, abi.pointerBits);
    if (term?.factors.length !== 1) return undefined;
    return { index: source, scale: scale * Number(term.coefficient), offset: offset + scale * Number(addend) };
  }

  private definitionOf(operand: Operand): Assign | undefined {
    const { definitions, loops } = this.analyses;
    if (operand.kind !== 'ssa' || loops.loopOf(definitions.blockOf(operand)) !== this.loop) return undefined;
    return definitions.assignmentOf(operand);
  }
}
