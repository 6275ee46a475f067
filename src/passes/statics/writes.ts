/**
 * Finds the statics, and parts of them, that always hold their initial value. All are assumed to at first. Constants are propagated under
 * that assumption, and the statements that can then run are searched for writes, through pointers too. A static that is
 * written stops being assumed, and the functions that relied on it are searched again.
 */

import { closedFunctions } from '../../analysis/closed-functions.ts';
import { ConstantMemory } from '../../analysis/constant-memory.ts';
import { Constants } from '../../analysis/constants.ts';
import { isNamedOnlyIn } from '../../analysis/private-globals.ts';
import type { Span } from '../../analysis/unchanging.ts';
import { type Access, decompose } from '../../ir/access.ts';
import { builtinOf, effectOf, forEachPointerAccess } from '../../ir/builtins.ts';
import { forEachInitialValue } from '../../ir/image.ts';
import { addTo, cached } from '../../ir/maps.ts';
import type { Global, IrFunction, Module, Parameter } from '../../ir/module.ts';
import type { Operand, Reference, SsaName, StringLiteral, Variable } from '../../ir/operands.ts';
import { isOperand, sameOperand } from '../../ir/operands.ts';
import { isComparison } from '../../ir/operators.ts';
import type { Assign, BlockId, Call, Instruction, Statement, Store } from '../../ir/statements.ts';
import { forEachInstruction, hasConstantAddress, resultOf, substitute } from '../../ir/walk.ts';
import { Assumptions } from './assumptions.ts';
import { Pointers, PointsTo, Storage } from './points-to.ts';

/** A function that has been searched this often is searched once more, with nothing assumed. */
const MAX_SEARCHES = 24;

/** A write that may reach a global: anywhere in it if it has no part. An escape counts as one. */
export interface Write {
  readonly part: Span | undefined;
  /** Only a plain store has this. */
  readonly stored: Stored | undefined;
}

export interface Stored {
  readonly fn: IrFunction;
  readonly block: BlockId;
  readonly value: Operand;
}

export interface Unchanging {
  readonly statics: ReadonlySet<Variable>;
  /** Why each of the other candidates may change. */
  readonly changing: ReadonlyMap<Variable, string>;
  /** What is constant in each function, given that the statics are. */
  readonly constants: ReadonlyMap<IrFunction, Constants>;
  /** The stores that write to one of the statics what it holds anyway. */
  readonly idleStores: ReadonlySet<Statement>;
  /** All else that may write each global. */
  readonly writes: ReadonlyMap<Variable, readonly Write[]>;
}

/** Nothing is assumed in a function that must stay as it is. */
export function findUnchanging(
  module: Module,
  candidates: readonly Variable[],
  mayChange: (fn: IrFunction) => boolean,
): Unchanging {
  return new WriteSearch(module, candidates).run(mayChange);
}

class WriteSearch {
  private readonly assumptions: Assumptions;
  private readonly globals: Map<Variable, Global>;
  private readonly closed: ReadonlyMap<string, IrFunction>;
  private readonly storages = new Map<Variable, Storage>();
  private readonly pointsTo: PointsTo;
  private readonly sets = new Map<IrFunction, Map<SsaName | 'result', Pointers>>();
  private readonly nothing = new Pointers();
  private readonly constants = new Map<IrFunction, Constants>();
  private readonly idleStores = new Map<Statement, Variable>();
  private readonly writes = new Map<Variable, Write[]>();
  private readonly unsearched: Set<IrFunction>;
  private fn!: IrFunction;

  constructor(
    private readonly module: Module,
    candidates: readonly Variable[],
  ) {
    this.assumptions = new Assumptions(candidates, (fn) => this.unsearched.add(fn));
    this.pointsTo = new PointsTo(module.abi.pointerBits, (storage) => this.noteChange(storage, 'its address escapes'));
    this.globals = new Map(module.globals.map((global) => [global.variable, global]));
    this.closed = closedFunctions(module);
    this.unsearched = new Set(module.functions);
  }

  run(mayChange: (fn: IrFunction) => boolean): Unchanging {
    const { pointsTo, assumptions } = this;
    for (const global of this.module.globals) this.declareGlobal(global);
    for (const fn of this.module.functions) if (!this.closed.has(fn.name)) this.expose(fn);
    pointsTo.solve();
    const searches = new Map<IrFunction, number>();
    for (const fn of this.unsearched) {
      this.unsearched.delete(fn);
      searches.set(fn, (searches.get(fn) ?? 0) + 1);
      this.search(fn, mayChange(fn) && (searches.get(fn) as number) <= MAX_SEARCHES);
      pointsTo.solve();
    }
    const statics = assumptions.intact;
    const idle = [...this.idleStores].filter(([, variable]) => statics.has(variable)).map(([store]) => store);
    return {
      statics,
      changing: assumptions.reasons,
      constants: this.constants,
      idleStores: new Set(idle),
      writes: this.writes,
    };
  }

