/** Runs one call of a function down all its paths at once, joining them where they meet and unrolling its loops. */
import { Analyses } from '../../analysis/analyses.ts';
import type { Loop } from '../../analysis/loops.ts';
import { type Block, ENTRY, type IrFunction, type Module } from '../../ir/module.ts';
import { isOperand, type Operand, type Reference, type SsaName } from '../../ir/operands.ts';
import { type BlockId, type Call, incomingValue, type Switch } from '../../ir/statements.ts';
import { fitsRegister, type IntegralType, type ScalarType } from '../../ir/types.ts';
import { resultOf } from '../../ir/walk.ts';
import { alike } from '../versions.ts';
import { callOutside, isScalar, type Passed } from './calls.ts';
import type { Machine, Scope, State } from './machine.ts';
import type { Bytes } from './memory.ts';
import type { Value } from './objects.ts';
import { encodeComparison } from './operators.ts';
import { execute, readAggregate } from './statements.ts';
import { type Term, Unencodable } from './terms.ts';

/** A loop whose exit test is decided in each iteration is followed for up to this many, whatever the bound. */
const MAX_DECIDED_ITERATIONS = 256;
const MAX_CALL_DEPTH = 8;

interface Arrival {
  readonly state: State;
  readonly phiValues: readonly Value[];
}

export class Frame implements Scope {
  private readonly analyses: Analyses;
  /** For each name, what it was each time that it was defined. */
  private readonly definitions = new Map<SsaName, { guard: Term; value: Value }[]>();
  private readonly arrivals = new Map<BlockId, Arrival[]>();
  private readonly exits: { state: State; result: Passed | undefined }[] = [];
  private block: BlockId = ENTRY;

  constructor(
    private readonly machine: Machine,
    private readonly fn: IrFunction,
    readonly module: Module,
    private readonly loopBound: number,
    /** The functions that this call is made inside, the outermost first. */
    private readonly callers: readonly string[] = [],
  ) {
    this.analyses = new Analyses(fn, module.abi);
  }

  get frame(): string {
    return this.callers.length === 0 ? '' : [...this.callers, this.fn.name].join(' ');
  }

  /** Leaves the machine in the state after the call. */
  run(args: readonly Passed[]): Passed | undefined {
    const { machine, fn } = this;
    if (this.analyses.loops.hasIrreducible) throw new Unencodable(`'${fn.name}' has an irreducible loop`);
    const { guard } = machine.state;
    for (const local of fn.locals) machine.startLifetime(local, this);
    fn.parameters.forEach(({ value }, at) => {
      const argument = args[at];
      if (value.kind === 'ssa') this.define(value, argument as Value);
      else machine.startLifetime(value, this, this.contentsOf(argument, value.type.size));
    });
    this.arrivals.set(ENTRY, [{ state: machine.state, phiValues: [] }]);
    this.runBlocks(undefined, this.analyses.cfg.reversePostorder);
    if (this.exits.length === 0) this.exits.push({ state: machine.state, result: undefined });
    const { state, conditions } = machine.merge(this.exits.map(({ state }) => state));
    machine.state = { ...state, guard };
    for (const { value } of fn.parameters) if (value.kind === 'variable') machine.endLifetime(value, this);
    for (const local of fn.locals) machine.endLifetime(local, this);
    return this.mergeResults(conditions);
  }

  /** Past the loop that defines it, a name has the value of the last iteration that got to its definition. */
  valueOfName(name: SsaName): Value {
    const history = this.definitions.get(name);
    if (!history) return this.define(name, this.uninitializedValue(name));
    const { loops, definitions } = this.analyses;
    const loop = history.length > 1 ? loops.loopOf(definitions.blockOf(name)) : undefined;
    if (!loop || loops.contains(loop, this.block)) return history[history.length - 1].value;
    const latestFirst = history.toReversed();
    return this.machine.choose(
      latestFirst.map(({ guard }) => guard),
      latestFirst.map(({ value }) => value),
    );
  }

