/** Small random changes to a program. They keep it well formed, and are free to change what it means. */
import { Analyses } from '../analysis/analyses.ts';
import type { Abi } from '../ir/abi.ts';
import { FunctionEditor } from '../ir/editor.ts';
import { constantOf } from '../ir/fold.ts';
import type { Block, IrFunction, Module } from '../ir/module.ts';
import type { Operand } from '../ir/operands.ts';
import { type Comparison, isComparison, OPERATORS, type Operator, typeErrorOf } from '../ir/operators.ts';
import { Sequence } from '../ir/sequence.ts';
import { assign, incomingValue, type Statement } from '../ir/statements.ts';
import { formatInstruction } from '../ir/text/format.ts';
import { intType, isScalar, type ScalarType } from '../ir/types.ts';
import { verify } from '../ir/verify.ts';
import { forEachOperand, resultOf, substitute } from '../ir/walk.ts';
import type { Random } from './random.ts';

/** Where most changes should go: a function, and the numbers of some of its blocks. */
export interface Focus {
  readonly function: string;
  readonly blocks: readonly number[];
}

const ALL_OPERATORS = Object.keys(OPERATORS) as Operator[];
const COMMON_OPERATORS: readonly Operator[] = ['add', 'sub', 'mul', 'div', 'shl', 'shr', 'and', 'xor'];
const MAX_TRIES = 12;

/** The module with one change, or as it is when none was found. */
export function mutate(module: Module, random: Random, focus?: Focus): Module {
  const focused = module.functions.find(({ name }) => name === focus?.function);
  for (let tries = 0; tries < MAX_TRIES && module.functions.length > 0; tries++) {
    const fn = focused ?? random.pick(module.functions);
    const near = fn.blocks.filter(({ number }) => focus?.blocks.includes(number));
    const block = random.pick(near.length > 0 && random.chance(0.8) ? near : fn.blocks);
    const changed = new Mutation(new Analyses(fn, module.abi), block, random).make();
    if (changed === fn || isSpelledAlike(fn, changed, module.abi)) continue;
    const mutant = { ...module, functions: module.functions.map((each) => (each === fn ? changed : each)) };
    if (verify(mutant, [changed]).length === 0) return mutant;
  }
  return module;
}

/** A change can come to nothing, as when the operator that is drawn is the one that was there. */
function isSpelledAlike(before: IrFunction, after: IrFunction, abi: Abi): boolean {
  const textOf = ({ phis, statements, terminator }: Block): string =>
    [...phis, ...statements, terminator].map((each) => formatInstruction(each, undefined, abi)).join();
  const isAlike = (block: Block, id: number): boolean =>
    block === before.blocks[id] || textOf(block) === textOf(before.blocks[id]);
  return before.blocks.length === after.blocks.length && after.blocks.every(isAlike);
}

/** One attempt, at one place in a block. */
class Mutation {
  private readonly editor: FunctionEditor;
  /** The statement at the place, unless that is the terminator's. */
  private readonly statement: Statement | undefined;
  /** The statements that are sure to have run by then. */
  private readonly earlier: readonly Statement[];
  private readonly available: readonly Operand[];

  constructor(
    private readonly analyses: Analyses,
    private readonly block: Block,
    private readonly random: Random,
  ) {
    const { fn, dominators } = analyses;
    const at = random.integer(0, block.statements.length);
    const above = fn.blocks.filter(({ id }) => dominators.dominates(id, block.id));
    this.editor = new FunctionEditor(fn);
    this.statement = block.statements[at];
    this.earlier = above.flatMap(({ id, statements }) => (id === block.id ? statements.slice(0, at) : statements));
    this.available = [
      ...fn.parameters.flatMap(({ value }) => (value.kind === 'ssa' ? value : [])),
      ...[...above.flatMap(({ phis }) => phis), ...this.earlier].flatMap((each) => resultOf(each) ?? []),
    ];
  }

  make(): IrFunction {
    const { statement, random } = this;
    if (random.chance(0.15)) this.repeatEffect();
    else if (statement) this.editor.replace(statement, this.changed(statement));
    else if (this.block.terminator.kind === 'goto' || random.chance(0.5)) this.changeEdge();
    else this.changeTerminator();
    return this.editor.commit();
  }

  private changed(statement: Statement): Statement[] {
    const { random } = this;
    const code = new Sequence(this.editor, statement.location);
    if (statement.kind === 'assign' && random.chance(0.7)) {
      const { result, operator, operands } = statement;
      const { type } = result;
      const choice = random.integer(0, 3);
      if (choice === 0) return [{ ...statement, operands: operands.toReversed() }];
      if (choice === 1) return [{ ...statement, operator: this.operatorFor(result, operands) ?? operator }];
      if (choice === 2 && type.kind === 'int') {
        const twin = intType(type.bits, !type.signed);
        const converted = operands.map((operand) => (operand.type === type ? code.convert(operand, twin) : operand));
        if (
          typeErrorOf(
            operator,
            twin,
            converted.map((operand) => operand.type),
          )
        )
          return [statement];
        const value = code.operation(operator, twin, converted);
        return [...code.statements, assign(result, 'convert', [value], statement.location)];
      }
      const replaced = operands.with(-1, this.varied(operands[operands.length - 1], code));
      return [...code.statements, { ...statement, operands: replaced }];
    }
    if ('volatile' in statement && random.chance(0.15)) return [{ ...statement, volatile: !statement.volatile }];
    if (!resultOf(statement) && random.chance(0.15)) return [];
    const changed =
      statement.kind === 'store' && random.chance(0.6)
        ? { ...statement, value: this.varied(statement.value, code) }
        : this.withNameVaried(statement, code);
    return [...code.statements, changed];
  }

