/** Builds a function's blocks: numbers them, and resolves jumps and fall-through. */
import { pointerTo } from '../../abi.ts';
import { arrangeBlocks, forwardingBlock } from '../../block-order.ts';
import { builtinOf } from '../../builtins.ts';
import { type Block, ENTRY, hasAttribute } from '../../module.ts';
import { constantAddress, type Operand, type SsaName, type Variable, zeroOf } from '../../operands.ts';
import type { Comparison } from '../../operators.ts';
import {
  type BlockId,
  branch,
  type Case,
  goto,
  type Phi,
  phi,
  returning,
  type Statement,
  switchOn,
  type Terminator,
  unreachable,
} from '../../statements.ts';
import { type IntType, isScalar, promoted, type Type, VOID, wrap } from '../../types.ts';
import { successorsOf } from '../../walk.ts';
import type { Operands } from './operand-builder.ts';
import type { FileScope } from './scope.ts';
import type { Statements } from './statement-builder.ts';
import type {
  BlockSyntax,
  ComputedGotoLine,
  Destination,
  Expression,
  IfLine,
  PhiLine,
  ReturnLine,
  StatementLine,
  SwitchLine,
} from './syntax.ts';

/** GCC keeps 0 and 1 for blocks that it never prints. */
const FIRST_NUMBER = 2;
const AMBIGUOUS = -1;

export class Blocks {
  private readonly ids = new Map<number | string, BlockId>();
  private highestNumber = FIRST_NUMBER - 1;
  /** The statements that make the opaque constants of PHIs. They go in the entry block. */
  private readonly constants: Statement[] = [];

  constructor(
    private readonly scope: FileScope,
    private readonly operands: Operands,
    private readonly statements: Statements,
    private readonly syntax: readonly BlockSyntax[],
    private readonly result: Type,
    private readonly isDump: boolean,
    /** Those whose address is taken. */
    private readonly labels: ReadonlyMap<string, Variable>,
  ) {}

  build(): readonly Block[] {
    this.number();
    const blocks = this.syntax.map((block, id) => this.block(block, id));
    if (this.constants.length > 0)
      blocks[ENTRY] = { ...blocks[ENTRY], statements: this.constants.concat(blocks[ENTRY].statements) };
    const order = blocks.map(({ id }) => id);
    const reached = new Uint8Array(blocks.length);
    const pending = [ENTRY];
    for (const from of pending) {
      for (const to of successorsOf(blocks[from].terminator)) {
        if (!reached[to] && to !== ENTRY) pending.push(to);
        reached[to] = 1;
      }
    }
    this.noteLostCleanups(reached);
    if (reached[ENTRY]) order.unshift(blocks.push(forwardingBlock(blocks.length, this.highestNumber + 1, ENTRY)) - 1);
    const isWhole = pending.length === blocks.length && !this.syntax.some(({ stop }) => stop);
    return isWhole ? blocks : arrangeBlocks(blocks, order);
  }

  /** A dump of `-fexceptions` shows no edges into its handlers. Most of those only end the lives of variables. */
  private noteLostCleanups(reached: Uint8Array): void {
    const { syntax, scope } = this;
    if (!syntax.some(({ terminator }) => terminator?.kind === 'unreachable' && terminator.unwinds)) return;
    const cleanup = syntax.find(
      ({ statements }, id) => id !== ENTRY && !reached[id] && statements.some(({ kind }) => kind !== 'clobber'),
    );
    if (cleanup)
      scope.lose('the dump leaves out the edges of -fexceptions', 'no cleanup runs when the stack unwinds', cleanup.at);
  }