  /** A pass that is rid of such a name has most likely taken it for zero, or for what a PHI merges it with. */
  private uninitializedValue(name: SsaName): Value {
    const { machine } = this;
    const unknown = machine.uninitialized.next(`name ${name.base}`);
    if (unknown) return { term: unknown(name.type.bits) };
    const phis = this.callers.length > 0 ? [] : this.fn.blocks.flatMap(({ phis }) => phis);
    const merged = phis.map(({ incoming }) => incoming.map(({ value }) => value)).find((all) => all.includes(name));
    const other = merged?.find((value) => value.kind !== 'ssa' || this.definitions.has(value));
    return other ? machine.evaluate(other, this) : { term: machine.terms.constant(0n, name.type.bits) };
  }

  private runBlocks(loop: Loop | undefined, blocks: readonly BlockId[]): void {
    for (const id of blocks) {
      const inner = this.analyses.loops.loopOf(id);
      if (inner === loop) this.runBlock(this.fn.blocks[id]);
      else if (inner?.header === id && inner.parent === loop) this.runLoop(inner);
    }
  }

  /** The header runs once more than the bound, so that a test at the top can end the last iteration. */
  private runLoop(loop: Loop): void {
    const { terms, overruns } = this.machine;
    const blocks = this.analyses.loops.blocksOf(loop);
    let lastGuard: Term | undefined;
    let undecided = 0;
    for (let iteration = 0; this.arrivals.has(loop.header); iteration++) {
      const states = (this.arrivals.get(loop.header) ?? []).map(({ state }) => state);
      const guard = terms.any(states.map(({ guard }) => guard));
      if (guard !== lastGuard) undecided++;
      lastGuard = guard;
      if (iteration > this.loopBound && (undecided > 1 || iteration > MAX_DECIDED_ITERATIONS)) {
        // A path on which the program has already ended is not cut short, and still has its outcome.
        for (const state of states) {
          overruns.push(terms.and(state.guard, state.running));
          if (state.running !== terms.true) this.exits.push({ state, result: undefined });
        }
        this.arrivals.delete(loop.header);
      } else this.runBlocks(loop, blocks);
    }
  }

  private runBlock(block: Block): void {
    const { machine } = this;
    const arrivals = this.arrivals.get(block.id);
    if (!arrivals) return;
    this.arrivals.delete(block.id);
    this.block = block.id;
    const { state, conditions } = machine.merge(arrivals.map(({ state }) => state));
    machine.state = state;
    block.phis.forEach(({ result }, at) => {
      const values = arrivals.map(({ phiValues }) => phiValues[at]);
      this.define(result, machine.choose(conditions, values));
    });
    for (const statement of block.statements) {
      machine.terms.spend(1);
      const endsPath = block.terminator.kind === 'unreachable';
      const value =
        statement.kind === 'call' ? this.call(statement, endsPath) : execute(machine, statement, this, this.fn.wrapv);
      const name = resultOf(statement);
      if (name && value) this.define(name, { ...value, term: machine.terms.resize(value.term, name.type.bits, false) });
    }
    this.leave(block);
  }

  private leave({ terminator }: Block): void {
    const { machine } = this;
    const { terms } = machine;
    switch (terminator.kind) {
      case 'goto':
        this.jump(terminator.to, terms.true);
        break;
      case 'branch': {
        const { comparison, left, right } = terminator;
        const [a, b] = [left, right].map((operand) => machine.evaluate(operand, this).term);
        const taken = encodeComparison(terms, comparison, a, b, left.type as ScalarType);
        this.jump(terminator.ifTrue, taken);
        this.jump(terminator.ifFalse, terms.not(taken));
        break;
      }
      case 'switch':
        this.dispatch(terminator);
        break;
      case 'return': {
        const result = terminator.value ? this.pass(terminator.value) : this.missingResult();
        this.exits.push({ state: machine.state, result });
        break;
      }
      case 'unreachable':
        machine.undefinedIf(terms.true);
        this.exits.push({ state: { ...machine.state, running: terms.false }, result: undefined });
        break;
    }
  }

  private dispatch({ operand, cases, otherwise }: Switch): void {
    const { terms } = this.machine;
    const { min, max, signed } = operand.type as IntegralType;
    const { term } = this.machine.evaluate(operand, this);
    const matches = cases.map(({ low, high, to }) => {
      if (high < min || low > max) return terms.false;
      const match = terms.between(term, low < min ? min : low, high > max ? max : high, signed);
      this.jump(to, match);
      return match;
    });
    this.jump(otherwise, terms.all(matches.map((match) => terms.not(match))));
  }

