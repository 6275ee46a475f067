/** The text of types, operands and statements. */

import { type Abi, alignmentOf, charType } from '../abi.ts';
import type { Asm, Foreign } from '../builtin-types.ts';
import { builtinOf } from '../builtins.ts';
import { asmOperands } from '../foreign.ts';
import type { IrFunction } from '../module.ts';
import {
  type Dereference,
  isOperand,
  type Operand,
  type PartReference,
  type Reference,
  rootOf,
  type SsaName,
  type StringLiteral,
  type Variable,
} from '../operands.ts';
import { isComparison } from '../operators.ts';
import type { Assign, BlockId, Call, Instruction, Switch } from '../statements.ts';
import { type AliasTag, formatTag } from '../tags.ts';
import {
  BOOL,
  CONST,
  compatible,
  DOUBLE,
  type FunctionType,
  type IntType,
  intType,
  type Qualifiers,
  type RecordType,
  type Type,
  VOLATILE,
} from '../types.ts';
import { isDeclaredVolatile } from '../walk.ts';
import { formatFloat, quote } from './format-literals.ts';
import { FREE_OPERAND_TYPES, INFIX, INTERNAL_CALLS, OVERFLOW_CALLS, TREE_CODES } from './operator-spellings.ts';

export function formatQualifiers(qualifiers: Qualifiers): string {
  return (qualifiers & CONST ? 'const ' : '') + (qualifiers & VOLATILE ? 'volatile ' : '');
}

/** A percentage in brackets, after a blank. */
export function formatProbability(probability: number | undefined, complement = false): string {
  if (probability === undefined) return '';
  const hundredths = Math.round(probability * 10000);
  return ` [${((complement ? 10000 - hundredths : hundredths) / 100).toFixed(2)}%]`;
}

export function formatName({ base, version, isDefault }: SsaName): string {
  return version < 0 ? base : `${base}_${version}${isDefault ? '(D)' : ''}`;
}

/** Uses every name as it stands. A listing, whose names must be unique, overrides the naming methods. */
export class Formatter {
  constructor(
    readonly abi: Abi,
    protected fn?: IrFunction,
  ) {}

  // Naming

  name(name: SsaName): string {
    return formatName(name);
  }

  variable(variable: Variable, _isAddressed: boolean): string {
    return variable.name;
  }

  tag(record: RecordType): string {
    return record.tag;
  }

  /** The type that a reader would give a call of this operand. */
  protected calleeType(callee: Operand): Type | undefined {
    return callee.type.kind === 'pointer' ? callee.type.pointee : undefined;
  }

  block(id: BlockId): number {
    return this.fn?.blocks[id]?.number ?? id;
  }

  // Types

  type(type: Type, qualifiers: Qualifiers = 0): string {
    switch (type.kind) {
      case 'pointer': {
        const { pointee } = type;
        const pointer =
          pointee.kind === 'function'
            ? `${this.type(pointee.result)} (*) ${this.parameterTypes(pointee)}`
            : `${this.type(pointee, type.pointeeQualifiers)} *`;
        return qualifiers === 0 ? pointer : `${pointer} ${formatQualifiers(qualifiers).trimEnd()}`;
      }
      case 'array':
        return this.declaration(type, qualifiers, '');
      case 'function':
        return `${this.type(type.result)} ${this.parameterTypes(type)}`;
      default:
        return formatQualifiers(qualifiers) + this.plainType(type);
    }
  }

  declaration(type: Type, qualifiers: Qualifiers, name: string): string {
    let bounds = '';
    let element = type;
    for (; element.kind === 'array'; element = element.element) bounds += `[${element.length ?? ''}]`;
    return `${this.type(element, qualifiers)}${name ? ` ${name}` : ''}${bounds}`;
  }

  parameterTypes({ parameters, variadic }: FunctionType): string {
    return this.parameterList(
      parameters.map((type) => this.type(type)),
      variadic,
    );
  }

  parameterList(parameters: readonly string[], variadic: boolean): string {
    if (parameters.length === 0) return variadic ? '()' : '(void)';
    return `(${parameters.join(', ')}${variadic ? ', ...' : ''})`;
  }

  private plainType(type: Exclude<Type, { kind: 'pointer' | 'array' | 'function' }>): string {
    switch (type.kind) {
      case 'void':
        return 'void';
      case 'float':
        return type === DOUBLE ? 'double' : 'float';
      case 'opaque':
        return type.spelling;
      case 'record':
        return `${type.keyword} ${this.tag(type)}`;
      case 'int':
        return this.integerType(type);
    }
  }

