import type { Location } from './errors.ts';
import { fold } from './fold.ts';
import { intConstant, type Operand, type Reference, type SsaName, zeroOf } from './operands.ts';
import type { Comparison, Operator } from './operators.ts';
import { assign, load, type Statement } from './statements.ts';
import { BOOL, compatible, INT32, type IntegralType, intType, type RegisterType } from './types.ts';

/** Hands out fresh SSA names; a `FunctionEditor` is one. */
export interface NameSource {
  newName(type: RegisterType, base?: string): SsaName;
}

/** Builds straight-line code, leaving out operations on constants and those that change nothing. */
export class Sequence {
  readonly statements: Statement[] = [];

  constructor(
    private readonly names: NameSource,
    readonly location: Location | undefined,
  ) {}

  push(statement: Statement): void {
    this.statements.push(statement);
  }

  operation(operator: Operator, type: RegisterType, operands: readonly Operand[]): Operand {
    const known = fold(operator, type, operands, false) ?? unchangedOperand(operator, type, operands);
    if (known) return known;
    const result = this.names.newName(type);
    this.push(assign(result, operator, operands, this.location));
    return result;
  }

  /** An operation whose result has the type of `left`. A number on the right takes the type that the operator needs. */
  binary(operator: Operator, left: Operand, right: Operand | bigint | number): Operand {
    const operand =
      typeof right === 'object' ? right : intConstant(rightType(operator, left.type as IntegralType), right);
    return this.operation(operator, left.type, [left, operand]);
  }

  compare(comparison: Comparison, left: Operand, right: Operand): Operand {
    return this.operation(comparison, BOOL, [left, right]);
  }

  convert(value: Operand, type: RegisterType): Operand {
    return this.operation('convert', type, [value]);
  }

  load(source: Reference): SsaName {
    const result = this.names.newName(source.type as RegisterType);
    this.push(load(result, source, this.location));
    return result;
  }
}

function rightType(operator: Operator, left: IntegralType): IntegralType {
  if (operator === 'pointerAdd') return intType(left.bits, false);
  return operator === 'shl' || operator === 'shr' || operator === 'rotl' || operator === 'rotr' ? INT32 : left;
}

function unchangedOperand(
  operator: Operator,
  type: RegisterType,
  [left, right]: readonly Operand[],
): Operand | undefined {
  const isNumber = (operand: Operand, value: bigint): boolean => operand.kind === 'int' && operand.value === value;
  switch (operator) {
    case 'copy':
    case 'convert':
    case 'reinterpret':
      return compatible(left.type, type) ? left : undefined;
    case 'add':
    case 'or':
    case 'xor':
      if (isNumber(left, 0n)) return right;
      return isNumber(right, 0n) ? left : undefined;
    case 'sub':
    case 'pointerAdd':
    case 'shl':
    case 'shr':
    case 'rotl':
    case 'rotr':
      return isNumber(right, 0n) ? left : undefined;
    case 'mul':
      if (isNumber(left, 1n)) return right;
      return isNumber(right, 1n) ? left : undefined;
    case 'and':
      return type.kind === 'int' && isNumber(right, type.signed ? -1n : type.max) ? left : undefined;
    default:
      return undefined;
  }
}

/** Something to stand for an uninitialized value: zero, or for an opaque type a name that nothing defines. */
export function anyValue(type: RegisterType, names: NameSource): Operand {
  return type.kind === 'opaque' ? { ...names.newName(type), isDefault: true } : zeroOf(type);
}
