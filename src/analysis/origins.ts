/**
 * Which object each pointer is derived from, and which objects escape.
 *
 * Pointer arithmetic stays with its object: an access through it to another object is undefined. A pointer that is
 * loaded, returned by a call or made from an integer may point at any object whose address has escaped.
 */

import { allocatesOnHeap, effectOf, forEachPointerAccess } from '../ir/builtins.ts';
import type { Cfg } from '../ir/flow-graph.ts';
import type { PartVisitor } from '../ir/instructions.ts';
import { addTo } from '../ir/maps.ts';
import { hasAttribute, type IrFunction } from '../ir/module.ts';
import {
  type Operand,
  type Reference,
  rootOf,
  type SsaName,
  type StringLiteral,
  type Variable,
} from '../ir/operands.ts';
import { isComparison } from '../ir/operators.ts';
import type { Assign, Call, Instruction, Phi, Statement } from '../ir/statements.ts';
import { forEachPart, resultOf } from '../ir/walk.ts';
import type { Analyses, Surroundings } from './analyses.ts';
import type { Callees } from './callees.ts';

export interface Origin {
  readonly kind:
    | 'local'
    | 'global'
    /** A string or a constant global. */
    | 'constant'
    /** The blocks that one call of `malloc`, `alloca` or a function with the `malloc` attribute returns. */
    | 'allocation'
    /** What one `restrict` parameter points at. */
    | 'restricted'
    /** What any other parameter points at: something that existed before the call. */
    | 'incoming'
    | 'unknown';
  readonly variable: Variable | undefined;
  /** Pointers of unknown origin may point at it. */
  readonly escapes: boolean;
  /** Some instruction reads it through a pointer or name that is known to lead to it. */
  readonly isRead: boolean;
}

type OpenOrigin = Origin & { escapes: boolean; isRead: boolean };

function newOrigin(kind: Origin['kind'], escapes: boolean, variable?: Variable): OpenOrigin {
  // Only the reads of what the function creates are tracked.
  return { kind, variable, escapes, isRead: kind !== 'local' && kind !== 'allocation' };
}

export const UNKNOWN = newOrigin('unknown', true);
/** What a function that is not known may reach: also the statics that it can name. */
export const VISIBLE = newOrigin('unknown', true);
const INCOMING = newOrigin('incoming', true);
const STRING = newOrigin('constant', true);

export class Origins {
  private readonly names: (OpenOrigin | undefined)[];
  private readonly variables = new Map<Variable, OpenOrigin>();
  private readonly callees: Callees;

