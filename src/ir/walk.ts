/** Visiting and rewriting the parts of instructions. A rewrite that changes nothing returns the same object. */
import type { Block } from './module.ts';
import {
  isOperand,
  type Operand,
  type Reference,
  readdressed,
  reindexed,
  type SsaName,
  selectedFrom,
  type Variable,
} from './operands.ts';
import {
  addressOf,
  assign,
  type BlockId,
  branch,
  type Clear,
  type Clobber,
  call,
  clear,
  clobber,
  copy,
  goto,
  type Incoming,
  type Instruction,
  load,
  phi,
  returning,
  type Statement,
  type Store,
  type Switch,
  store,
  type Terminator,
} from './statements.ts';
import { VOLATILE } from './types.ts';

export function forEachInstruction(block: Block, visit: (instruction: Instruction) => void): void {
  const { phis, statements } = block;
  for (let at = 0; at < phis.length; at++) visit(phis[at]);
  for (let at = 0; at < statements.length; at++) visit(statements[at]);
  visit(block.terminator);
}

/** Visits each operand that an instruction reads, including the pointers and indices in its references. */
export function forEachOperand(instruction: Instruction, visit: (operand: Operand) => void): void {
  switch (instruction.kind) {
    case 'assign':
      for (let at = 0; at < instruction.operands.length; at++) visit(instruction.operands[at]);
      break;
    case 'address-of':
      forEachOperandIn(instruction.reference, visit);
      break;
    case 'load':
      forEachOperandIn(instruction.source, visit);
      break;
    case 'store':
      forEachOperandIn(instruction.target, visit);
      visit(instruction.value);
      break;
    case 'copy':
      forEachOperandIn(instruction.target, visit);
      forEachOperandIn(instruction.source, visit);
      break;
    case 'clear':
    case 'clobber':
      forEachOperandIn(instruction.target, visit);
      break;
    case 'call':
      if (instruction.target) forEachOperandIn(instruction.target, visit);
      visit(instruction.callee);
      for (const argument of instruction.args) forEachOperandIn(argument, visit);
      break;
    case 'phi':
      for (const { value } of instruction.incoming) visit(value);
      break;
    case 'branch':
      visit(instruction.left);
      visit(instruction.right);
      break;
    case 'switch':
      visit(instruction.operand);
      break;
    case 'return':
      if (instruction.value) forEachOperandIn(instruction.value, visit);
      break;
    case 'goto':
    case 'unreachable':
      break;
  }
}

/** Visits the pointers and indices in a reference, or an operand itself. */
export function forEachOperandIn(value: Operand | Reference, visit: (operand: Operand) => void): void {
  let part = value;
  while (part.kind === 'field' || part.kind === 'element' || part.kind === 'part') {
    if (part.kind === 'element') visit(part.index);
    part = part.of;
  }
  if (part.kind === 'dereference') {
    visit(part.pointer);
    if (part.index) visit(part.index);
  } else if (part.kind !== 'variable' && part.kind !== 'string') visit(part);
}

/** Visits each reference that an instruction names and accesses. What a callee does is not included. */
export function forEachReference(
  instruction: Instruction,
  visit: (reference: Reference, writes: boolean) => void,
): void {
  switch (instruction.kind) {
    case 'load':
      visit(instruction.source, false);
      break;
    case 'copy':
      visit(instruction.source, false);
      visit(instruction.target, true);
      break;
    case 'store':
    case 'clear':
    case 'clobber':
      visit(instruction.target, true);
      break;
    case 'call':
      for (const argument of instruction.args) if (!isOperand(argument)) visit(argument, false);
      if (instruction.target) visit(instruction.target, true);
      break;
    case 'return':
      if (instruction.value && !isOperand(instruction.value)) visit(instruction.value, false);
      break;
    default:
      break;
  }
}