  /** A block without a header gets the number after the block before it, if that is free. */
  private number(): void {
    const { ids, syntax } = this;
    syntax.forEach(({ number, labels, at }, id) => {
      for (const label of labels) ids.set(label, ids.has(label) ? AMBIGUOUS : id);
      if (number === undefined) return;
      if (ids.has(number)) this.operands.fail(`there is already a <bb ${number}>`, at);
      ids.set(number, id);
      this.highestNumber = Math.max(this.highestNumber, number);
    });
    syntax.forEach((block, id) => {
      if (block.number !== undefined) return;
      const wanted = id === ENTRY ? FIRST_NUMBER : (syntax[id - 1].number as number) + 1;
      block.number = ids.has(wanted) ? this.highestNumber + 1 : wanted;
      ids.set(block.number, id);
      this.highestNumber = Math.max(this.highestNumber, block.number);
    });
  }

  private idOf({ key, at }: Destination): BlockId {
    const id = this.ids.get(key);
    if (id === AMBIGUOUS) this.operands.fail(`several blocks have the label '${key}'`, at);
    return (
      id ?? this.operands.fail(typeof key === 'number' ? `there is no <bb ${key}>` : `there is no label '${key}'`, at)
    );
  }

  private block(syntax: BlockSyntax, id: BlockId): Block {
    const { operands } = this;
    const statements: Statement[] = [];
    operands.statements = this.constants;
    const phis = syntax.phis.map((line) => this.phi(line));
    operands.statements = statements;
    let choice: SsaName | undefined;
    const { stop } = syntax;
    syntax.statements.forEach((line, at) => {
      if (at === stop?.after) operands.statements = [];
      choice = this.statements.add(line);
    });
    const terminator = stop
      ? unreachable(stop.location)
      : this.withLabels(this.terminator(syntax, id), syntax.statements.at(-1), choice);
    const label = syntax.labels.find((name) => !name.startsWith('<'));
    return { id, number: syntax.number as number, label, count: syntax.count, phis, statements, terminator };
  }

  /** A dump shows only where an `asm goto` falls through to. */
  private withLabels(next: Terminator, line: StatementLine | undefined, choice: SsaName | undefined): Terminator {
    if (!choice || line?.kind !== 'asm' || line.destinations.length === 0) return next;
    const targets = line.destinations.map((destination) => this.idOf(destination));
    const cases = targets.map(
      (to, at): Case => ({ low: BigInt(at + 1), high: BigInt(at + 1), to, probability: undefined }),
    );
    return switchOn(choice, cases, next.kind === 'goto' ? next.to : targets[0], line.location);
  }

  private phi({ left, incoming, location }: PhiLine): Phi {
    const { operands } = this;
    const register = operands.registerOf(left) ?? operands.fail(`'${left.word.text}' is not an SSA name`, left.at);
    const result = operands.ssaName(register);
    const values = incoming.map(({ value, from }) => ({
      from: this.idOf(from),
      value: operands.operand(value, result.type),
    }));
    return phi(
      result,
      values.sort((a, b) => a.from - b.from),
      location,
    );
  }

  private terminator({ terminator: line }: BlockSyntax, id: BlockId): Terminator {
    this.operands.location = line?.location;
    switch (line?.kind) {
      case undefined:
        return this.fallThrough(id);
      case 'goto':
        return goto(this.idOf(line.to), line.location);
      case 'computed-goto':
        return this.computedGoto(line, id);
      case 'if':
        return this.branch(line, id);
      case 'switch':
        return this.switch(line);
      case 'return':
        return this.return(line);
      case 'unreachable':
        return unreachable(line.location);
    }
  }

  /** A dump shows no edge after a call that does not return. A PHI without an argument for the block gives it away. */
  private fallThrough(id: BlockId): Terminator {
    const last = this.operands.statements.at(-1);
    const next = this.syntax.at(id + 1);
    if (next && isDispatcher(next)) return unreachable(last?.location);
    if (last?.kind === 'call') {
      const callee = last.callee.kind === 'function' ? this.scope.functions.get(last.callee.name) : undefined;
      const neverReturns = builtinOf(last)?.flow === 'never-returns' || (callee && hasAttribute(callee, 'noreturn'));
      const isUnexpected = next ? next.phis[0]?.incoming.every(({ from }) => this.idOf(from) !== id) : this.isDump;
      const isEndless = callee?.neverReturns && !hasAttribute(callee, 'weak');
      if (neverReturns || (isUnexpected ?? isEndless)) return unreachable(last.location);
    }
    return next ? goto(id + 1, last?.location) : returning(undefined, last?.location);
  }