  /** @internal */
  constructor(
    { fn, cfg, callees }: Analyses,
    private readonly surroundings: Surroundings,
  ) {
    this.callees = callees;
    this.names = new Array<OpenOrigin | undefined>(fn.nameCount).fill(undefined);
    for (const { value, restrict } of fn.parameters) {
      if (value.kind === 'ssa') this.names[value.id] = restrict ? newOrigin('restricted', false) : INCOMING;
    }
    // In reverse postorder only a PHI can read a pointer whose origin is not settled. Most functions have none such.
    if (fn.blocks.some(({ phis }) => phis.some(isPointerPhi))) this.propagate(fn, cfg);
    for (const id of cfg.reversePostorder) {
      const { phis, statements, terminator } = fn.blocks[id];
      for (let at = 0; at < phis.length; at++) this.markPhi(phis[at]);
      for (let at = 0; at < statements.length; at++) this.markStatement(statements[at]);
      forEachPart(terminator, this.markPart, terminator);
    }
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
      const escapes = root.storage === 'global' && !this.surroundings.isUnaddressed(root);
      if (escapes && !root.constant && this.isInNamedSection(root)) origin = UNKNOWN;
      else origin = newOrigin(root.constant ? 'constant' : root.storage, escapes, root);
      this.variables.set(root, origin);
    }
    return origin;
  }

  /** Programs walk such a section from a symbol that the linker puts at its start, so other names lead to its globals. */
  private isInNamedSection(variable: Variable): boolean {
    const global = this.surroundings.globalOf(variable);
    return global !== undefined && hasAttribute(global, 'section');
  }

  /** Assumes that back edges bring nothing new, then takes back whatever rested on a wrong assumption. */
  private propagate(fn: IrFunction, cfg: Cfg): void {
    const derived = new Map<SsaName, SsaName[]>();
    const assumptions: [SsaName, Operand][] = [];
    const visit = (instruction: Phi | Statement): void => {
      const result = resultOf(instruction);
      if (result?.type.kind !== 'pointer') return;
      let origin = instruction.kind === 'call' ? allocationBy(instruction, this.callees) : undefined;
      for (const source of sourcesOf(instruction)) {
        if (source.kind === 'ssa') addTo(derived, source, result);
        if (source.kind === 'ssa' && !source.isDefault && !this.names[source.id]) assumptions.push([result, source]);
        else origin = meet(origin, this.ofSource(source));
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

  private markPhi({ result, incoming }: Phi): void {
    if (result.type.kind === 'pointer') for (const { value } of incoming) this.flowInto(result, value);
  }

  private markStatement(statement: Statement): void {
    const result = resultOf(statement);
    if (result) this.derive(statement, result);
    if (statement.kind === 'assign') this.markAssignment(statement);
    else forEachPart(statement, this.markPart, statement);
    if (statement.kind === 'call') forEachPointerAccess(statement, this.markPointerAccess);
  }

  private readonly markPart: PartVisitor<Instruction> = (part, role, instruction) => {
    if (role === 'read') this.read(part as Reference);
    else if (role === 'released' || (role === 'passed' && mayKeepArguments(instruction as Call)))
      this.escape(part as Operand);
  };

  private readonly markPointerAccess = (pointer: Operand, writes: boolean): void => {
    if (!writes) (this.ofPointer(pointer) as OpenOrigin).isRead = true;
  };

  /** Settles the origin of a pointer whose sources are settled. */
  private derive(definition: Statement, result: SsaName): void {
    if (result.type.kind !== 'pointer' || this.names[result.id]) return;
    let origin = definition.kind === 'call' ? allocationBy(definition, this.callees) : undefined;
    for (const source of sourcesOf(definition)) origin = meet(origin, this.ofSource(source));
    this.names[result.id] = origin ?? UNKNOWN;
  }

  private ofSource(source: Source): Origin {
    return source.kind === 'variable' || source.kind === 'string' ? this.ofReference(source) : this.ofPointer(source);
  }

  private read(reference: Reference): void {
    const root = rootOf(reference);
    if (root.kind !== 'variable' || root.storage === 'local') (this.ofReference(root) as OpenOrigin).isRead = true;
  }

  private markAssignment({ operator, operands, result }: Assign): void {
    if (operands[0].type.kind !== 'pointer' && result.type.kind !== 'pointer') return;
    if (isComparison(operator)) return;
    if (operator === 'pointerDiff' && this.ofPointer(operands[0]) === this.ofPointer(operands[1])) return;
    for (const operand of operands) this.flowInto(result, operand);
  }

  private flowInto(result: SsaName, operand: Operand): void {
    if (operand.type.kind === 'pointer' && this.ofPointer(operand) !== this.ofPointer(result)) this.escape(operand);
  }

  private escape(value: Operand): void {
    if (value.type.kind === 'pointer') (this.ofPointer(value) as OpenOrigin).escapes = true;
  }
}

/** A builtin that touches no memory may still hand a pointer on in its result. */
function mayKeepArguments(call: Call): boolean {
  const effect = effectOf(call);
  return effect === 'any' || effect === 'none';
}

function isPointerPhi({ result }: Phi): boolean {
  return result.type.kind === 'pointer';
}

function meet(known: Origin | undefined, origin: Origin): Origin {
  return known === undefined || known === origin ? origin : UNKNOWN;
}

function allocationBy(call: Call, callees: Callees): Origin | undefined {
  // A program's own allocator may keep the pointer.
  if (callees.promiseIn(call) === 'malloc') return newOrigin('allocation', true);
  if (effectOf(call) !== 'allocates') return undefined;
  // Restoring the stack frees `alloca` memory without naming it, so every call must count as able to touch it.
  return newOrigin('allocation', !allocatesOnHeap(call));
}

type Source = Operand | Variable | StringLiteral;

/** The pointers or objects that a pointer's definition derives it from. */
function sourcesOf(definition: Phi | Statement): readonly Source[] {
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
