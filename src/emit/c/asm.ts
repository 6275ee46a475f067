/** An `asm` statement, as an expression whose value is that of the call which carries it. */
import type { Asm } from '../../ir/builtin-types.ts';
import { asmOperands, type BoundAsmOperand } from '../../ir/foreign.ts';
import { isOperand } from '../../ir/operands.ts';
import type { Call } from '../../ir/statements.ts';
import type { Scope } from './names.ts';
import { atom, type Expression, quote } from './syntax.ts';
import type { Unit } from './unit.ts';
import type { Values } from './values.ts';

const NAMED_REGISTER = /\{(.*)\}/;

export function asmExpression(call: Call, asm: Asm, unit: Unit, values: Values, scope: Scope): Expression {
  const keywords = ['asm', ...asm.qualifiers].map((word) => (word === 'goto' ? word : `__${word}__`)).join(' ');
  if (asm.basic) return atom(`${keywords}(${quote(asm.template)})`);
  const { outputs, inputs } = asmOperands(call, asm, unit.abi);
  const before: string[] = [];
  const after: string[] = [];
  const registers = new Map<string, string>();

  const operand = ({ constraint, passed, value }: BoundAsmOperand, isOutput: boolean): string => {
    let text = 'bits_';
    if (passed === 'result') before.push(`${unit.types.declare(value.type, text)};`);
    else text = (isOperand(value) ? values.operand(value) : values.place(value, { writes: isOutput })).text;
    const [, register] = NAMED_REGISTER.exec(constraint) ?? [];
    if (register === undefined) return `${quote(constraint)}(${text})`;
    // C names a register only through a variable that is bound to it. An input and an output share theirs.
    let name = registers.get(register);
    if (name === undefined) {
      name = scope.claim(register);
      registers.set(register, name);
      before.push(`register ${unit.types.declare(value.type, name)} __asm__(${quote(register)});`);
    }
    if (isOutput) after.push(`${text} = ${name};`);
    if (!isOutput || constraint.startsWith('+')) before.push(`${name} = (__typeof__(${name}))${text};`);
    const kind = value.type.kind === 'int' || value.type.kind === 'pointer' ? 'r' : 'X';
    return `${quote(constraint.replace(NAMED_REGISTER, kind))}(${name})`;
  };

  const lists = [
    outputs.map((output) => operand(output, true)),
    inputs.map((input) => operand(input, false)),
    asm.clobbers.map(quote),
  ];
  if (asm.labels.length > 0) {
    const labels = asm.labels.map((label) => scope.claim(label));
    lists.push(labels);
    before.unshift(`__label__ ${labels.join(', ')};`, 'int bits_ = 0;');
    after.unshift(...labels.map((label, at) => `if (0) { ${label}: bits_ = ${at + 1}; }`));
  }
  const statement = `${keywords}(${[quote(asm.template), ...lists.map((list) => list.join(', '))].join(' : ')})`;
  if (before.length === 0) return atom(statement);
  return atom(`({ ${[...before, `${statement};`, ...after, ...(call.result ? ['bits_;'] : [])].join(' ')} })`);
}
