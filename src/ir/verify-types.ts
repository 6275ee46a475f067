import type { Abi } from './abi.ts';
import { bitSizeOf } from './access.ts';
import type { IrFunction } from './module.ts';
import { floatConstant, isOperand, type Operand, type Reference } from './operands.ts';
import { fromBits, type Operator, typeErrorOf } from './operators.ts';
import type { Call, Instruction, Switch } from './statements.ts';
import { formatType } from './text/format.ts';
import { BOOL, compatible, fits, isIntegral, isScalar, promoted, type RegisterType, type Type } from './types.ts';

/** Checks that a number is one that its type holds. */
export function checkNumber(operand: Operand, abi: Abi, report: (message: string) => void): void {
  if (operand.kind !== 'int' && operand.kind !== 'float') return;
  const isHeld =
    operand.kind === 'int'
      ? typeof operand.value === 'bigint' && isIntegral(operand.type) && fits(operand.value, operand.type)
      : typeof operand.value === 'number' &&
        operand.type.kind === 'float' &&
        Object.is(floatConstant(operand.type, operand.value).value, operand.value) &&
        (operand.nan === undefined ||
          (Number.isNaN(operand.value) && fromBits(operand.nan, operand.type) === operand.nan));
  if (!isHeld)
    report(`the ${typeof operand.value} ${operand.value} is not a value of type '${formatType(operand.type, abi)}'`);
}

/** Checks that the types in a function's instructions agree. */
export class TypeChecker {
  constructor(
    private readonly fn: IrFunction,
    private readonly abi: Abi,
    private readonly report: (message: string) => void,
  ) {}

  checkParameters(): void {
    const { parameters, type } = this.fn;
    if (parameters.length !== type.parameters.length) this.report("the parameters do not match the function's type");
    else
      for (const [at, { value }] of parameters.entries()) this.expect(value.type, type.parameters[at], 'the parameter');
  }

  check(instruction: Instruction): void {
    switch (instruction.kind) {
      case 'assign':
        this.checkOperation(instruction.operator, instruction.result.type, instruction.operands);
        break;
      case 'branch':
        this.checkOperation(instruction.comparison, BOOL, [instruction.left, instruction.right]);
        break;
      case 'phi':
        for (const { value } of instruction.incoming)
          this.checkValue(value, instruction.result.type, "the PHI's argument");
        break;
      case 'address-of':
        this.checkReference(instruction.reference);
        if (instruction.result.type.kind !== 'pointer') this.report('an address needs a pointer to hold it');
        if (instruction.reference.kind === 'field' && instruction.reference.field.bitField)
          this.report('a bit-field has no address');
        break;
      case 'load':
        this.checkValue(instruction.source, instruction.result.type, 'what is loaded');
        break;
      case 'store':
        this.checkReference(instruction.target);
        this.checkValue(instruction.value, instruction.target.type, 'the stored value');
        break;
      case 'copy':
        this.checkReference(instruction.target);
        this.checkReference(instruction.source);
        if (bitSizeOf(instruction.target) !== bitSizeOf(instruction.source))
          this.report('the two sides of a copy differ in size');
        this.checkWholeBytes(instruction.target);
        this.checkWholeBytes(instruction.source);
        break;
      case 'clear':
      case 'clobber':
        this.checkReference(instruction.target);
        this.checkWholeBytes(instruction.target);
        break;
      case 'call':
        this.checkCall(instruction);
        break;
      case 'switch':
        this.checkSwitch(instruction);
        break;
      case 'return':
        if (instruction.value) this.checkPassed(instruction.value, this.fn.type.result, 'the returned value');
        break;
      case 'goto':
      case 'unreachable':
        break;
      default:
        instruction satisfies never;
    }
  }

  private spell(type: Type): string {
    return `'${formatType(type, this.abi)}'`;
  }

  private expect(found: Type, wanted: Type, what: string): void {
    if (!compatible(found, wanted))
      this.report(`${what} has type ${this.spell(found)} where ${this.spell(wanted)} is needed`);
  }

  private checkValue(value: Operand | Reference, type: Type, what: string): void {
    if (isOperand(value)) this.checkConstant(value);
    else this.checkReference(value);
    this.expect(value.type, type, what);
  }

