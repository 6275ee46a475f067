/** A function's definition. Blocks become labels, and PHIs variables that each edge assigns. */
import type { Location } from '../../ir/errors.ts';
import { Cfg } from '../../ir/flow-graph.ts';
import { type Block, type IrFunction, type Parameter, startOf } from '../../ir/module.ts';
import type { Operand } from '../../ir/operands.ts';
import { invertComparison } from '../../ir/operators.ts';
import {
  type BlockId,
  type Branch,
  type Instruction,
  incomingValue,
  type Return,
  type Switch,
} from '../../ir/statements.ts';
import { BOOL, type IntegralType, isScalar, unsignedType, VOLATILE } from '../../ir/types.ts';
import type { ComputedGoto } from './computed-goto.ts';
import { declareVariable, defineGlobals } from './globals.ts';
import { type Line, NOWHERE } from './line-directives.ts';
import { Scope } from './names.ts';
import { integerLiteral } from './numbers.ts';
import { hasSpareBits } from './operators.ts';
import { Statements } from './statements.ts';
import { atom, cast } from './syntax.ts';
import type { Unit } from './unit.ts';

export function defineFunction(fn: IrFunction, unit: Unit, jump: ComputedGoto | undefined): Line[] {
  return new FunctionWriter(fn, unit, jump).lines();
}

const indented = <Each extends Line>(lines: readonly Each[]): (Each | string)[] =>
  lines.map((line) => (typeof line === 'string' ? `  ${line}` : line));

class FunctionWriter {
  private readonly statements: Statements;
  private readonly start: Location | undefined;
  private readonly labelScope = new Scope();
  private readonly labels = new Map<BlockId, string>();

  constructor(
    private readonly fn: IrFunction,
    private readonly unit: Unit,
    private readonly jump: ComputedGoto | undefined,
  ) {
    for (const label of jump?.labels ?? []) unit.labels.set(label, this.labelScope.claim(`at_${label.name}`));
    this.start = startOf(fn);
    this.statements = new Statements(unit, fn);
  }

  lines(): Line[] {
    const { fn, unit } = this;
    // In this order every definition comes before its uses, so it can declare its own variable.
    const order = new Cfg(fn.blocks).reversePostorder;
    const bodies = order.map((id, at) => this.block(fn.blocks[id], order[at + 1]));
    const body = order.flatMap((id, at) => {
      const label = this.labels.get(id);
      return label === undefined ? indented(bodies[at]) : [`${label}:;`, ...indented(bodies[at])];
    });
    const declarations = indented(this.declarations());
    const parameters = unit.types.parameterList(
      fn.type,
      fn.parameters.map((parameter) => this.parameter(parameter)),
    );
    const header = unit.types.declare(fn.type.result, unit.nameOf(fn.name) + parameters);
    const lines = declarations.length > 0 ? [...declarations, '', ...body] : body;
    const prefix =
      (unit.hasOwnLibrary ? `${unit.helpers.use('OWN_LIBRARY')} ` : '') + (fn.linkage === 'internal' ? 'static ' : '');
    return [this.start ?? NOWHERE, prefix + header, '{', ...lines, '}'];
  }

  private parameter({ value, restrict }: Parameter): string {
    const { types } = this.unit;
    const qualifier = restrict && value.type.kind === 'pointer' ? '__restrict ' : '';
    if (value.kind === 'ssa') return types.declareRegister(value.type, qualifier + this.statements.nameOf(value));
    return types.declare(value.type, qualifier + this.statements.variable(value), value.volatile ? VOLATILE : 0);
  }

  /** C does not allow reading an uninitialized scalar, which the IR does. */
  private declarations(): string[] {
    const { fn, unit, statements } = this;
    const shared = new Set([...statements.slots.values()].flatMap((members) => [...members.keys()]));
    const locals = fn.locals.flatMap((local) => {
      const start = isScalar(local.type) && !local.volatile ? ' = 0' : '';
      return shared.has(local) ? [] : `${declareVariable(local, statements.variable(local), unit)}${start};`;
    });
    for (const [slot, members] of statements.slots) {
      const declared = [...members].map(([local, name]) => `${declareVariable(local, name, unit)};`);
      // `-fpack-struct` lowers the alignment of members, but not that of a variable.
      const align = Math.max(...[...members.keys()].map((local) => local.align));
      locals.push('union {', ...indented(declared), `} ${slot} __attribute__((aligned(${align})));`);
    }
    const merged = fn.blocks.flatMap(({ phis }) => phis.map(({ result }) => result));
    const registers = [...merged, ...statements.uninitialized].map(
      (name) => `${unit.types.declareRegister(name.type, statements.nameOf(name))}${name.isDefault ? ' = 0' : ''};`,
    );
    // The ABI leaves open what lies above the bits of an integer of an odd width.
    const extended = fn.parameters.flatMap(({ value }) => {
      if (value.kind !== 'ssa' || !hasSpareBits(value.type)) return [];
      const name = statements.nameOf(value);
      return [`${name} = ${statements.operators.reduce(atom(name), value.type).text};`];
    });
    return [...defineGlobals(this.jump?.tables ?? [], unit), ...locals, ...registers, ...extended];
  }

