/** What a rule is, and what its condition and result mean once its pattern has matched. */
import { within } from '../../../analysis/polynomial.ts';
import { greatest, isPowerOfTwo, least } from '../../../ir/integers.ts';
import { type Comparison, invertComparison, isComparison, type Operator } from '../../../ir/operators.ts';
import {
  BOOL,
  fits,
  INT32,
  type IntegralType,
  type ScalarType,
  type Type,
  unsignedType,
  wrap,
} from '../../../ir/types.ts';
import { type Application, type Letter, mentions, parseTerm, type RuleTerm, slotOf } from './terms.ts';

export type RuleText = readonly [name: string, rewrite: string, condition?: string];

export interface RuleGroup {
  readonly name: string;
  readonly summary: string;
  readonly rules: readonly RuleText[];
}

export interface Rule {
  readonly name: string;
  readonly group: string;
  /** `pattern => result`, as the table spells it. */
  readonly text: string;
  readonly pattern: Application;
  readonly result: RuleTerm;
  readonly condition: RuleTerm | undefined;
}

/** What the letters of a pattern stand for, by slot. */
export interface Bindings {
  readonly types: readonly ScalarType[];
  readonly constants: readonly bigint[];
  /** What `cmp` or `eqne` matched. */
  readonly comparison: Comparison;
  readonly wrapv: boolean;
  /** Every statement under the root of the pattern dies with the rewrite. */
  readonly unshared: boolean;
}

/** The slot of `T`, the type of the root. */
export const ROOT_TYPE = slotOf('T');

export function readRules(groups: readonly RuleGroup[]): Rule[] {
  return groups.flatMap((group) =>
    group.rules.map(([name, text, condition]) => {
      const [pattern, result] = text.split('=>').map(parseTerm);
      if (pattern.kind !== 'application') throw new SyntaxError(`the pattern of '${name}' has no operator`);
      return {
        name,
        group: group.name,
        text,
        pattern,
        result,
        condition: condition ? parseTerm(condition) : undefined,
      };
    }),
  );
}

/** Whether a letter may stand for a value of some type. */
export function admits({ name }: Letter, { kind }: Type): boolean {
  const initial = name[0];
  if (initial === 'f' || initial === 'g') return true;
  if (initial === 'p' || initial === 'q') return kind === 'pointer';
  return kind === 'int' || (kind === 'pointer' && initial >= 'a' && initial <= 'e');
}

export function isShift(operator: string): boolean {
  return operator === 'shl' || operator === 'shr' || operator === 'rotl' || operator === 'rotr';
}

export function isComparisonName(operator: string): boolean {
  return operator === 'cmp' || operator === 'eqne' || operator === 'inverse';
}

/** The IR operator that an application stands for, on operands of some type. */
export function operatorOf({ operator }: Application, operandType: ScalarType, { comparison }: Bindings): Operator {
  if (!isComparisonName(operator)) return operator as Operator;
  return operator === 'inverse' ? invertComparison(comparison, operandType) : comparison;
}

export function typeNamed(term: RuleTerm, bindings: Bindings): IntegralType {
  if (term.kind === 'application') return unsignedType(typeNamed(term.operands[0], bindings));
  return bindings.types[(term as Letter).slot] as IntegralType;
}

const truth = (holds: boolean): bigint => (holds ? 1n : 0n);

const ON_NUMBERS: Readonly<Record<string, (a: bigint, b: bigint) => bigint>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  rem: (a, b) => a % b,
  neg: (a) => -a,
  not: (a) => ~a,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b) => a << b,
  shr: (a, b) => a >> b,
  min: least,
  max: greatest,
  eq: (a, b) => truth(a === b),
  ne: (a, b) => truth(a !== b),
  lt: (a, b) => truth(a < b),
  le: (a, b) => truth(a <= b),
  gt: (a, b) => truth(a > b),
  ge: (a, b) => truth(a >= b),
  isFalse: (a) => truth(a === 0n),
  isPowerOfTwo: (a) => truth(isPowerOfTwo(a)),
  log2: (a) => BigInt(a.toString(2).length - 1),
};