/** Whether a reference mentions no SSA name, so that its address is a constant. */
export function hasConstantAddress(reference: Reference): boolean {
  let part = reference;
  for (; part.kind === 'field' || part.kind === 'element' || part.kind === 'part'; part = part.of)
    if (part.kind === 'element' && part.index.kind === 'ssa') return false;
  return part.kind !== 'dereference' || (part.pointer.kind !== 'ssa' && part.index?.kind !== 'ssa');
}

/** What to put in place of the names that an instruction reads, and optionally of the variables that it mentions. */
export interface Substitution {
  name(name: SsaName): Operand;
  variable?(variable: Variable): Variable;
}

/** Maps a list, and returns the list itself when no element changes. */
export function mapSame<T>(list: readonly T[], change: (element: T, index: number) => T): readonly T[] {
  let changed: T[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const element = change(list[index], index);
    if (element === list[index]) continue;
    changed ??= list.slice();
    changed[index] = element;
  }
  return changed ?? list;
}

export function substituteOperand(operand: Operand, by: Substitution): Operand {
  if (operand.kind === 'ssa') return by.name(operand);
  if (operand.kind !== 'address' || !by.variable) return operand;
  const reference = substituteReference(operand.reference, by);
  return reference === operand.reference ? operand : { kind: 'address', type: operand.type, reference };
}

export function substituteReference(reference: Reference, by: Substitution): Reference {
  switch (reference.kind) {
    case 'variable':
      return by.variable ? by.variable(reference) : reference;
    case 'string':
      return reference;
    case 'dereference': {
      const pointer = substituteOperand(reference.pointer, by);
      const index = reference.index && substituteOperand(reference.index, by);
      return readdressed(reference, pointer, reference.offset, index);
    }
    case 'element':
      return reindexed(reference, substituteReference(reference.of, by), substituteOperand(reference.index, by));
    case 'field':
    case 'part':
      return selectedFrom(reference, substituteReference(reference.of, by));
  }
}

function substituteValue(value: Operand | Reference, by: Substitution): Operand | Reference {
  return isOperand(value) ? substituteOperand(value, by) : substituteReference(value, by);
}

function substituteIncoming(entry: Incoming, by: Substitution): Incoming {
  const value = substituteOperand(entry.value, by);
  return value === entry.value ? entry : { from: entry.from, value };
}

/** `mapSame` without a closure, which would make every call of `substitute` allocate. */
export function substituteEach<T>(
  list: readonly T[],
  by: Substitution,
  change: (element: T, by: Substitution) => T,
): readonly T[] {
  let changed: T[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const element = change(list[index], by);
    if (element === list[index]) continue;
    changed ??= list.slice();
    changed[index] = element;
  }
  return changed ?? list;
}

/** Rewrites what an instruction reads; the name it defines stays. */
export function substitute<T extends Instruction>(instruction: T, by: Substitution): T;
export function substitute(old: Instruction, by: Substitution): Instruction {
  switch (old.kind) {
    case 'assign': {
      const operands = substituteEach(old.operands, by, substituteOperand);
      return operands === old.operands ? old : assign(old.result, old.operator, operands, old.location);
    }
    case 'address-of': {
      const reference = substituteReference(old.reference, by);
      return reference === old.reference ? old : addressOf(old.result, reference, old.location);
    }
    case 'load': {
      const source = substituteReference(old.source, by);
      return source === old.source ? old : load(old.result, source, old.location, old.volatile);
    }
    case 'store': {
      const target = substituteReference(old.target, by);
      const value = substituteOperand(old.value, by);
      return target === old.target && value === old.value
        ? old
        : store(target, value, old.location, old.volatile, old.nonTemporal);
    }
    case 'copy': {
      const target = substituteReference(old.target, by);
      const source = substituteReference(old.source, by);
      return target === old.target && source === old.source ? old : copy(target, source, old.location, old.volatile);
    }
    case 'clear':
    case 'clobber':
      return retargeted(old, substituteReference(old.target, by));
    case 'call': {
      const target = old.target && substituteReference(old.target, by);
      const callee = substituteOperand(old.callee, by);
      const args = substituteEach(old.args, by, substituteValue);
      return target === old.target && callee === old.callee && args === old.args
        ? old
        : call(old.result ?? target, callee, old.signature, args, old.location);
    }
    case 'phi': {
      const incoming = substituteEach(old.incoming, by, substituteIncoming);
      return incoming === old.incoming ? old : phi(old.result, incoming, old.location);
    }
    case 'branch': {
      const left = substituteOperand(old.left, by);
      const right = substituteOperand(old.right, by);
      if (left === old.left && right === old.right) return old;
      return branch(old.comparison, left, right, old.ifTrue, old.ifFalse, old.location, old.probability);
    }
    case 'switch': {
      const operand = substituteOperand(old.operand, by);
      return operand === old.operand ? old : { ...old, operand };
    }
    case 'return': {
      const value = old.value && substituteValue(old.value, by);
      return value === old.value ? old : returning(value, old.location);
    }
    case 'goto':
    case 'unreachable':
      return old;
  }
}

