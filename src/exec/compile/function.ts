/**
 * Compiles a function to JavaScript: a loop round a `switch` with a case for each block, which takes any control flow
 * at any size. `at` numbers the statement under way, so that a stop can name it.
 *
 * The `deep` variant is a generator that yields its calls to `Machine.descend`, and so needs no native stack.
 */
import type { Abi } from '../../ir/abi.ts';
import { builtinOf } from '../../ir/builtins.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { expansionOf } from '../../ir/expansions.ts';
import type { Block, IrFunction } from '../../ir/module.ts';
import { isOperand, type Operand, type Reference, type Variable } from '../../ir/operands.ts';
import { isUndefined, OPERATORS } from '../../ir/operators.ts';
import {
  type Assign,
  type BlockId,
  type Call,
  type Instruction,
  incomingValue,
  type Return,
  type Statement,
  type Switch,
  signatureOf,
} from '../../ir/statements.ts';
import { type FloatType, type IntType, isScalar, type ScalarType, type Type, VOID } from '../../ir/types.ts';
import { successorsOf } from '../../ir/walk.ts';
import { expandEmptyAsm } from '../foreign.ts';
import type { CallShape, Invoke } from '../invocation.ts';
import type { Machine } from '../machine.ts';
import { computedNan, type Register, toRegister, toValue, wholeRegister } from '../registers.ts';
import { allBitsOf } from '../shadow.ts';
import { Stop } from '../stop.ts';
import { WIDE } from '../wide.ts';
import { bytesOf, compileLoad, compileStore, position, reportVolatile, sizeOf, stored } from './accesses.ts';
import { CallSite } from './call-site.ts';
import { followAssign, noteUses } from './masks.ts';
import { condition, exact, operation } from './operators.ts';
import { Scope } from './scope.ts';

/** Native calls nest until their frames are estimated to take this many bytes; the engine allows about a megabyte. */
const NATIVE_STACK = 250_000;
const FRAME_OVERHEAD_SLOTS = 40;

export function compileFunction(machine: Machine, fn: IrFunction, deep: boolean): Invoke {
  return new FunctionCompiler(machine, fn, deep).compile();
}

/** What running a block costs in fuel. PHIs, clobbers and jumps are free, except that every cycle must cost something. */
export function statementsIn({ id, statements, terminator }: Block): number {
  let count = terminator.kind === 'goto' ? 0 : 1;
  for (const { kind } of statements) if (kind !== 'clobber') count++;
  return count === 0 && terminator.kind === 'goto' && terminator.to <= id ? 1 : count;
}

