/**
 * Checks the invariants that every pass may rely on and must keep:
 *
 * - Blocks are numbered densely and uniquely, the entry has no predecessor, and it reaches every block.
 * - Each instruction is of a kind that belongs where it stands, and has operands and references where its kind has them.
 * - A PHI has one argument for each predecessor, in order.
 * - One object stands for each SSA name. It has one definition, or none if it is a default, which dominates its uses.
 * - Every variable belongs to the function or the module, and every function named is declared or a builtin.
 * - Types agree, as `verify-types.ts` lists, and so do the initializers in `verify-globals.ts`.
 */
import type { Location } from './errors.ts';
import { Cfg, Dominators } from './flow-graph.ts';
import { ENTRY, type IrFunction, type Module } from './module.ts';
import { type Operand, type Reference, rootOf, type SsaName, type Variable } from './operands.ts';
import type { BlockId, Instruction, Phi } from './statements.ts';
import { formatName } from './text/format.ts';
import { GlobalChecker } from './verify-globals.ts';
import { checkShapes } from './verify-shapes.ts';
import { checkNumber, TypeChecker } from './verify-types.ts';
import { forEachMention, forEachOperand, hasConstantAddress, resultOf, successorsOf } from './walk.ts';

export interface Violation {
  /** The function, or the global, in which it lies. */
  readonly function: string;
  readonly location: Location | undefined;
  readonly message: string;
}

type Report = (message: string) => void;

/** Every broken invariant in the globals and the given functions of a module; none when they are well formed. */
export function verify(module: Module, functions = module.functions): Violation[] {
  const violations: Violation[] = [];
  const symbols = new Symbols(module);
  new GlobalChecker(
    module,
    (name, message) => violations.push({ function: name, location: undefined, message }),
    (constant, report) => {
      symbols.checkConstant(constant, undefined, report);
      checkNumber(constant, module.abi, report);
    },
  ).run();
  for (const fn of functions) {
    const known = violations.length;
    checkShapes(fn, (message, location = fn.location) => violations.push({ function: fn.name, location, message }));
    if (violations.length === known)
      for (const found of new Verifier(fn, module, symbols).run()) violations.push(found);
  }
  return violations;
}

/** Checks functions that typed code has built, one at a time, against the names that a module declares. */
export function verifierFor(module: Module): (fn: IrFunction) => Violation[] {
  const symbols = new Symbols(module);
  return (fn) => new Verifier(fn, module, symbols).run();
}

/** What a module declares. A `frame` has the variables of the function in hand. */
class Symbols {
  private readonly globals: ReadonlySet<Variable>;
  private readonly functions: ReadonlySet<string>;

  constructor({ globals, declarations, functions }: Module) {
    this.globals = new Set(globals.map(({ variable }) => variable));
    this.functions = new Set([...declarations, ...functions].map(({ name }) => name));
  }

  checkConstant(constant: Operand, frame: ReadonlySet<Variable> | undefined, report: Report): void {
    if (constant.kind === 'function' && !constant.builtin && !this.functions.has(constant.name))
      report(`the function '${constant.name}' is not declared`);
    else if (constant.kind === 'address') {
      this.checkRoot(constant.reference, frame, report);
      if (!hasConstantAddress(constant.reference)) report('a constant address mentions an SSA name');
    }
  }

  checkRoot(reference: Reference, frame: ReadonlySet<Variable> | undefined, report: Report): void {
    const root = rootOf(reference);
    if (root.kind === 'variable' && !(root.storage === 'global' ? this.globals : frame)?.has(root))
      report(`the ${root.storage} variable '${root.name}' is not declared`);
  }
}

const UNDEFINED = -1;

class Verifier {
  private readonly violations: Violation[] = [];
  private readonly names: (SsaName | undefined)[];
  private readonly definingBlock: Int32Array;
  /** PHIs have place 0, and statements count from 1. */
  private readonly definingPlace: Int32Array;
  private readonly frame: Set<Variable>;
  private location: Location | undefined;
  private dominators!: Dominators;
  private block: BlockId = ENTRY;
  private place = 0;

  constructor(
    private readonly fn: IrFunction,
    private readonly module: Module,
    private readonly symbols: Symbols,
  ) {
    this.names = new Array<SsaName | undefined>(fn.nameCount).fill(undefined);
    this.definingBlock = new Int32Array(fn.nameCount).fill(UNDEFINED);
    this.definingPlace = new Int32Array(fn.nameCount);
    this.frame = new Set(fn.locals);
    this.location = fn.location;
  }

