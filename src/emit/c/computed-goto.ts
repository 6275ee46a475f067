/**
 * In the IR the label of a computed `goto` is a constant at file scope, and so is a table of labels. C knows a label
 * only inside its function, so a real `goto *` needs those constants to move there.
 */
import { builtinOf } from '../../ir/builtins.ts';
import { forEachInitialValue } from '../../ir/image.ts';
import { type Global, hasAttribute, type IrFunction, type Module } from '../../ir/module.ts';
import { type Operand, type Reference, rootOf, type Variable } from '../../ir/operands.ts';
import type { Call } from '../../ir/statements.ts';
import { forEachInstruction, forEachMention, forEachOperand } from '../../ir/walk.ts';

export interface ComputedGoto {
  readonly call: Call;
  readonly labels: readonly Variable[];
  readonly tables: readonly Global[];
}

type User = IrFunction | Global;

/** The jumps that can be written as `goto *`. Any other compares its address with that of each label. */
export function findComputedGotos(module: Module): Map<IrFunction, ComputedGoto> {
  const found = new Map<IrFunction, ComputedGoto>();
  let users: Map<Reference, Set<User>> | undefined;
  const globals = new Map<Reference, Global>(module.globals.map((global) => [global.variable, global]));
  for (const fn of module.functions) {
    const calls = fn.blocks.flatMap(({ statements }) => statements.filter((one) => builtinOf(one)?.name === '.GOTO'));
    if (calls.length !== 1) continue;
    users ??= usersOfGlobals(module);
    const usersOf = (object: Reference): User[] => [...(users?.get(object) ?? [])].filter((user) => user !== fn);
    const isPrivate = (global: Global | undefined): boolean =>
      global?.linkage === 'internal' && !hasAttribute(global, 'alias');
    const call = calls[0] as Call;
    const labels = (call.args.slice(1) as Operand[]).map((label) =>
      label.kind === 'address' ? label.reference : undefined,
    );
    if (labels.length === 0) continue;
    if (!labels.every((label): label is Variable => label !== undefined && isPrivate(globals.get(label)))) continue;
    const tables = [...new Set(labels.flatMap(usersOf))];
    const canMove = (user: User): user is Global =>
      'variable' in user && isPrivate(user) && usersOf(user.variable).length === 0;
    if (tables.every(canMove) && new Set(labels).size === labels.length) found.set(fn, { call, labels, tables });
  }
  return found;
}

function usersOfGlobals({ functions, globals }: Module): Map<Reference, Set<User>> {
  const users = new Map<Reference, Set<User>>();
  const note = (reference: Reference, user: User): void => {
    let root = rootOf(reference);
    while (root.kind === 'dereference' && root.pointer.kind === 'address') root = rootOf(root.pointer.reference);
    users.set(root, (users.get(root) ?? new Set<User>()).add(user));
  };
  for (const fn of functions)
    for (const block of fn.blocks)
      forEachInstruction(block, (instruction) => {
        forEachMention(instruction, (reference) => note(reference, fn));
        forEachOperand(instruction, (operand) => operand.kind === 'address' && note(operand.reference, fn));
      });
  for (const global of globals) {
    if (!global.initializer) continue;
    forEachInitialValue(global.initializer, global.variable.type, (value) => {
      if (value.kind === 'address') note(value.reference, global);
    });
  }
  return users;
}
