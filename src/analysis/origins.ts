/**
 * Which object each pointer is derived from, and which objects escape.
 *
 * Pointer arithmetic stays with its object: an access through it to another object is undefined. A pointer that is
 * loaded, returned by a call or made from an integer may point at any object whose address has escaped.
 */
import { builtinOf, effectOf } from '../ir/builtins.ts';
import type { Cfg } from '../ir/flow-graph.ts';
import type { IrFunction } from '../ir/module.ts';
import { isOperand, type Operand, type Reference, rootOf, type SsaName, type Variable } from '../ir/operands.ts';
import { isComparison } from '../ir/operators.ts';
import { type Assign, type Call, type Instruction, type Phi, resultOf, type Statement } from '../ir/statements.ts';
import { forEachInstruction } from '../ir/walk.ts';

export interface Origin {
  readonly kind:
    | 'local'
    | 'global'
    /** A string or a constant global. */
    | 'constant'
    /** The blocks that one call of `malloc` or `alloca` returns. */
    | 'allocation'
    /** What one `restrict` parameter points at. */
    | 'restricted'
    /** What any other parameter points at: something that existed before the call. */
    | 'incoming'
    | 'unknown';
  readonly variable: Variable | undefined;
  /** Pointers of unknown origin may point at it. */
  readonly escapes: boolean;
}

type OpenOrigin = Origin & { escapes: boolean };

const UNKNOWN: OpenOrigin = { kind: 'unknown', variable: undefined, escapes: true };
const INCOMING: OpenOrigin = { kind: 'incoming', variable: undefined, escapes: true };
const STRING: OpenOrigin = { kind: 'constant', variable: undefined, escapes: true };

export class Origins {
  private readonly names: (OpenOrigin | undefined)[];
  private readonly variables = new Map<Variable, OpenOrigin>();

  constructor(fn: IrFunction, cfg: Cfg) {
    this.names = new Array<OpenOrigin | undefined>(fn.nameCount).fill(undefined);
    for (const { value, restrict } of fn.parameters) {
      if (value.kind === 'ssa')
        this.names[value.id] = restrict ? { kind: 'restricted', variable: undefined, escapes: false } : INCOMING;
    }
    this.propagate(fn, cfg);
    const markEscapes = (instruction: Instruction): void => this.markEscapes(instruction);
    for (const block of fn.blocks) forEachInstruction(block, markEscapes);
  }

  ofPointer(pointer: Operand): Origin {
    if (pointer.kind === 'ssa') return this.names[pointer.id] ?? UNKNOWN;
    return pointer.kind === 'address' ? this.ofReference(pointer.reference) : UNKNOWN;
  }

  ofReference(reference: Reference): Origin {
    const root = rootOf(reference);
    if (root.kind === 'string') return STRING;
    if (root.kind === 'dereference') return this.ofPointer(root.pointer);
    let origin = this.variables.get(root);
    if (!origin) {
      origin = { kind: root.constant ? 'constant' : root.storage, variable: root, escapes: root.storage === 'global' };
      this.variables.set(root, origin);
    }
    return origin;
  }

  /** Assumes that back edges bring nothing new, then takes back whatever rested on a wrong assumption. */
  private propagate(fn: IrFunction, cfg: Cfg): void {
    const derived = new Map<SsaName, SsaName[]>();
    const assumptions: [SsaName, Operand][] = [];
    const visit = (instruction: Phi | Statement): void => {
      const result = resultOf(instruction);
      if (result?.type.kind !== 'pointer') return;
      let origin = instruction.kind === 'call' ? allocationBy(instruction) : undefined;
      for (const source of sourcesOf(instruction)) {
        if (source.kind === 'variable' || source.kind === 'string') {
          origin = this.ofReference(source);
          continue;
        }
        if (source.kind === 'ssa') derived.get(source)?.push(result) ?? derived.set(source, [result]);
        if (source.kind === 'ssa' && !source.isDefault && !this.names[source.id]) assumptions.push([result, source]);
        else origin = origin === undefined || origin === this.ofPointer(source) ? this.ofPointer(source) : UNKNOWN;
      }
      this.names[result.id] = origin ?? UNKNOWN;
    };
    for (const id of cfg.reversePostorder) {
      for (const phi of fn.blocks[id].phis) visit(phi);
      for (const statement of fn.blocks[id].statements) visit(statement);
    }

    const wrong = assumptions
      .filter(([name, source]) => this.ofPointer(name) !== this.ofPointer(source))
      .map(([name]) => name);
    for (let name = wrong.pop(); name; name = wrong.pop()) {
      if (this.names[name.id] === UNKNOWN) continue;
      this.names[name.id] = UNKNOWN;
      for (const next of derived.get(name) ?? []) wrong.push(next);
    }
  }

  private markEscapes(instruction: Instruction): void {
    switch (instruction.kind) {
      case 'assign':
        this.markAssignment(instruction);
        break;
      case 'phi':
        for (const { value } of instruction.incoming) this.flowInto(instruction.result, value);
        break;
      case 'store':
        this.escape(instruction.value);
        break;
      case 'call': {
        const effect = effectOf(instruction);
        if (effect === 'any' || effect === 'none') for (const argument of instruction.args) this.escape(argument);
        break;
      }
      case 'return':
        if (instruction.value) this.escape(instruction.value);
        break;
      default:
        break;
    }
  }

  private markAssignment({ operator, operands, result }: Assign): void {
    if (isComparison(operator)) return;
    if (operator === 'pointerDiff' && this.ofPointer(operands[0]) === this.ofPointer(operands[1])) return;
    for (const operand of operands) this.flowInto(result, operand);
  }

  private flowInto(result: SsaName, operand: Operand): void {
    if (operand.type.kind === 'pointer' && this.ofPointer(operand) !== this.ofPointer(result)) this.escape(operand);
  }

  private escape(value: Operand | Reference): void {
    if (value.type.kind !== 'pointer' || !isOperand(value)) return;
    const origin: OpenOrigin = this.ofPointer(value);
    if (!origin.escapes) origin.escapes = true;
  }
}

function allocationBy(call: Call): Origin | undefined {
  const builtin = builtinOf(call);
  if (builtin?.effect !== 'allocates') return undefined;
  // Restoring the stack frees `alloca` memory without naming it, so every call must count as able to touch it.
  return { kind: 'allocation', variable: undefined, escapes: builtin.name.startsWith('alloca') };
}

/** The pointers or objects that a pointer's definition derives it from. */
function sourcesOf(
  definition: Phi | Statement,
): readonly (Operand | Extract<Reference, { kind: 'variable' | 'string' }>)[] {
  switch (definition.kind) {
    case 'phi':
      return definition.incoming.map(({ value }) => value);
    case 'assign':
      return definition.operands.filter(({ type }) => type.kind === 'pointer');
    case 'address-of': {
      const root = rootOf(definition.reference);
      return [root.kind === 'dereference' ? root.pointer : root];
    }
    case 'call': {
      const effect = effectOf(definition);
      return effect === 'reads' || effect === 'writes' ? [definition.args[0] as Operand] : [];
    }
    default:
      return [];
  }
}