  private noteChange({ variable }: Storage, reason: string, part?: Span, stored?: Stored): void {
    if (variable?.storage !== 'global') return;
    this.assumptions.retract(variable, reason, part);
    addTo(this.writes, variable, { part, stored });
  }

  // What the world outside can reach

  private declareGlobal(global: Global): void {
    const { variable, initializer } = global;
    if (!isNamedOnlyIn(global, this.module)) this.pointsTo.include(this.pointsTo.escaping, this.addressOf(variable));
    if (!initializer) return;
    const storage = this.storageOf(variable);
    forEachInitialValue(initializer, variable.type, (value, bitOffset, bitSize) =>
      this.pointsTo.write(storage, value.kind === 'address' ? { bitOffset, bitSize } : undefined, this.valueOf(value)),
    );
  }

  private expose(fn: IrFunction): void {
    const { pointsTo } = this;
    for (const parameter of fn.parameters) pointsTo.include(this.parameterOf(fn, parameter), pointsTo.unknown);
    pointsTo.include(pointsTo.escaping, this.setOf('result', fn));
  }

  // Statements

  private search(fn: IrFunction, assumes: boolean): void {
    const isFixed = (variable: Variable, part: Span): boolean => assumes && this.assumptions.rely(fn, variable, part);
    const memory = new ConstantMemory(this.module.abi, (variable) => this.globals.get(variable), isFixed);
    const constants = new Constants(fn, memory);
    this.constants.set(fn, constants);
    this.fn = fn;
    for (const block of fn.blocks) {
      if (!constants.reaches(block.id)) continue;
      forEachInstruction(block, (instruction) => {
        const result = resultOf(instruction);
        if (result && constants.name(result) !== result) return;
        const known = substitute(instruction, constants);
        const rewritten = known.kind === 'store' ? rewrittenBy(known, memory) : undefined;
        if (rewritten) this.idleStores.set(instruction as Statement, rewritten);
        else {
          this.idleStores.delete(instruction as Statement);
          const isPlain = assumes && instruction.kind === 'store' && !instruction.volatile;
          this.visit(known, isPlain ? { fn, block: block.id, value: instruction.value } : undefined);
        }
      });
    }
  }

  /** A volatile read counts as a write, but brings in no pointers: nothing outside can find an object that has not escaped. */
  private visit(instruction: Instruction, stored: Stored | undefined): void {
    const { pointsTo } = this;
    switch (instruction.kind) {
      case 'phi':
        for (const { value } of instruction.incoming) this.assign(instruction.result, value);
        break;
      case 'assign':
        if (!isComparison(instruction.operator))
          for (const operand of instruction.operands) this.compute(instruction, operand);
        break;
      case 'address-of':
        pointsTo.include(this.setOf(instruction.result), this.placesOf(instruction.reference));
        break;
      case 'load':
        if (instruction.volatile) this.writeTo(instruction.source, this.nothing);
        this.readFrom(instruction.source, this.setOf(instruction.result));
        break;
      case 'store':
        this.writeTo(instruction.target, this.valueOf(instruction.value), stored);
        break;
      case 'copy':
        if (instruction.volatile) this.writeTo(instruction.source, this.nothing);
        this.writeTo(instruction.target, this.passed(instruction.source));
        break;
      case 'clear':
      case 'clobber':
        this.writeTo(instruction.target, this.nothing);
        break;
      case 'call':
        this.visitCall(instruction);
        break;
      case 'return':
        if (instruction.value) pointsTo.include(this.setOf('result'), this.passed(instruction.value));
        break;
    }
  }

  /** An offset keeps a pointer in its object. Any other integer that goes into a pointer may be an address. */
  private compute({ result, operator, operands: [first] }: Assign, operand: Operand): void {
    const isOffset = operator === 'pointerAdd' && first.kind !== 'int';
    const isCopy = operator === 'copy' || operator === 'convert' || operator === 'select';
    if (operand.type.kind === 'pointer' && !isCopy)
      this.pointsTo.include(this.setOf(result), this.pointsTo.displaced(this.valueOf(operand)));
    else if (operand.type.kind === 'pointer' || !(isOffset || operator === 'select')) this.assign(result, operand);
  }

  private assign(result: SsaName, value: Operand): void {
    if (result.type.kind === 'pointer' || value.type.kind === 'pointer')
      this.pointsTo.include(this.setOf(result), this.valueOf(value));
  }

