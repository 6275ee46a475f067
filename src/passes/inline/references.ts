/** Which functions a module mentions, and where. */
import { forEachInitialValue } from '../../ir/image.ts';
import { type Attributes, hasAttribute, type IrFunction, type Module } from '../../ir/module.ts';
import type { Operand } from '../../ir/operands.ts';
import type { Instruction } from '../../ir/statements.ts';
import { forEachInstruction, forEachOperand, forEachOperandIn } from '../../ir/walk.ts';

const KEEPING_ATTRIBUTES = ['used', 'retain', 'constructor', 'destructor'];

/** Each call of a function and each use of its address, in the body of `fn`. */
function functionsMentionedBy(fn: IrFunction): string[] {
  const names: string[] = [];
  const visitOperand = (operand: Operand): void => {
    if (operand.kind === 'function') names.push(operand.name);
    else if (operand.kind === 'address') forEachOperandIn(operand.reference, visitOperand);
  };
  const visit = (instruction: Instruction): void => forEachOperand(instruction, visitOperand);
  for (const block of fn.blocks) forEachInstruction(block, visit);
  return names;
}

function aliasTargets(attributes: Attributes): string[] {
  return attributes.flatMap((attribute) => /^(?:alias|ifunc|weakref) ?\("(.*)"\)$/.exec(attribute)?.[1] ?? []);
}

/** The functions that are needed whatever other functions do. */
function roots({ functions, declarations, globals }: Module): string[] {
  const isKept = (fn: IrFunction): boolean =>
    fn.linkage === 'external' || KEEPING_ATTRIBUTES.some((attribute) => hasAttribute(fn, attribute));
  const names = functions.filter(isKept).map(({ name }) => name);
  for (const { attributes } of declarations) names.push(...aliasTargets(attributes));
  for (const { initializer, variable } of globals) {
    if (!initializer) continue;
    forEachInitialValue(initializer, variable.type, (value) => {
      if (value.kind === 'function') names.push(value.name);
    });
  }
  return names;
}

const mentionCounts = new WeakMap<Module, Map<string, number>>();

/** Whether a function would be unused but for one mention. */
export function isMentionedOnce(name: string, module: Module): boolean {
  let counts = mentionCounts.get(module);
  if (!counts) {
    counts = new Map();
    for (const each of roots(module).concat(module.functions.flatMap(functionsMentionedBy)))
      counts.set(each, (counts.get(each) ?? 0) + 1);
    mentionCounts.set(module, counts);
  }
  return counts.get(name) === 1;
}

export function withoutUnusedFunctions(module: Module): Module {
  // What a function that the IR cannot express calls is unknown.
  if (module.declarations.some(({ unsupported }) => unsupported)) return module;
  const defined = new Map(module.functions.map((fn) => [fn.name, fn]));
  const used = new Set(roots(module));
  for (const name of used) {
    const fn = defined.get(name);
    if (fn) for (const mentioned of functionsMentionedBy(fn)) used.add(mentioned);
  }
  const functions = module.functions.filter(({ name }) => used.has(name));
  return functions.length === module.functions.length ? module : { ...module, functions };
}