/** The exact value of a term that mentions no variable. Truth is 1. */
export function numberOf(term: RuleTerm, bindings: Bindings): bigint {
  if (term.kind === 'literal') return term.value;
  if (term.kind !== 'application') return bindings.constants[term.slot];
  const first = term.operands[0];
  const second = term.operands[1];
  switch (term.operator) {
    case 'unshared':
      return truth(bindings.unshared);
    case 'both':
      return numberOf(first, bindings) && numberOf(second, bindings);
    case 'either':
      return numberOf(first, bindings) || numberOf(second, bindings);
    case 'convert':
      return wrap(numberOf(first, bindings), typeNamed(term.type as RuleTerm, bindings));
    case 'fits':
      return truth(fits(numberOf(first, bindings), typeNamed(second, bindings)));
    case 'same':
      return truth(typeNamed(first, bindings) === typeNamed(second, bindings));
    case 'holds':
      return truth(within(typeNamed(second, bindings), typeNamed(first, bindings)));
    default:
      if (first.kind === 'type') return typeProperty(term.operator, typeNamed(first, bindings), bindings.wrapv);
      return ON_NUMBERS[operatorOf(term, BOOL, bindings)](
        numberOf(first, bindings),
        second ? numberOf(second, bindings) : 0n,
      );
  }
}

function typeProperty(name: string, type: IntegralType, wrapv: boolean): bigint {
  switch (name) {
    case 'bits':
      return BigInt(type.bits);
    case 'signed':
      return truth(type.signed);
    case 'wraps':
      return truth(wrapv || !type.signed);
    case 'lowest':
      return type.min;
    case 'highest':
      return type.max;
    default:
      throw new SyntaxError(`a type has no property '${name}'`);
  }
}

/** What a result is made of: statements in the pass, trees and formulas in the checker. */
export interface ResultBuilder<Value> {
  variable(variable: Letter): Value;
  number(term: RuleTerm, type: IntegralType): Value;
  operation(operator: Operator, type: ScalarType, operands: readonly Value[]): Value;
}

/** Builds a term at a type. A part that mentions no variable is one number, whose type its place decides. */
export function build<Value>(
  term: RuleTerm,
  type: ScalarType,
  bindings: Bindings,
  builder: ResultBuilder<Value>,
): Value {
  if (!mentions(term, 'variable')) return builder.number(term, type as IntegralType);
  if (term.kind !== 'application') return builder.variable(term as Letter);
  const types = operandTypes(term, type, bindings);
  const operands = term.operands.map((operand, at) => build(operand, types[at], bindings, builder));
  return builder.operation(operatorOf(term, types[0], bindings), type, operands);
}

function compares({ operator }: Application): boolean {
  return isComparisonName(operator) || isComparison(operator as Operator);
}

function operandTypes(term: Application, result: ScalarType, bindings: Bindings): readonly ScalarType[] {
  const [first, second] = term.operands.map((operand) => ownType(operand, bindings));
  if (compares(term) || term.operator === 'pointerDiff') return [first ?? second ?? BOOL, first ?? second ?? BOOL];
  if (isShift(term.operator)) return [result, second ?? INT32];
  if (term.operator === 'convert') return [first ?? BOOL];
  if (term.operator === 'select') return [first ?? BOOL, result, result];
  return [result, term.operator === 'pointerAdd' ? unsignedType(result) : result];
}

/** The type that a term has wherever it stands, if its variables decide one. */
function ownType(term: RuleTerm, bindings: Bindings): ScalarType | undefined {
  if (term.kind === 'variable') return bindings.types[term.slot];
  if (term.kind !== 'application' || !mentions(term, 'variable') || compares(term)) return undefined;
  if (term.type) return typeNamed(term.type, bindings);
  if (isShift(term.operator)) return ownType(term.operands[0], bindings);
  const deciding = term.operator === 'select' ? term.operands.slice(1) : term.operands;
  return deciding.map((operand) => ownType(operand, bindings)).find(Boolean);
}