  private integerType(type: IntType): string {
    const int = type.signed ? 'int' : 'unsigned int';
    switch (type.bits) {
      case 8:
        return type.signed && this.abi.charIsSigned ? 'char' : `${type.signed ? 'signed' : 'unsigned'} char`;
      case 16:
        return `short ${int}`;
      case 32:
        return int;
      case 64:
        return `${this.abi.pointerBits === 64 ? 'long' : 'long long'} ${int}`;
      case 128:
        return type.signed ? '__int128' : '__int128 unsigned';
      default:
        return type === BOOL ? '_Bool' : `<unnamed-${type.signed ? 'signed' : 'unsigned'}:${type.bits}>`;
    }
  }

  // Operands and references

  /** For a place that implies the operand's type. */
  operand(operand: Operand): string {
    switch (operand.kind) {
      case 'ssa':
        return this.name(operand);
      case 'int':
        return operand.type.kind === 'pointer' ? `${operand.value}B` : `${operand.value}`;
      case 'float':
        return Number.isFinite(operand.value) ? formatFloat(operand) : this.typedOperand(operand);
      case 'function':
        return operand.name;
      case 'address':
        return operand.reference.kind === 'string'
          ? this.reference(operand.reference)
          : this.address(operand.reference);
    }
  }

  /** For a place that does not. */
  typedOperand(operand: Operand): string {
    const { type } = operand;
    if (operand.kind === 'float') {
      const digits = formatFloat(operand);
      if (!Number.isFinite(operand.value)) return `_Literal (${this.type(type)}) ${digits}`;
      return type === DOUBLE ? digits : `${digits}f`;
    }
    if (operand.kind !== 'int' || type.kind !== 'int') return this.operand(operand);
    // The magnitude of the least value does not fit its type.
    const hasSuffix = (type.bits === 32 || type.bits === 64) && !(type.signed && operand.value === type.min);
    if (!hasSuffix) return `_Literal (${this.type(type)}) ${operand.value}`;
    const long = type.bits === 32 ? '' : this.abi.pointerBits === 64 ? 'L' : 'LL';
    return `${operand.value}${type.signed ? '' : 'U'}${long}`;
  }

  address(reference: Reference): string {
    const root = rootOf(reference);
    if (root.kind === 'variable') this.variable(root, true);
    return `&${this.reference(reference)}`;
  }

  reference(reference: Reference): string {
    switch (reference.kind) {
      case 'variable':
        return this.variable(reference, false);
      case 'string':
        return this.string(reference);
      case 'dereference':
        return this.isPlain(reference) ? `*${this.operand(reference.pointer)}` : this.mem(reference);
      case 'field': {
        const { of, field } = reference;
        if (of.kind === 'dereference' && this.isPlain(of)) return `${this.operand(of.pointer)}->${field.name}`;
        return `${this.reference(of)}.${field.name}`;
      }
      case 'element': {
        const { of } = reference;
        const array = of.kind === 'dereference' && this.isPlain(of) ? `(${this.reference(of)})` : this.reference(of);
        return `${array}[${this.operand(reference.index)}]`;
      }
      case 'part':
        return this.part(reference);
    }
  }

  private isPlain({ pointer, offset, index, type, align }: Dereference): boolean {
    if (pointer.kind !== 'ssa' || pointer.type.kind !== 'pointer' || offset !== 0 || index) return false;
    return pointer.type.pointee === type && align >= alignmentOf(type, this.abi);
  }

  private mem({ type, pointer, offset, index, scale, align }: Dereference): string {
    const terms = (offset === 0 ? '' : ` + ${offset}B`) + (index ? ` + ${this.operand(index)} * ${scale}` : '');
    const address = this.operand(pointer) + terms;
    const natural = alignmentOf(type, this.abi);
    const spelled = this.type(type);
    if (align >= natural && type.kind !== 'function') return `MEM[(${spelled} *)${address}]`;
    const seenAs = align === 1 ? charType(this.abi) : intType(Math.min(align, this.abi.maxScalarAlign) * 8, false);
    return `MEM <${spelled}> [(${this.type(seenAs)} *)${address}]`;
  }

  private part({ type, of, bitOffset, bitSize }: PartReference): string {
    const whole = this.reference(of);
    const viewsAll = bitOffset === 0 && bitSize === type.size * 8 && type.size === of.type.size && of.kind !== 'part';
    const bits = viewsAll ? whole : `BIT_FIELD_REF <${whole}, ${bitSize}, ${bitOffset}>`;
    const typeIsImplied = !viewsAll && type.kind === 'int' && !type.signed && type.bits === bitSize;
    return typeIsImplied ? bits : `VIEW_CONVERT_EXPR<${this.type(type)}>(${bits})`;
  }