class FunctionCompiler {
  private readonly scope: Scope;
  private readonly sites: Instruction[] = [];
  /** For each site, the instruction of the function that it belongs to. */
  private readonly blamed: Instruction[] = [];
  private readonly usesStack: boolean;
  private readonly callsSetjmp: boolean;
  private nextLabel: number;
  /** Names the temporaries of expansions. It is never committed. */
  private readonly names: FunctionEditor;
  /** The foreign statement whose expansion is being compiled, which a stop must name. */
  private expanding: Statement | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly fn: IrFunction,
    private readonly deep: boolean,
  ) {
    this.scope = new Scope(machine, fn);
    this.nextLabel = fn.blocks.length;
    this.names = new FunctionEditor(fn);
    const calls = (test: (statement: Statement) => boolean): boolean =>
      fn.blocks.some(({ statements }) => statements.some(test));
    this.callsSetjmp = calls(isSetjmp);
    this.usesStack =
      fn.type.variadic ||
      fn.locals.length > 0 ||
      fn.parameters.some(({ value }) => value.kind === 'variable') ||
      calls((statement) => builtinOf(statement)?.name.startsWith('alloca') ?? false);
  }

  compile(): Invoke {
    const { scope, fn, machine, sites } = this;
    const parameters = fn.parameters.map((_, index) => `a${index}`).concat(fn.type.variadic ? ['rest'] : []);
    const body = `for(;;)switch(pc){${fn.blocks.map((block) => this.block(block)).join('\n')}}`;
    const prologue = this.prologue();
    const self = scope.constant(fn);
    const descend = `if(m.stackBytes>${NATIVE_STACK})return m.descend(${self},[${parameters}]);`;
    const rethrow = `throw m.blame(e,${self},${scope.constant(this.blamed)}[at])`;
    const guarded = this.callsSetjmp
      ? `${prologue}for(;;)try{${body}}catch(e){if((pc=m.land(e,frame))<0)${rethrow}}`
      : `try{${prologue}${body}}catch(e){${rethrow}}`;
    const source = `'use strict';const size=${(scope.slotCount + FRAME_OVERHEAD_SLOTS) * 8};
      return (function${this.deep ? '*' : ''}(${parameters}){${this.deep ? '' : descend}
      let pc=0,at=-1,t=0,p=0;${scope.declarations()}m.stackBytes+=size;${guarded}})`;
    const table = (site: number, a: Register, b: Register): Register =>
      evaluate(sites[site] as Assign, fn, machine.module.abi, a, b);
    const instantiate = new Function('m', 'mem', 'shadow', 'monitor', 'w', 'k', 'table', source);
    return instantiate(machine, machine.memory, scope.shadow, machine.monitor, WIDE, scope.constants, table);
  }

  private prologue(): string {
    const { scope, fn } = this;
    const allocate = (local: Variable): string => `${scope.slot(local)}=m.pushLocal(${scope.constant(local)});`;
    let code = this.usesStack ? 'const mark=m.stack.length;' : '';
    if (scope.shadow) code += 'm.calls++;';
    if (this.callsSetjmp) code += 'const frame={active:true};';
    if (fn.type.variadic) code += 'const area=m.variadics.receive(rest);';
    fn.parameters.forEach(({ value }, index) => {
      if (value.kind === 'ssa') code += `${scope.slot(value)}=a${index};`;
      else code += allocate(value) + stored(scope, value, value.type, `a${index}`);
    });
    return code + fn.locals.map(allocate).join('') + scope.initializations();
  }

  private epilogue(): string {
    let code = 'm.stackBytes-=size;';
    if (this.usesStack) code += 'm.popLocals(mark);';
    if (this.callsSetjmp) code += 'frame.active=false;';
    return code;
  }

  private block(block: Block): string {
    const cost = statementsIn(block);
    let code = `case ${block.id}:${this.report('enter', block)}`;
    if (cost > 0) code += `if((m.fuel-=${cost})<0)m.refuel();`;
    for (const statement of block.statements) {
      const expansion = this.expansionOf(statement);
      this.expanding = expansion && statement;
      for (const step of expansion ?? [statement]) code += noteUses(this.scope, step) + this.statement(step, block);
    }
    this.expanding = undefined;
    return code + noteUses(this.scope, block.terminator) + this.terminator(block);
  }

  private expansionOf(statement: Statement): Statement[] | undefined {
    const { module, monitor } = this.machine;
    const expansion = expansionOf(statement, this.names, module.abi);
    // To a check, an `asm` is an event whatever its text.
    return expansion ?? (monitor.unknownCall ? undefined : expandEmptyAsm(statement, this.names, module.abi));
  }

  private report(event: 'enter' | 'resume', block: Block): string {
    const { scope } = this;
    return this.machine.monitor[event] ? `monitor.${event}(${scope.constant(this.fn)},${scope.constant(block)});` : '';
  }

  private site(instruction: Instruction): string {
    this.blamed.push(this.expanding ?? instruction);
    return `at=${this.sites.push(instruction) - 1}`;
  }

  private statement(statement: Statement, block: Block): string {
    const { scope } = this;
    if (statement.kind === 'assign') return this.assign(statement);
    if (statement.kind === 'address-of')
      return `${scope.slot(statement.result)}=${scope.addressOf(statement.reference)};`;
    const site = `${this.site(statement)};`;
    switch (statement.kind) {
      case 'load':
        return site + compileLoad(scope, statement);
      case 'store':
        return site + compileStore(scope, statement);
      case 'copy': {
        const { target, source, volatile } = statement;
        const copy = `t=${position(scope, source, 'read')};mem.move(${position(scope, target, 'write')},t,${sizeOf(target)});`;
        return (
          site + copy + (volatile ? reportVolatile(scope, source, false) + reportVolatile(scope, target, true) : '')
        );
      }
      case 'clear': {
        const { target, volatile } = statement;
        const clear = `mem.fill(${position(scope, target, 'write', false)},${sizeOf(target)},0);`;
        return site + clear + (volatile ? reportVolatile(scope, target, true) : '');
      }
      case 'clobber':
        return `${site}mem.clobber(${position(scope, statement.target, 'clobber')},${sizeOf(statement.target)});`;
      case 'call':
        return site + this.call(statement, block);
    }
  }

  private assign(statement: Assign): string {
    const { scope } = this;
    const { operator, result, operands } = statement;
    const values = operands.map((operand) => scope.operand(operand));
    if (result.type.kind === 'opaque') return `${scope.slot(result)}=${values[0]};`;
    const code = operation(
      operator,
      signatureOf(statement, this.fn.wrapv),
      values,
      `table(${this.site(statement)},${values})`,
    );
    const assignment = `${scope.slot(result)}=${code};`;
    return assignment + followAssign(scope, statement);
  }

  // Calls

  private call(call: Call, block: Block): string {
    const { scope } = this;
    const { callee, result, target } = call;
    const args = call.args.map((argument) => this.datum(argument));
    const builtin = builtinOf(call)?.name;
    if (builtin === 'prefetch')
      return this.machine.monitor.prefetch ? `monitor.prefetch(mem.positionOf(${args[0]}));` : '';
    if (builtin === 'va_start' && this.fn.type.variadic) return `m.variadics.start(${args[0]},area);`;
    // What GCC folds `va_start` to where a `va_list` is a plain pointer.
    if (callee.kind === 'function' && callee.name === '__builtin_next_arg' && this.fn.type.variadic)
      return result ? `${scope.slot(result)}=area.object.address;` : '';
    const resume = this.report('resume', block);
    if (isSetjmp(call)) {
      const label = this.nextLabel++;
      const landing = result ? `${scope.slot(result)}=m.jumpValue;` : '';
      return `m.setJump(${args[0]},frame,${label});case ${label}:${landing}${resume}`;
    }
    const shape = {
      args: call.args.map(({ type }) => type),
      result: (result ?? target)?.type ?? VOID,
      deep: this.deep,
      statement: call,
    };
    const invocation = `${this.deep ? 'yield ' : ''}${this.callee(callee, shape)}(${args})`;
    if (target) return `{const result=${invocation};${resume}${stored(scope, target, target.type, 'result')}}`;
    const code = `${result ? `${scope.slot(result)}=` : ''}${invocation};${resume}`;
    return result && scope.hasMask(result) ? `shadow.returned=0;${code}${scope.mask(result)}=shadow.returned;` : code;
  }

  private callee(callee: Operand, shape: CallShape): string {
    const { scope } = this;
    if (callee.kind === 'function') return `${scope.constant(new CallSite(this.machine, shape, callee.name))}.direct()`;
    return `${scope.constant(new CallSite(this.machine, shape))}.at(${scope.operand(callee)})`;
  }

  private datum(value: Operand | Reference): string {
    return isOperand(value) ? this.scope.operand(value) : bytesOf(this.scope, value);
  }

  // Control flow

  private terminator({ id, terminator }: Block): string {
    const { scope } = this;
    switch (terminator.kind) {
      case 'goto':
        return this.lastJump(id, terminator.to);
      case 'branch': {
        const { comparison, left, right, ifTrue, ifFalse } = terminator;
        const holds = condition(comparison, left.type as ScalarType, scope.operand(left), scope.operand(right));
        if (ifTrue === id + 1) return `if(!(${holds})){${this.jump(id, ifFalse)}}${this.lastJump(id, ifTrue)}`;
        return `if(${holds}){${this.jump(id, ifTrue)}}${this.lastJump(id, ifFalse)}`;
      }
      case 'switch': {
        const { operand } = terminator;
        const moves = successorsOf(terminator)
          .filter((to) => this.fn.blocks[to].phis.length > 0)
          .map((to) => `case ${to}:${this.moves(id, to)}break;`);
        const chosen = `${scope.constant(caseFinder(terminator))}(${exact(scope.operand(operand), operand.type as IntType)})`;
        return `switch(pc=${chosen}){${moves.join('')}}continue;`;
      }
      case 'return':
        return `${this.site(terminator)};${this.returned(terminator, this.fn.type.result)}${this.epilogue()}return t;`;
      case 'unreachable':
        return `${this.site(terminator)};throw ${scope.constant(reachedUnreachable)}();`;
    }
  }

  /** Leaves the result in `t`. */
  private returned({ value }: Return, type: Type): string {
    const { scope } = this;
    const missing = type.kind === 'void' ? '0' : `mem.uninitialized(${scope.constant(type)})`;
    const code = `t=${value ? this.datum(value) : missing};`;
    if (!scope.shadow || !isScalar(type)) return code;
    return `${code}shadow.returned=${value ? scope.mask(value as Operand) : `${allBitsOf(type)}n`};`;
  }

  private jump(from: BlockId, to: BlockId): string {
    return `${this.moves(from, to)}pc=${to};continue;`;
  }

  private lastJump(from: BlockId, to: BlockId): string {
    return to === from + 1 ? this.moves(from, to) : this.jump(from, to);
  }

  /** The PHIs of `to`, which all read before any writes. */
  private moves(from: BlockId, to: BlockId): string {
    const { phis } = this.fn.blocks[to];
    if (phis.length === 0) return '';
    const { scope } = this;
    const written = new Set<string>();
    let saves = '';
    let moves = '';
    const move = (target: string, source: string): void => {
      const saved = `s${written.size}`;
      if (written.has(source)) saves += `const ${saved}=${source};`;
      moves += `${target}=${written.has(source) ? saved : source};`;
      written.add(target);
    };
    for (const phi of phis) {
      const source = incomingValue(phi, from);
      move(scope.slot(phi.result), scope.operand(source));
      if (scope.hasMask(phi.result)) move(scope.mask(phi.result), scope.mask(source));
    }
    return saves === '' ? moves : `{${saves}${moves}}`;
  }
}