  /** Scalars pass as operands. A dump may give one record type two spellings, so only the size of others counts. */
  private checkPassed(value: Operand | Reference, type: Type, what: string): void {
    if (isOperand(value)) this.checkValue(value, type, what);
    else if (isScalar(value.type)) this.report(`${what} is a scalar in memory`);
    else this.checkValue(value, isScalar(type) || type.size !== value.type.size ? type : value.type, what);
  }

  private checkConstant(operand: Operand): void {
    if (operand.kind === 'address') this.checkReference(operand.reference);
    else checkNumber(operand, this.abi, this.report);
  }

  private checkOperation(operator: Operator, result: RegisterType, operands: readonly Operand[]): void {
    const types = operands.map(({ type }) => type);
    const error = typeErrorOf(operator, result, types);
    if (error)
      this.report(
        `'${operator}' ${error}: it has ${types.map((type) => this.spell(type)).join(' and ')} for ${this.spell(result)}`,
      );
    for (const operand of operands) this.checkConstant(operand);
  }

  private checkWholeBytes(reference: Reference): void {
    const isBits =
      reference.kind === 'part'
        ? (reference.bitOffset | reference.bitSize) % 8 !== 0
        : reference.kind === 'field' && reference.field.bitField;
    if (isBits) this.report('only a load or a store can access a bit-field');
  }

  private checkReference(reference: Reference): void {
    switch (reference.kind) {
      case 'variable':
      case 'string':
        return;
      case 'dereference':
        if (reference.pointer.type.kind !== 'pointer') this.report('only a pointer can be dereferenced');
        if (reference.index && reference.index.type.kind !== 'int') this.report('an index must be an integer');
        this.checkConstant(reference.pointer);
        return;
      case 'field':
        if (reference.of.type.kind !== 'record') this.report(`${this.spell(reference.of.type)} has no members`);
        this.expect(reference.type, reference.field.type, 'the member');
        break;
      case 'element':
        if (reference.of.type.kind !== 'array') this.report(`${this.spell(reference.of.type)} has no elements`);
        else this.expect(reference.type, reference.of.type.element, 'the element');
        if (reference.index.type.kind !== 'int') this.report('an index must be an integer');
        break;
      case 'part': {
        const { type, bitSize, bitOffset } = reference;
        const isExact = type.kind === 'int' && bitSize === type.bits;
        if (!isExact && (bitSize !== type.size * 8 || (type.kind !== 'int' && bitOffset % 8 !== 0)))
          this.report(`${bitSize} bits at bit ${bitOffset} cannot be seen as ${this.spell(type)}`);
        break;
      }
    }
    this.checkReference(reference.of);
  }

  private checkCall({ callee, signature, args, result, target }: Call): void {
    const { parameters, variadic } = signature;
    if (callee.type.kind !== 'pointer') this.report('only a pointer can be called');
    if (variadic ? args.length < parameters.length : args.length !== parameters.length)
      this.report(
        `the call has ${args.length} arguments for ${parameters.length} parameters; a variadic function needs a prototype`,
      );
    for (const [at, value] of args.entries())
      this.checkPassed(value, parameters[at] ?? value.type, `argument ${at + 1}`);
    const destination = result ?? target;
    const foreign = callee.kind === 'function' ? callee.builtin?.foreign : undefined;
    if (foreign && foreign.kind !== 'internal' && signature.result.kind !== 'void' && !result)
      this.report('a foreign statement cannot drop its result');
    if (destination) this.checkPassed(destination, signature.result, "the call's destination");
  }

  private checkSwitch({ operand, cases }: Switch): void {
    if (operand.type.kind !== 'int') {
      this.report('a switch needs an integer');
      return;
    }
    const type = promoted(operand.type);
    cases.forEach(({ low, high }, at) => {
      if (low > high || !fits(low, type) || !fits(high, type))
        this.report(`the labels ${low} ... ${high} are not a range of ${this.spell(type)}`);
      if (at > 0 && cases[at - 1].high >= low) this.report(`the label ${low} is repeated or out of order`);
    });
  }
}