  private string({ bytes, type }: StringLiteral): string {
    const text = quote(bytes.padEnd(type.size - 1, '\0'));
    const holdsBytes = type.element === charType(this.abi);
    return holdsBytes ? text : `MEM[(${this.type(type)} *)${text}]`;
  }

  // Statements

  instruction(instruction: Instruction): string {
    switch (instruction.kind) {
      case 'assign':
        return `${this.name(instruction.result)} = ${this.operation(instruction)};`;
      case 'address-of':
        return `${this.name(instruction.result)} = ${this.address(instruction.reference)};`;
      case 'load': {
        const { result, source, volatile, tag } = instruction;
        return `${this.name(result)} =${marks(volatile, source)} ${this.reference(source)};${tagNote(tag)}`;
      }
      case 'store': {
        const { target, value, volatile, nonTemporal, tag } = instruction;
        const allMarks = (nonTemporal ? '{nt}' : '') + marks(volatile, target);
        return `${this.reference(target)} =${allMarks} ${this.operand(value)};${tagNote(tag)}`;
      }
      case 'copy': {
        const { target, source, volatile } = instruction;
        const left = `${this.reference(target)} =${marks(volatile, target) || marks(volatile, source)}`;
        if (source.kind !== 'string') return `${left} ${this.reference(source)};`;
        const fillsArray = target.type.kind === 'array';
        return `${left} ${fillsArray ? quote(source.bytes) : `MEM[(${this.type(target.type)} *)${this.string(source)}]`};`;
      }
      case 'clear':
        return `${this.reference(instruction.target)} =${marks(instruction.volatile, instruction.target)} {};`;
      case 'clobber':
        return `${this.reference(instruction.target)} ={v} {CLOBBER${instruction.endOfLife ? '(eol)' : ''}};`;
      case 'call':
        return this.call(instruction);
      case 'phi': {
        const incoming = instruction.incoming.map(({ value, from }) => `${this.operand(value)}(${this.block(from)})`);
        return `# ${this.name(instruction.result)} = PHI <${incoming.join(', ')}>`;
      }
      case 'goto':
        return `goto <bb ${this.block(instruction.to)}>;`;
      case 'branch':
        return `if (${this.comparison(INFIX[instruction.comparison], instruction.left, instruction.right)})`;
      case 'switch':
        return this.switch(instruction);
      case 'return':
        return instruction.value ? `return ${this.value(instruction.value, true)};` : 'return;';
      case 'unreachable':
        return '__builtin_unreachable ();';
    }
  }

  private value(value: Operand | Reference, typeIsImplied: boolean): string {
    if (!isOperand(value)) return this.reference(value);
    return typeIsImplied ? this.operand(value) : this.typedOperand(value);
  }

  private comparison(symbol: string | undefined, left: Operand, right: Operand): string {
    return `${this.value(left, right.kind === 'ssa')} ${symbol} ${this.operand(right)}`;
  }

  private operation({ operator, operands, result }: Pick<Assign, 'operator' | 'operands' | 'result'>): string {
    const [first, second] = operands;
    const symbol = INFIX[operator];
    if (isComparison(operator)) return this.comparison(symbol, first, second);
    const typeIsImplied = !FREE_OPERAND_TYPES.has(operator);
    const left = this.value(first, typeIsImplied);
    if (symbol) return `${left} ${symbol} ${this.value(second, typeIsImplied)}`;
    switch (operator) {
      case 'copy':
        return left;
      case 'convert':
        return `(${this.type(result.type)}) ${left}`;
      case 'reinterpret':
        return `VIEW_CONVERT_EXPR<${this.type(result.type)}>(${first.kind === 'address' ? this.address(first.reference) : left})`;
      case 'select':
        return `${left} ? ${this.operand(second)} : ${this.operand(operands[2])}`;
      case 'neg':
        return first.kind === 'ssa' ? `-${left}` : `-(${left})`;
      case 'not':
        return `~${left}`;
      case 'bswap':
        return `__builtin_bswap${result.type.bits} (${left})`;
    }
    const list = second ? `${left}, ${this.value(second, typeIsImplied)}` : left;
    for (const [name, parts] of OVERFLOW_CALLS) {
      if (parts.includes(operator)) return `${operator === parts[0] ? 'REAL' : 'IMAG'}PART_EXPR <${name} (${list})>`;
    }
    return TREE_CODES[operator] ? `${TREE_CODES[operator]} <${list}>` : `${INTERNAL_CALLS[operator]} (${list})`;
  }

