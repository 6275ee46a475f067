/** Replacing the names and variables in operands and references. What does not change stays the same object. */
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
import type { Incoming } from './statements.ts';

/** What to put in place of the names that an instruction reads, and optionally of the variables that it mentions. */
export interface Substitution {
  name(name: SsaName): Operand;
  variable?(variable: Variable): Variable;
  /** Rewrites each reference as a whole. The other two members then do not see inside references. */
  reference?(reference: Reference): Reference;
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
  if (by.reference) return by.reference(reference);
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

export function substituteValue(value: Operand | Reference, by: Substitution): Operand | Reference {
  return isOperand(value) ? substituteOperand(value, by) : substituteReference(value, by);
}

export function substituteIncoming(entry: Incoming, by: Substitution): Incoming {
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
