/**
 * Folds the computation of an address into the references that use it.
 *
 *   q = p + 8; x = *q;   =>   x = MEM <int> [p + 8B];        q = &s->a[i]; *q = 0;   =>   s->a[i] = 0;
 */
import { within } from '../../analysis/polynomial.ts';
import { type Abi, alignmentOf } from '../../ir/abi.ts';
import { decompose } from '../../ir/access.ts';
import { LIMITS } from '../../ir/limits.ts';
import {
  constantAddress,
  type Dereference,
  dereference,
  type IntConstant,
  isOperand,
  type Operand,
  type Reference,
  readdressed,
  reindexed,
  rootOf,
  selectedFrom,
} from '../../ir/operands.ts';
import type { AddressOf, Assign, Instruction } from '../../ir/statements.ts';
import type { Substitution } from '../../ir/substitution.ts';
import { compatible, UINT8 } from '../../ir/types.ts';
import { hasConstantAddress, substitute } from '../../ir/walk.ts';
import type { UseGraph } from '../transforms/use-graph.ts';

/** A pointer as another, plus some bytes. */
interface Displaced {
  readonly pointer: Operand;
  readonly offset: number;
}

/** Each fold of `&r` into a reference nests it deeper, and walks over references recurse. */
const MAX_DEPTH = 16;

export class AddressFolder {
  private slot = 0;
  private readonly folding: Substitution = { name: (name) => name, reference: (reference) => this.fold(reference) };

  constructor(
    private readonly graph: UseGraph,
    private readonly abi: Abi,
  ) {}

  /** The instruction with one step folded into each of its references; itself when there is none to fold. */
  foldInto(old: Instruction, slot: number): Instruction {
    this.slot = slot;
    return substitute(old, this.folding);
  }

  /** An operand that equals `&reference`, if there is one. */
  valueOf({ reference }: AddressOf): Operand | undefined {
    if (hasConstantAddress(reference)) return constantAddress(reference, this.abi);
    const displaced = this.displacementOf(reference);
    return displaced?.offset === 0 ? displaced.pointer : undefined;
  }

  /** `&object + number` as one constant. */
  constantSum({ operands: [pointer, offset], result }: Assign): Operand | undefined {
    if (pointer.kind !== 'address' || offset.kind !== 'int') return undefined;
    const start = this.displacementOf(pointer.reference);
    const total = start && start.offset + this.signedBytes(offset);
    if (!start || total === undefined || Math.abs(total) > LIMITS.objectSize) return undefined;
    if (total === 0) return start.pointer;
    const { pointee } = result.type.kind === 'pointer' ? result.type : pointer.type;
    return constantAddress(
      dereference(pointee.size > 0 ? pointee : UINT8, start.pointer, total, 1, this.abi),
      this.abi,
    );
  }

  private fold(reference: Reference, depth = 0): Reference {
    switch (reference.kind) {
      case 'variable':
      case 'string':
        return reference;
      case 'dereference':
        return this.foldPointer(reference, depth);
      case 'element':
        return reindexed(reference, this.fold(reference.of, depth + 1), this.unextended(reference.index));
      default:
        return selectedFrom(reference, this.fold(reference.of, depth + 1));
    }
  }

  private foldPointer(access: Dereference, depth: number): Reference {
    const { pointer } = access;
    const definition = this.graph.definitionOf(pointer);
    if (definition?.kind === 'assign') {
      const [base, offset] = definition.operands;
      if (definition.operator !== 'pointerAdd' || offset.kind !== 'int') return access;
      return moved(access, { pointer: base, offset: this.signedBytes(offset) });
    }
    const pointee =
      pointer.kind === 'address' ? pointer.reference : definition?.kind === 'address-of' && definition.reference;
    if (!pointee) return access;
    if (this.namesAllOf(access, pointee) && depth + depthOf(pointee) <= MAX_DEPTH) {
      // An index is work, which must not move into a loop.
      if (pointer.kind !== 'ssa' || this.graph.inLoopOf(pointer, this.slot)) return pointee;
    }
    if (pointee.kind === 'variable' || pointee.kind === 'string') return access;
    const displaced = this.displacementOf(pointee);
    return displaced ? moved(access, displaced) : access;
  }

  /** Whether `access` may be spelled as the reference that its pointer is the address of. */
  private namesAllOf(access: Dereference, pointee: Reference): boolean {
    if (access.offset !== 0 || access.index || !compatible(access.type, pointee.type)) return false;
    const root = rootOf(pointee);
    if (pointee.kind === 'part' || (root.kind === 'variable' && root.volatile)) return false;
    return access.align >= alignmentOf(access.type, this.abi);
  }

  private displacementOf(reference: Reference): Displaced | undefined {
    const { base, terms, bitOffset } = decompose(reference);
    if (terms.length > 0 || bitOffset % 8 !== 0) return undefined;
    return { pointer: isOperand(base) ? base : constantAddress(base, this.abi), offset: bitOffset / 8 };
  }

  /** An index is extended by its own signedness, so a conversion that keeps its value adds nothing. */
  private unextended(index: Operand): Operand {
    const definition = this.graph.assignmentOf(index);
    if (definition?.operator !== 'convert' || index.type.kind !== 'int') return index;
    const [source] = definition.operands;
    return source.type.kind === 'int' && within(source.type, index.type) ? source : index;
  }

  private signedBytes({ value }: IntConstant): number {
    return Number(BigInt.asIntN(this.abi.pointerBits, value));
  }
}

/** Whether a reference has a pointer or a variable index. */
export function computesAddress(reference: Reference): boolean {
  let part = reference;
  while (part.kind === 'field' || part.kind === 'part' || (part.kind === 'element' && part.index.kind !== 'ssa'))
    part = part.of;
  return part.kind === 'dereference' || part.kind === 'element';
}

function moved(access: Dereference, { pointer, offset }: Displaced): Dereference {
  const total = access.offset + offset;
  // Past 2^31 an offset would wrap on a 32-bit target, where analyses add offsets exactly.
  return Math.abs(total) < 2 ** 31 ? readdressed(access, pointer, total) : access;
}

function depthOf(reference: Reference): number {
  return 'of' in reference ? 1 + depthOf(reference.of) : 0;
}