  private call(call: Call): string {
    const { result, target, callee, signature, args } = call;
    const builtin = builtinOf(call);
    if (builtin?.name === '.BARRIER') return '__asm__ __volatile__("" :  :  : "memory");';
    const left = result ? `${this.name(result)} = ` : target ? `${this.reference(target)} = ` : '';
    if (builtin?.foreign) return this.foreign(call, builtin.foreign, left);
    const typedByArguments = builtin && builtin.prototype === undefined;
    const needsCast = !typedByArguments && !callsAlike(this.calleeType(callee), signature, Boolean(left));
    const called = needsCast
      ? `((${this.type(signature.result)} (*) ${this.parameterTypes(signature)}) ${this.operand(callee)})`
      : this.operand(callee);
    const list = args.map((value, at) => this.value(value, !typedByArguments && at < signature.parameters.length));
    return `${left}${called} (${list.join(', ')});`;
  }

  /** `left` is the destination with its equals sign, if there is one. */
  private foreign(call: Call, foreign: Foreign, left: string): string {
    const { result, args } = call;
    const list = (): string => args.map((value) => this.value(value, false)).join(', ');
    switch (foreign.kind) {
      case 'operator':
        return `${left}${this.operation({ operator: foreign.operator, operands: args as Operand[], result: result as SsaName })};`;
      case 'tree-code':
        return foreign.code === 'CONSTRUCTOR' ? `${left}{${list()}};` : `${left}${foreign.code} <${list()}>;`;
      case 'literal':
        return `${left}${foreign.text};`;
      case 'internal':
        return `${left}${foreign.name} (${list()});`;
      case 'asm': {
        const operands = asmOperands(call, foreign, this.abi);
        const spell = (value: Operand | Reference): string => this.value(value, false);
        return `${foreign.labels.length > 0 ? left : ''}${formatAsm(foreign, operands, spell)};`;
      }
    }
  }

  private switch({ operand, cases, otherwise, otherwiseProbability }: Switch): string {
    const labels = [`default: <L${this.block(otherwise)}>${formatProbability(otherwiseProbability)}`];
    for (const { low, high, to, probability } of cases)
      labels.push(
        `case ${low === high ? low : `${low} ... ${high}`}: <L${this.block(to)}>${formatProbability(probability)}`,
      );
    return `switch (${this.typedOperand(operand)}) <${labels.join(', ')}>`;
  }
}

function formatAsm(
  { template, qualifiers, basic, clobbers, labels }: Asm,
  { outputs, inputs }: ReturnType<typeof asmOperands>,
  spell: (value: Operand | Reference) => string,
): string {
  const operands = [outputs, inputs].map((list) =>
    list.map(({ constraint, value }) => `${quote(constraint)} ${spell(value)}`),
  );
  const lists = basic ? [] : [...operands, clobbers.map(quote), ...(labels.length > 0 ? [labels.map(quote)] : [])];
  const head = ['__asm__', ...qualifiers.map((word) => (word === 'goto' ? word : `__${word}__`))].join(' ');
  return `${head}(${[quote(template), ...lists.map((list) => list.join(', '))].join(' : ')})`;
}

function marks(volatile: boolean, reference: Reference): string {
  if (volatile) return '{v}';
  return isDeclaredVolatile(reference) ? '{plain}' : '';
}

function callsAlike(declared: Type | undefined, used: FunctionType, resultIsUsed: boolean): boolean {
  if (declared === used) return true;
  if (declared?.kind !== 'function' || declared.variadic !== used.variadic) return false;
  if (declared.parameters.length !== used.parameters.length) return false;
  const resultsAlike = compatible(declared.result, used.result) || (!resultIsUsed && used.result.kind === 'void');
  return resultsAlike && declared.parameters.every((type, at) => compatible(type, used.parameters[at]));
}

export const formatType = (type: Type, abi: Abi): string => new Formatter(abi).type(type);
export const formatOperand = (operand: Operand, abi: Abi): string => new Formatter(abi).operand(operand);
export const formatReference = (reference: Reference, abi: Abi): string => new Formatter(abi).reference(reference);

/** One line. A branch gives only its condition. */
export function formatInstruction(instruction: Instruction, fn: IrFunction | undefined, abi: Abi): string {
  return new Formatter(abi, fn).instruction(instruction);
}

function tagNote(tag: AliasTag | undefined): string {
  return tag ? ` ${formatTag(tag)}` : '';
}