  private computedGoto({ address, at, location }: ComputedGotoLine, id: BlockId): Terminator {
    const { operands } = this;
    const { abi } = this.scope;
    const targets = [...this.labels]
      .map(([key, label]) => ({ label, to: this.idOf({ key, at, probability: undefined }) }))
      .filter(({ to }) => this.syntax[to].phis[0]?.incoming.some(({ from }) => this.idOf(from) === id) ?? true);
    if (targets.length === 0) return unreachable(location);
    const addresses = targets.map(({ label }) => constantAddress(label, abi));
    const choice = operands.foreign.choice(operands.operand(address, pointerTo(VOID, abi)), addresses);
    const cases = targets.map(
      ({ to }, at): Case => ({ low: BigInt(at), high: BigInt(at), to, probability: undefined }),
    );
    return switchOn(choice, cases.slice(1), targets[0].to, location);
  }

  private branch({ condition, ifTrue, ifFalse, location }: IfLine, id: BlockId): Terminator {
    const otherwise = ifFalse ? this.idOf(ifFalse) : id + 1;
    const [comparison, left, right] = this.test(condition);
    return branch(comparison, left, right, this.idOf(ifTrue), otherwise, location, ifTrue.probability);
  }

  private test(condition: Expression): [Comparison, Operand, Operand] {
    const { statements, operands } = this;
    const comparison = statements.comparisonOf(condition);
    let tested: Operand;
    if (comparison && condition.kind === 'binary') {
      const [left, right] = statements.pair(condition.left, condition.right);
      if (left.type.kind !== 'opaque') return [comparison, left, right];
      tested = statements.compare(comparison, left, right);
    } else tested = operands.operand(condition);
    return isScalar(tested.type)
      ? ['ne', tested, zeroOf(tested.type)]
      : operands.fail('this cannot be a condition', condition.at);
  }

  private switch(line: SwitchLine): Terminator {
    const { operands } = this;
    const operand = operands.operand(line.operand);
    if (operand.type.kind !== 'int') return operands.fail('a switch needs an integer', line.operand.at);
    const type = promoted(operand.type);
    const cases = line.cases.flatMap(({ low, high, to }) => {
      if (low > high) operands.fail('this range of labels is empty', to.at);
      const ranges = convertLabels(low, high, type);
      return ranges.map(([low, high]): Case => ({ low, high, to: this.idOf(to), probability: to.probability }));
    });
    cases.sort((a, b) => (a.low < b.low ? -1 : 1));
    return switchOn(operand, cases, this.idOf(line.otherwise), line.location, line.otherwise.probability);
  }

  private return({ value, location }: ReturnLine): Terminator {
    const { operands } = this;
    if (!value) return returning(undefined, location);
    return returning(
      operands.isPlace(value) ? operands.passed(value, false, this.result) : operands.operand(value, this.result),
      location,
    );
  }
}

/** GCC leads the unprinted edges back to a `setjmp` through one block. Without them, nothing reaches it. */
function isDispatcher({ statements: [first] }: BlockSyntax): boolean {
  const called = first?.kind === 'assignment' && first.right.kind === 'call' ? first.right.callee : undefined;
  return called?.kind === 'name' && called.word.text === '.ABNORMAL_DISPATCHER';
}

/** A range that wraps round becomes two. */
function convertLabels(low: bigint, high: bigint, type: IntType): [bigint, bigint][] {
  if (high - low >= type.max - type.min) return [[type.min, type.max]];
  const [first, last] = [wrap(low, type), wrap(high, type)];
  if (first <= last) return [[first, last]];
  return [
    [type.min, last],
    [first, type.max],
  ];
}