const isSetjmp = (statement: Statement): boolean => builtinOf(statement)?.name.endsWith('setjmp') ?? false;
const reachedUnreachable = (): Stop => new Stop('undefined', 'reached __builtin_unreachable');

function evaluate(statement: Assign, { wrapv }: IrFunction, abi: Abi, a: Register, b: Register): Register {
  const signature = signatureOf(statement, wrapv);
  const types = signature.operands;
  const values = types.length === 1 ? [toValue(a, types[0])] : [toValue(a, types[0]), toValue(b, types[1])];
  const outcome = OPERATORS[statement.operator].evaluate(values, signature);
  if (isUndefined(outcome)) throw new Stop('undefined', outcome.reason);
  const isNewNan = Number.isNaN(outcome) && typeof a === 'number' && typeof b === 'number';
  return isNewNan ? computedNan([], signature.result as FloatType, abi) : toRegister(outcome, signature.result);
}

/** Like `switchTarget`, on registers. */
function caseFinder({ cases, otherwise }: Switch): (value: Register) => BlockId {
  const lows = cases.map(({ low }) => wholeRegister(low));
  const highs = cases.map(({ high }) => wholeRegister(high));
  return (value) => {
    let first = 0;
    let last = cases.length;
    while (first < last) {
      const middle = (first + last) >> 1;
      if (highs[middle] < value) first = middle + 1;
      else last = middle;
    }
    return first < cases.length && lows[first] <= value ? cases[first].to : otherwise;
  };
}