  private visitCall(call: Call): void {
    const { pointsTo } = this;
    const { args, result, target } = call;
    const callee = call.callee.kind === 'function' ? this.closed.get(call.callee.name) : undefined;
    const effect = effectOf(call);
    let returned = callee ? this.setOf('result', callee) : pointsTo.unknown;
    if ((effect === 'reads' || effect === 'writes') && builtinOf(call)?.accesses) {
      forEachPointerAccess(call, (pointer, writes) => {
        const { fn } = this;
        pointsTo.forEach(this.valueOf(pointer), ({ storage }) =>
          writes
            ? this.write(fn, storage, undefined, pointsTo.unknown)
            : pointsTo.read(storage, undefined, pointsTo.escaping),
        );
      });
      if (result?.type.kind === 'pointer') returned = pointsTo.displaced(this.passed(args[0]));
    } else {
      for (const [at, argument] of args.entries())
        pointsTo.include(
          callee ? this.parameterOf(callee, callee.parameters[at]) : pointsTo.escaping,
          this.passed(argument),
        );
    }
    if (result) pointsTo.include(this.setOf(result), returned);
    if (target) this.writeTo(target, returned);
  }

  private readFrom(source: Reference, into: Pointers): void {
    this.forEachPlace(source, (storage, part) => this.pointsTo.read(storage, part, into));
  }

  private writeTo(target: Reference, value: Pointers, stored?: Stored): void {
    const { fn } = this;
    this.forEachPlace(target, (storage, part) => this.write(fn, storage, part, value, stored));
  }

  private write(fn: IrFunction, storage: Storage, part: Span | undefined, value: Pointers, stored?: Stored): void {
    this.pointsTo.write(storage, part, value);
    this.noteChange(storage, `${fn.name} may write it`, part, stored);
  }

  /** Visits what a reference may name, with the part if that is known. */
  private forEachPlace(reference: Reference, visit: (storage: Storage, part: Span | undefined) => void): void {
    const { base, terms, bitOffset, bitSize } = decompose(reference);
    const visitFrom = (storage: Storage, start: number | undefined): void => {
      const part = start === undefined || terms.length > 0 ? undefined : { bitOffset: start + bitOffset, bitSize };
      visit(storage, part && storage.variable && liesIn(part, storage.variable) ? part : undefined);
    };
    if (base.kind === 'variable') visitFrom(this.storageOf(base), 0);
    else this.pointsTo.forEach(this.startsOf(base), (start) => visitFrom(start.storage, start.bitOffset));
  }

  // Sets

  /** A pointer that becomes a number escapes, and a number that becomes a pointer leads outside. */
  private setOf(name: SsaName | 'result', fn = this.fn): Pointers {
    if (name !== 'result' && name.type.kind !== 'pointer') return this.pointsTo.escaping;
    return cached(
      cached(this.sets, fn, () => new Map()),
      name,
      () => new Pointers(),
    );
  }

  private valueOf(value: Operand | StringLiteral): Pointers {
    if (value.kind === 'address') return this.placesOf(value.reference);
    if (value.kind === 'ssa' && value.type.kind === 'pointer') return this.setOf(value);
    return value.kind === 'int' && value.value === 0n ? this.nothing : this.pointsTo.unknown;
  }

  private passed(value: Operand | Reference): Pointers {
    if (isOperand(value)) return this.valueOf(value);
    const contents = new Pointers();
    this.readFrom(value, contents);
    return contents;
  }

  private placesOf(reference: Reference): Pointers {
    const { base, terms, bitOffset } = decompose(reference);
    if (base.kind === 'variable') return this.addressOf(base, terms.length === 0 ? bitOffset : undefined);
    return this.pointsTo.displaced(this.startsOf(base));
  }

  /** An index may hold the whole address, with nothing for a pointer. */
  private startsOf(base: Exclude<Access['base'], Variable>): Pointers {
    return base.kind === 'int' ? this.pointsTo.unknown : this.valueOf(base);
  }

  private parameterOf(fn: IrFunction, { value }: Parameter): Pointers {
    return value.kind === 'ssa' ? this.setOf(value, fn) : this.storageOf(value).scattered;
  }

  private addressOf(variable: Variable, bitOffset?: number): Pointers {
    return this.pointsTo.only(this.storageOf(variable).at(bitOffset));
  }

  private storageOf(variable: Variable): Storage {
    return cached(this.storages, variable, () => new Storage(variable));
  }
}

function liesIn({ bitOffset, bitSize }: Span, { type }: Variable): boolean {
  return bitOffset >= 0 && bitOffset + bitSize <= type.size * 8;
}

/** The variable to which a store writes what that part of it is assumed to hold. */
function rewrittenBy({ target, value, volatile }: Store, memory: ConstantMemory): Variable | undefined {
  if (volatile || value.kind === 'ssa' || !hasConstantAddress(target)) return undefined;
  const { base } = decompose(target);
  const held = memory.load(target, value.type);
  return base.kind === 'variable' && !base.constant && held && sameOperand(held, value) ? base : undefined;
}