  private changeTerminator(): void {
    const { block, random, editor } = this;
    const old = block.terminator;
    const code = new Sequence(editor, old.location);
    if (old.kind !== 'branch' || random.chance(0.3)) editor.setTerminator(block.id, this.withNameVaried(old, code));
    else if (random.chance(0.5)) editor.setTerminator(block.id, { ...old, right: this.varied(old.right, code) });
    else
      editor.setTerminator(block.id, {
        ...old,
        comparison: random.pick(ALL_OPERATORS.filter(isComparison)) as Comparison,
      });
    editor.append(block.id, code.statements);
  }

  /** Varies what the block hands to a PHI. */
  private changeEdge(): void {
    const { block, random, editor, analyses } = this;
    const targets = analyses.cfg.successors[block.id]
      .map((id) => editor.block(id))
      .filter(({ phis }) => phis.length > 0);
    if (targets.length === 0) return;
    const { id, phis } = random.pick(targets);
    const old = random.pick(phis);
    const code = new Sequence(editor, old.location);
    const value = this.varied(incomingValue(old, block.id), code);
    const incoming = old.incoming.map((entry) => (entry.from === block.id ? { from: block.id, value } : entry));
    editor.setPhis(id, phis.with(phis.indexOf(old), { ...old, incoming }));
    editor.append(block.id, code.statements);
  }

  /** An earlier store or call comes again here, between accesses that it may have to keep apart. */
  private repeatEffect(): void {
    const effects = this.earlier.filter(({ kind }) => kind === 'store' || kind === 'copy' || kind === 'call');
    if (effects.length === 0) return;
    const old = this.random.pick(effects);
    const result = resultOf(old);
    const repeated = result && old.kind === 'call' ? { ...old, result: this.editor.newName(result.type) } : { ...old };
    if (this.statement) this.editor.insertBefore(this.statement, [repeated]);
    else this.editor.append(this.block.id, [repeated]);
  }

  private withNameVaried<Changed extends Statement | Block['terminator']>(
    instruction: Changed,
    code: Sequence,
  ): Changed {
    const names: Operand[] = [];
    forEachOperand(instruction, (operand) => operand.kind === 'ssa' && names.push(operand));
    if (names.length === 0) return instruction;
    const old = this.random.pick(names);
    const value = this.varied(old, code);
    return substitute(instruction, { name: (name) => (name === old ? value : name) });
  }

  /** Another value of its type, or a new operation on it. */
  private varied(operand: Operand, code: Sequence): Operand {
    const { type } = operand;
    if (!isScalar(type)) return operand;
    if (type.kind === 'pointer' || this.random.chance(0.35)) return this.like(operand, type);
    const first = this.unconstrained(type, code) ?? (operand.kind === 'ssa' ? operand : this.like(operand, type));
    const operands = [first, this.like(operand, type)];
    const operator = this.operatorFor(operand, operands);
    return operator ? code.operation(operator, type, operands) : operand;
  }

  /** At times, a parameter. The generator keeps its own operands small, so that few of its operations are undefined. */
  private unconstrained(type: ScalarType, code: Sequence): Operand | undefined {
    const parameters = this.available.filter(
      (each) => each.kind === 'ssa' && each.isDefault && each.type.kind === type.kind,
    );
    return parameters.length > 0 && this.random.chance(0.5)
      ? code.convert(this.random.pick(parameters), type)
      : undefined;
  }

  private like(operand: Operand, type: ScalarType): Operand {
    const { random } = this;
    const others = this.available.filter((other) => other.type === type && other !== operand);
    if (others.length > 0 && (type.kind === 'pointer' || random.chance(0.5))) return random.pick(others);
    if (type.kind === 'pointer') return operand;
    if (type.kind === 'float') return constantOf(type, random.pick([0, -0, 1, -1, 0.1, 1e30, Infinity, Number.NaN]));
    const old = operand.kind === 'int' ? operand.value : 1n;
    const power = 1n << BigInt(random.integer(0, type.bits - 1));
    return constantOf(
      type,
      random.pick([old + 1n, old - 1n, -old, old * 2n, 0n, -1n, power, power - 1n, type.min, type.max]),
    );
  }

  private operatorFor({ type }: Operand, operands: readonly Operand[]): Operator | undefined {
    const types = operands.map((operand) => operand.type);
    const from = this.random.chance(0.7) ? COMMON_OPERATORS : ALL_OPERATORS;
    const fitting = from.filter((operator) => !typeErrorOf(operator, type, types));
    return fitting.length > 0 ? this.random.pick(fitting) : undefined;
  }
}
