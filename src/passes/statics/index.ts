import { showsEveryUse } from '../../analysis/closed-functions.ts';
import type { Constants } from '../../analysis/constants.ts';
import { isPrivate } from '../../analysis/private-globals.ts';
import { type Held, withHeld } from '../../analysis/ranges/held.ts';
import type { Span } from '../../analysis/unchanging.ts';
import { withUnchanging } from '../../analysis/unchanging.ts';
import { decompose } from '../../ir/access.ts';
import { rebuiltBlock } from '../../ir/block-order.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { addTo } from '../../ir/maps.ts';
import type { Global, Initializer, IrFunction, Module } from '../../ir/module.ts';
import type { Constant, FunctionAddress, Variable } from '../../ir/operands.ts';
import type { Phi, Statement } from '../../ir/statements.ts';
import { assign, goto } from '../../ir/statements.ts';
import type { Substitution } from '../../ir/substitution.ts';
import { mapSame, substituteEach, substituteOperand, substituteReference } from '../../ir/substitution.ts';
import { forEachInstruction, forEachSymbol, substitute } from '../../ir/walk.ts';
import { flag } from '../options.ts';
import type { ModuleContext } from '../pass.ts';
import { defineModulePass } from '../pass.ts';
import { removeUnread } from './unread.ts';
import { findHeldValues } from './values.ts';
import type { Unchanging } from './writes.ts';
import { findUnchanging } from './writes.ts';

const OPTIONS = {
  ranges: flag(false, 'also find the values that each integer in a static can hold'),
};

/**
 * Makes constants of the statics that nothing can change, folds the loads of parts that nothing can, and
 * removes those that nothing reads.
 *
 *   static int debug; ... if (debug) debug = 2;   =>   static const int debug; ...
 *
 * writes.ts finds the former, with the pointers that points-to.ts follows. values.ts bounds the statics that do change.
 */
export const statics = defineModulePass({
  name: 'statics',
  summary: 'make constants of the statics that never change, and remove those that are never read',
  options: OPTIONS,
  run(module, context) {
    if (!module.globals.some((global) => isPrivate(global, module))) return module;
    if (showsEveryUse(module)) return removeUnread(freezeUnchanging(module, context), context);
    context.remarks.missed(module.globals[0].variable.name, 'code that cannot be read may use any static');
    return module;
  },
});

function freezeUnchanging(module: Module, context: ModuleContext<typeof OPTIONS>): Module {
  const { permit, remarks, count, mayChange } = context;
  const pinned = new Set<Variable | FunctionAddress>();
  for (const block of module.functions.flatMap((fn) => (mayChange(fn) ? [] : fn.blocks)))
    forEachInstruction(block, (instruction) => forEachSymbol(instruction, (symbol) => pinned.add(symbol)));
  const isCandidate = (global: Global): boolean =>
    isPrivate(global, module) && !global.variable.constant && !global.threadLocal && !pinned.has(global.variable);
  const candidates = module.globals.filter(isCandidate).map(({ variable }) => variable);
  if (candidates.length === 0) return module;
  const { statics, changing, constants, idleStores, writes } = findUnchanging(module, candidates, mayChange);
  for (const [{ name }, reason] of changing) remarks.missed(name, `${name} is no constant: ${reason}`);

  const knownLoads = loadsOfUnchangingParts(constants, statics);
  const loaders = context.options.ranges ? loadersOfGlobals(module) : new Map<Variable, IrFunction[]>();
  const loaded = module.globals.filter((global) => loaders.has(global.variable) && isCandidate(global));
  const held = findHeldValues(loaded, writes, module.abi, context.analysesOf);

  // Each may rest on the others, so they change together.
  const parts = new Map<Variable, Span[]>();
  for (const { variable, part } of knownLoads.values()) addTo(parts, variable, part);
  const unchanging = [...statics, ...parts.keys()];
  const describe = (): string => {
    const names = unchanging.map((each) => `${parts.has(each) ? 'parts of ' : ''}${each.name}`);
    const bounds = [...held].flatMap(([variable, all]) => all.map((part) => describeHeld(variable, part)));
    return [...(names.length > 0 ? [`nothing changes ${names.join(', ')}`] : []), ...bounds].join('; ');
  };
  const [first] = [...unchanging, ...held.keys()];
  if (!first || !permit('groups', first.name, describe)) return module;
  count('constants', statics.size);
  count('loads', knownLoads.size);
  if (held.size > 0) count('ranges', held.size);

  const frozen = new Map([...statics].map((variable) => [variable, { ...variable, constant: true }]));
  const renaming: Substitution = { name: (name) => name, variable: (variable) => frozen.get(variable) ?? variable };
  // As new objects, these are analysed and simplified again.
  const informed = new Set([...held.keys()].flatMap((variable) => loaders.get(variable) ?? []));
  const functions = mapSame(module.functions, (old) => {
    const fn = renamed(
      withoutIdleCode(old, constants.get(old) as Constants, statics, idleStores, knownLoads),
      renaming,
    );
    return informed.has(old) ? { ...fn } : fn;
  });
  const globals = mapSame(module.globals, (old) => {
    let global = parts.has(old.variable) ? withUnchanging(old, parts.get(old.variable) as Span[]) : old;
    if (held.has(old.variable)) global = withHeld(global, held.get(old.variable) as Held[]);
    const variable = frozen.get(global.variable) ?? global.variable;
    const initializer = global.initializer && renamedInitializer(global.initializer, renaming);
    return variable === global.variable && initializer === global.initializer
      ? global
      : { ...global, variable, initializer };
  });
  return { ...module, globals, functions };
}