/** The same write to another place. */
export function retargeted(old: Store | Clear | Clobber, target: Reference): Statement {
  if (target === old.target) return old;
  if (old.kind === 'store') return store(target, old.value, old.location, old.volatile, old.nonTemporal);
  return old.kind === 'clear'
    ? clear(target, old.location, old.volatile)
    : clobber(target, old.endOfLife, old.location);
}

const NO_SUCCESSORS: readonly BlockId[] = [];

/** The blocks that a terminator can go to, each once: two ways to one block are one edge. */
export function successorsOf(terminator: Terminator): readonly BlockId[] {
  switch (terminator.kind) {
    case 'goto':
      return [terminator.to];
    case 'branch':
      return terminator.ifTrue === terminator.ifFalse ? [terminator.ifTrue] : [terminator.ifTrue, terminator.ifFalse];
    case 'switch':
      return [...new Set(terminator.cases.map(({ to }) => to)).add(terminator.otherwise)];
    case 'return':
    case 'unreachable':
      return NO_SUCCESSORS;
  }
}

export function mapSuccessors(old: Terminator, change: (to: BlockId) => BlockId): Terminator {
  switch (old.kind) {
    case 'goto': {
      const to = change(old.to);
      return to === old.to ? old : goto(to, old.location);
    }
    case 'branch': {
      const ifTrue = change(old.ifTrue);
      const ifFalse = change(old.ifFalse);
      if (ifTrue === old.ifTrue && ifFalse === old.ifFalse) return old;
      return branch(old.comparison, old.left, old.right, ifTrue, ifFalse, old.location, old.probability);
    }
    case 'switch':
      return mapCases(old, change);
    case 'return':
    case 'unreachable':
      return old;
  }
}

function mapCases(old: Switch, change: (to: BlockId) => BlockId): Switch {
  const otherwise = change(old.otherwise);
  const cases = mapSame(old.cases, (entry) => {
    const to = change(entry.to);
    return to === entry.to ? entry : { ...entry, to };
  });
  return otherwise === old.otherwise && cases === old.cases ? old : { ...old, cases, otherwise };
}

/** Whether the declaration of a reference's variable, of a field on its way, or of its pointer says `volatile`. */
export function isDeclaredVolatile(reference: Reference): boolean {
  let part = reference;
  for (; part.kind === 'field' || part.kind === 'element' || part.kind === 'part'; part = part.of) {
    if (part.kind === 'field' && part.field.qualifiers & VOLATILE) return true;
  }
  if (part.kind !== 'dereference') return part.kind === 'variable' && part.volatile;
  const { kind, type } = part.pointer;
  return (
    kind === 'ssa' && type.kind === 'pointer' && type.pointee === part.type && (type.pointeeQualifiers & VOLATILE) !== 0
  );
}