  private jump(to: BlockId, condition: Term): void {
    const { machine } = this;
    const guard = machine.terms.and(machine.state.guard, condition);
    if (guard === machine.terms.false) return;
    const phiValues = this.fn.blocks[to].phis.map((phi) => machine.evaluate(incomingValue(phi, this.block), this));
    const arrivals = this.arrivals.get(to) ?? [];
    arrivals.push({ state: { ...machine.state, guard }, phiValues });
    this.arrivals.set(to, arrivals);
  }

  private call(call: Call, endsPath: boolean): Value | undefined {
    const { machine } = this;
    const args = call.args.map((argument) => this.pass(argument));
    const callee = this.bodyToFollow(call);
    if (!callee && call.callee.kind === 'function' && machine.context.settings.reshaped.has(call.callee.name))
      throw new Unencodable(`'${call.callee.name}' has no verdict of its own, and a call of it cannot be followed`);
    const result = callee
      ? new Frame(machine, callee, this.module, this.loopBound, [...this.callers, this.fn.name]).run(args)
      : callOutside(machine, call, args, this, endsPath);
    const { target } = call;
    if (result && target) machine.write(machine.addressOf(target, this), this.contentsOf(result, target.type.size));
    return result && isScalar(result) ? result : undefined;
  }

  private bodyToFollow({ callee, args, result, target }: Call): IrFunction | undefined {
    if (callee.kind !== 'function' || !this.machine.context.settings.followed.has(callee.name)) return undefined;
    if (this.callers.length >= MAX_CALL_DEPTH) return undefined;
    const body = this.module.functions.find(({ name }) => name === callee.name);
    if (!body || body.type.variadic || body.parameters.length !== args.length) return undefined;
    const isUnchecked = this.machine.context.settings.reshaped.has(body.name);
    if (isUnchecked && body.parameters.some(({ restrict }) => restrict)) return undefined;
    const destination = result ?? target;
    if (destination && !alike(destination.type, body.type.result)) return undefined;
    return body.parameters.every(({ value }, at) => alike(value.type, args[at].type)) ? body : undefined;
  }

  private pass(value: Operand | Reference): Passed {
    const { machine } = this;
    if (isOperand(value)) return machine.evaluate(value, this);
    const bytes = readAggregate(machine, value, this);
    return fitsRegister(value.type) ? { term: machine.reader.join(bytes, value.type.size) } : bytes;
  }

  private contentsOf(argument: Passed, size: number): Bytes {
    if (!isScalar(argument)) return argument;
    const { reader, terms } = this.machine;
    reader.escape(argument);
    return reader.split(terms.resize(argument.term, size * 8, false));
  }

  /** What a `return` without a value gives. */
  private missingResult(): Passed | undefined {
    const type = this.fn.type.result;
    if (!fitsRegister(type)) return this.machine.unknownBytes('result', type.size);
    const unknown = this.machine.uninitialized.next('result');
    return unknown && { term: unknown(type.bits) };
  }

  private mergeResults(conditions: readonly Term[]): Passed | undefined {
    const { machine } = this;
    const { terms } = machine;
    const type = this.fn.type.result;
    if (type.kind === 'void') return undefined;
    if (fitsRegister(type)) {
      const nothing = { term: terms.constant(0n, type.bits) };
      return machine.choose(
        conditions,
        this.exits.map(({ result }) => (result ?? nothing) as Value),
      );
    }
    const choices = this.exits.map(({ result }) => (result ?? machine.zeros(type.size)) as Bytes);
    const at = (offset: Term): Term =>
      choices
        .map((bytes) => bytes.at(offset))
        .reduceRight((other, byte, exit) => terms.ite(conditions[exit], byte, other));
    return { size: machine.size(type.size), at };
  }

  private define(name: SsaName, value: Value): Value {
    const history = this.definitions.get(name) ?? [];
    history.push({ guard: this.machine.state.guard, value });
    this.definitions.set(name, history);
    return value;
  }
}