  run(): Violation[] {
    const { fn } = this;
    const cfg = this.checkBlocks();
    if (!cfg) return this.violations;
    this.dominators = new Dominators(cfg);
    const types = new TypeChecker(fn, this.module.abi, this.report);
    types.checkParameters();
    this.recordDefinitions();
    for (const { id, phis, statements, terminator } of fn.blocks) {
      for (const phi of phis) this.checkPhi(phi, cfg.predecessors[id], types);
      this.block = id;
      this.place = 0;
      for (const statement of statements) this.checkInstruction(statement, types);
      this.checkInstruction(terminator, types);
    }
    return this.violations;
  }

  private readonly report = (message: string): void => {
    this.violations.push({ function: this.fn.name, location: this.location ?? this.fn.location, message });
  };

  private checkBlocks(): Cfg | undefined {
    const { blocks } = this.fn;
    if (blocks.length === 0) this.report('a function needs a block');
    if (new Set(blocks.map(({ number }) => number)).size < blocks.length) this.report('two blocks have one number');
    blocks.forEach(({ id, number, terminator }, position) => {
      if (id !== position) this.report(`<bb ${number}> has id ${id} at position ${position}`);
      for (const to of successorsOf(terminator)) {
        if (to === ENTRY) this.report(`<bb ${number}> jumps to the entry block`);
        else if (!blocks[to]) this.report(`<bb ${number}> jumps to a block that does not exist`);
      }
    });
    if (this.violations.length > 0) return undefined;
    const cfg = new Cfg(blocks);
    for (const { id, number } of blocks) if (cfg.rank[id] < 0) this.report(`nothing reaches <bb ${number}>`);
    return this.violations.length > 0 ? undefined : cfg;
  }

  private recordDefinitions(): void {
    for (const { value } of this.fn.parameters) {
      if (value.kind === 'variable') this.frame.add(value);
      else if (this.isSound(value) && !value.isDefault)
        this.report(`the parameter '${value.base}' is not a default name`);
    }
    for (const { id, phis, statements } of this.fn.blocks) {
      for (const phi of phis) this.define(phi, id, 0);
      for (let at = 0; at < statements.length; at++) this.define(statements[at], id, at + 1);
    }
  }

  private define(instruction: Instruction, block: BlockId, place: number): void {
    const name = resultOf(instruction);
    this.location = instruction.location;
    if (!name || !this.isSound(name)) return;
    if (name.isDefault || this.definingBlock[name.id] !== UNDEFINED)
      this.report(`'${formatName(name)}' is already defined`);
    this.definingBlock[name.id] = block;
    this.definingPlace[name.id] = place;
  }

  private isSound(name: SsaName): boolean {
    const known = this.names[name.id];
    if (known === name) return true;
    const inRange = name.id < this.fn.nameCount && name.version < this.fn.nextVersion;
    if (inRange && !known) this.names[name.id] = name;
    else
      this.report(
        `'${formatName(name)}' ${known ? 'shares its id with another name' : 'is not a name of this function'}`,
      );
    return inRange && !known;
  }

  private checkPhi(phi: Phi, predecessors: readonly BlockId[], types: TypeChecker): void {
    const { incoming } = phi;
    this.location = phi.location;
    if (incoming.length !== predecessors.length || incoming.some(({ from }, at) => from !== predecessors[at])) {
      const numbers = predecessors.map((from) => this.fn.blocks[from].number).join(', ');
      this.report(
        `the PHI of '${formatName(phi.result)}' needs one argument for each predecessor: ${numbers || 'none'}`,
      );
      return;
    }
    for (const { from, value } of incoming) {
      this.block = from;
      this.place = this.fn.blocks[from].statements.length + 1;
      this.checkOperand(value);
    }
    types.check(phi);
  }

  private checkInstruction(instruction: Instruction, types: TypeChecker): void {
    this.location = instruction.location;
    this.place++;
    forEachOperand(instruction, this.checkOperand);
    forEachMention(instruction, this.checkRoot);
    types.check(instruction);
  }

  private readonly checkOperand = (operand: Operand): void => {
    if (operand.kind === 'ssa') this.checkUse(operand);
    else this.symbols.checkConstant(operand, this.frame, this.report);
  };

  private checkUse(name: SsaName): void {
    if (!this.isSound(name) || name.isDefault) return;
    const block = this.definingBlock[name.id];
    if (block === UNDEFINED) this.report(`nothing defines '${formatName(name)}'`);
    else if (
      block === this.block ? this.definingPlace[name.id] >= this.place : !this.dominators.dominates(block, this.block)
    )
      this.report(`the definition of '${formatName(name)}' does not dominate this use`);
  }

  private readonly checkRoot = (reference: Reference): void =>
    this.symbols.checkRoot(reference, this.frame, this.report);
}