/** The functions that load an integer from each global by name. */
function loadersOfGlobals({ functions }: Module): Map<Variable, IrFunction[]> {
  const loaders = new Map<Variable, IrFunction[]>();
  for (const fn of functions) {
    for (const load of fn.blocks.flatMap(({ statements }) => statements)) {
      const base = load.kind === 'load' && load.result.type.kind === 'int' ? decompose(load.source).base : undefined;
      if (base?.kind === 'variable' && base.storage === 'global') addTo(loaders, base, fn);
    }
  }
  return loaders;
}

function describeHeld({ name, type }: Variable, { bitOffset, bitSize, range }: Held): string {
  return `${bitSize === type.size * 8 ? name : `the integer at bit ${bitOffset} of ${name}`} stays in ${range}`;
}

interface KnownLoad {
  readonly variable: Variable;
  readonly part: Span;
  readonly replacement: Statement;
}

/** The loads that have a constant result although their variable is no constant, and is not about to become one. */
function loadsOfUnchangingParts(
  constants: Unchanging['constants'],
  statics: ReadonlySet<Variable>,
): Map<Statement, KnownLoad> {
  const loads = new Map<Statement, KnownLoad>();
  for (const [fn, known] of constants) {
    for (const load of fn.blocks.flatMap(({ statements }) => statements)) {
      if (load.kind !== 'load' || known.name(load.result) === load.result) continue;
      const part = decompose(substituteReference(load.source, known));
      const { base: variable } = part;
      if (variable.kind !== 'variable' || variable.constant || statics.has(variable)) continue;
      loads.set(load, {
        variable,
        part,
        replacement: assign(load.result, 'copy', [known.name(load.result)], load.location),
      });
    }
  }
  return loads;
}

/** Takes out the writes to the statics: those that change nothing, and the branches to those that never run. */
function withoutIdleCode(
  fn: IrFunction,
  constants: Constants,
  statics: ReadonlySet<Variable>,
  idleStores: ReadonlySet<Statement>,
  knownLoads: ReadonlyMap<Statement, KnownLoad>,
): IrFunction {
  const editor = new FunctionEditor(fn);
  let namesOne = false;
  for (const block of fn.blocks) {
    for (const statement of block.statements) {
      if (idleStores.has(statement)) editor.remove(statement);
      const known = knownLoads.get(statement);
      if (known) editor.replace(statement, [known.replacement]);
    }
    if (constants.reaches(block.id)) continue;
    forEachInstruction(block, (instruction) =>
      forEachSymbol(instruction, (symbol) => {
        namesOne ||= symbol.kind === 'variable' && statics.has(symbol);
      }),
    );
  }
  for (const { id, terminator } of namesOne ? fn.blocks : []) {
    const target = constants.onlySuccessor(id);
    if (target !== undefined && terminator.kind !== 'goto') editor.setTerminator(id, goto(target, terminator.location));
  }
  return editor.commit();
}

function renamed(fn: IrFunction, renaming: Substitution): IrFunction {
  const blocks = mapSame(fn.blocks, (block) => {
    const phis = substituteEach<Phi>(block.phis, renaming, substitute);
    const statements = substituteEach<Statement>(block.statements, renaming, substitute);
    const terminator = substitute(block.terminator, renaming);
    const same = phis === block.phis && statements === block.statements && terminator === block.terminator;
    return same ? block : rebuiltBlock(block, block.id, phis, statements, terminator);
  });
  return blocks === fn.blocks ? fn : { ...fn, blocks };
}

/** It recurses only as deep as the type is nested. */
function renamedInitializer(initializer: Initializer, renaming: Substitution): Initializer {
  if (initializer.kind === 'address') return substituteOperand(initializer, renaming) as Constant;
  if (initializer.kind !== 'aggregate') return initializer;
  const members = mapSame(initializer.members, (member) => {
    const value = renamedInitializer(member.value, renaming);
    return value === member.value ? member : { position: member.position, value };
  });
  return members === initializer.members ? initializer : { kind: 'aggregate', members };
}