  private block(block: Block, next: BlockId | undefined): Line[] {
    const lines = block.statements.flatMap((statement): Line[] =>
      this.placeOf(statement).concat(
        statement === this.jump?.call ? this.computedGoto(this.jump) : (this.statements.text(statement) ?? []),
      ),
    );
    const { terminator } = block;
    lines.push(...this.placeOf(terminator));
    switch (terminator.kind) {
      case 'goto':
        return lines.concat(this.edge(block.id, terminator.to, next));
      case 'branch':
        return lines.concat(this.branch(block.id, terminator, next));
      case 'switch':
        return lines.concat(this.switch(block.id, terminator, next));
      case 'return':
        return lines.concat(this.return(terminator));
      case 'unreachable':
        return lines.concat('__builtin_unreachable();');
    }
  }

  /** In a function from C, a statement without a line of its own has a place only in the listing. */
  private placeOf({ location }: Instruction): Line[] {
    return location && (location.inSource || !this.start?.inSource) ? [location] : [];
  }

  /** Each label notes its place in the list for the `switch` that follows, which a compiler threads away. */
  private computedGoto({ call, labels }: ComputedGoto): string[] {
    const choice = call.result ? this.statements.nameOf(call.result) : this.statements.scope.claim('choice');
    const chosen = this.labelScope.claim('chosen');
    return [
      `int ${choice};`,
      `goto *${cast('const void *', this.statements.values.operand(call.args[0] as Operand)).text};`,
      ...labels.map((label, at) => `${this.unit.labels.get(label)}: ${choice} = ${at}; goto ${chosen};`),
      `${chosen}:;`,
    ];
  }

  private label(id: BlockId): string {
    let label = this.labels.get(id);
    if (label === undefined) {
      const block = this.fn.blocks[id];
      label = this.labelScope.claim(block.label ?? `bb${block.number}`);
      this.labels.set(id, label);
    }
    return label;
  }

  /** The PHIs of a block all read before any writes, so a result that a later one reads is saved first. */
  private edge(from: BlockId, to: BlockId, next?: BlockId): string[] {
    const { statements, unit } = this;
    const saves: string[] = [];
    const copies: string[] = [];
    const written = new Set<Operand>();
    for (const phi of this.fn.blocks[to].phis) {
      const value = incomingValue(phi, from);
      const { result } = phi;
      if (value === result) continue;
      let { text } = statements.values.valueAs(value, result.type);
      if (written.has(value)) {
        const saved = statements.scope.claim('old');
        saves.push(`${unit.types.declareRegister(result.type, saved)} = ${text};`);
        text = saved;
      }
      copies.push(`${statements.nameOf(result)} = ${text};`);
      written.add(result);
    }
    return saves.concat(copies, to === next ? [] : [`goto ${this.label(to)};`]);
  }

  private branch(from: BlockId, branch: Branch, next: BlockId | undefined): string[] {
    const { left, right, ifTrue, ifFalse } = branch;
    const inverted = ifTrue === next;
    const comparison = inverted ? invertComparison(branch.comparison, left.type) : branch.comparison;
    const { statements } = this;
    const condition = statements.operators.compare(comparison, statements.input(left), statements.input(right));
    const taken = this.edge(from, inverted ? ifFalse : ifTrue);
    const jump =
      taken.length === 1
        ? [`if (${condition.text}) ${taken[0]}`]
        : [`if (${condition.text}) {`, ...indented(taken), '}'];
    return jump.concat(this.edge(from, inverted ? ifTrue : ifFalse, next));
  }

  private switch(from: BlockId, { operand, cases, otherwise }: Switch, next: BlockId | undefined): string[] {
    const { types, abi } = this.unit;
    const { min, max } = operand.type as IntegralType;
    const type = operand.type.kind === 'int' ? operand.type : unsignedType(operand.type);
    const literal = (value: bigint): string =>
      integerLiteral(value < min ? min : value > max ? max : value, type, abi).text;
    const labelsByTarget = new Map<BlockId, string[]>();
    for (const { low, high, to } of cases) {
      if (high < min || low > max || to === otherwise) continue;
      if (!labelsByTarget.has(to)) labelsByTarget.set(to, []);
      labelsByTarget
        .get(to)
        ?.push(low === high ? `case ${literal(low)}:` : `case ${literal(low)} ... ${literal(high)}:`);
    }
    const arms = [...labelsByTarget].flatMap(([to, labels]) => {
      const edge = this.edge(from, to);
      return labels.slice(0, -1).concat(`${labels.at(-1)} ${edge.length === 1 ? edge[0] : `{ ${edge.join(' ')} }`}`);
    });
    const value = this.statements.values.operand(operand);
    const selector =
      type === BOOL ? cast('int', value) : type === operand.type ? value : cast(types.declare(type), value);
    return [`switch (${selector.text}) {`].concat(arms, '}', this.edge(from, otherwise, next));
  }

  private return({ value }: Return): string {
    const { result } = this.fn.type;
    if (result.kind === 'void') return 'return;';
    if (value) return `return ${this.statements.values.valueAs(value, result).text};`;
    return isScalar(result) ? 'return 0;' : `{ static ${this.unit.types.declare(result, 'bits_')}; return bits_; }`;
  }
}
