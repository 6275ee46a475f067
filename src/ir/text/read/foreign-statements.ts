/** Builds the statements that optc carries without computing them. */
import { pointerTo } from '../../abi.ts';
import type { AsmOperand, Foreign } from '../../builtin-types.ts';
import type { Location } from '../../errors.ts';
import { foreignCall } from '../../foreign.ts';
import { constantAddress, type Operand, type Reference, type SsaName } from '../../operands.ts';
import { addressOf, type Call, load, type Statement, store } from '../../statements.ts';
import { INT32, intType, isVector, type RegisterType, type Type } from '../../types.ts';
import { hasConstantAddress, isDeclaredVolatile } from '../../walk.ts';
import { vectorType } from '../opaque-types.ts';
import type { Locals, Register } from './locals.ts';
import type { FileScope } from './scope.ts';
import type { AsmLine, AsmOperandSyntax, Braces, Expression, TreeCode } from './syntax.ts';

/** What this needs of `Operands`, which in turn has its opaque constants built here. */
interface OperandReader {
  readonly statements: Statement[];
  readonly location: Location | undefined;
  operand(expression: Expression, expected?: Type): Operand;
  reference(expression: Expression): Reference;
  passed(place: Expression, asValue: boolean): Operand | Reference;
  isPlace(expression: Expression): boolean;
  isUntyped(expression: Expression): boolean;
  registerOf(expression: Expression): Register | undefined;
  ssaName(register: Register): SsaName;
}

const NUMBER = /(-?)\s*(\d[\w.]*(?:(?<=[ep])[-+]\d+)?|Inf|Nan)/iy;

const isReal = (expression: Expression): boolean =>
  expression.kind !== 'number' || typeof expression.value === 'number';

export class ForeignStatements {
  constructor(
    private readonly scope: FileScope,
    private readonly locals: Locals,
    private readonly operands: OperandReader,
  ) {}

  /** The IR has no constant of an opaque type, so each is a statement. */
  constant(result: SsaName, expression: Expression): Statement {
    const { lexer } = this.scope;
    const parts = result.type.kind === 'opaque' ? result.type.parts : undefined;
    if (expression.kind === 'tree-code') return this.treeCode(result, expression);
    if (expression.kind === 'braces') {
      if (expression.elements.length > (parts?.count ?? 0))
        lexer.fail('there are too many elements here', expression.at);
      const elements = expression.elements.map(({ value }) => this.operands.operand(value, parts?.type));
      return this.call({ kind: 'tree-code', code: 'CONSTRUCTOR' }, result, elements);
    }
    NUMBER.lastIndex = expression.at;
    const number = parts ? null : NUMBER.exec(lexer.text);
    if (!number) return lexer.fail('this is not a value of the type that is needed here', expression.at);
    return this.call({ kind: 'literal', text: number[1] + number[2] }, result, []);
  }

  treeCode(result: SsaName, { code, args }: TreeCode): Statement {
    const parts = result.type.kind === 'opaque' ? result.type.parts : undefined;
    let values: Call['args'];
    if (code === 'COMPLEX_EXPR') values = args.map((part) => this.operands.operand(part, parts?.type));
    else if (code !== 'BIT_INSERT_EXPR') values = this.arguments(args, result.type);
    else values = args.slice(0, 3).map((part, at) => this.operands.operand(part, [result.type, parts?.type][at]));
    return this.call({ kind: 'tree-code', code }, result, values);
  }

  internal(name: string, args: readonly Expression[], destination: SsaName | Reference | undefined): Call {
    return this.call({ kind: 'internal', name }, destination, this.arguments(args, destination?.type));
  }

  /** Adds the statement that finds the address of a computed `goto` among the labels, and returns its result. */
  choice(address: Operand, labels: readonly Operand[]): SsaName {
    const result = this.locals.newName(INT32);
    this.operands.statements.push(this.call({ kind: 'internal', name: '.GOTO' }, result, [address, ...labels]));
    return result;
  }

  /** A dump does not give the type of a constant, so an opaque one takes it from the result or another operand. */
  arguments(written: readonly Expression[], result: Type | undefined): (Operand | Reference)[] {
    const { operands } = this;
    const typed = written.map((argument) => {
      if (operands.isPlace(argument)) return operands.passed(argument, true);
      return operands.isUntyped(argument) ? undefined : operands.operand(argument);
    });
    const models = [result, ...typed.map((value) => value?.type)].filter((type) => type !== undefined);
    return written.map((argument, at) => typed[at] ?? operands.operand(argument, this.typeAmong(models, argument)));
  }

  private typeAmong(models: readonly Type[], constant: Expression): Type | undefined {
    if (constant.kind === 'braces') return this.vectorAmong(models, constant);
    const wanted = constant.kind === 'tree-code' ? 'complex' : undefined;
    if (!isReal(constant)) return undefined;
    return models.find((type) =>
      type.kind === 'opaque' ? type.parts?.of === wanted : type.kind === 'float' && !wanted,
    );
  }

  /** Whole numbers beside vectors of floats are a mask or a permutation. */
  private vectorAmong(models: readonly Type[], { elements, at }: Braces): Type {
    const vectors = models.filter(isVector);
    const asLong = vectors.filter(({ parts }) => parts.count === elements.length);
    const real = elements.some(({ value }) => isReal(value));
    const alike = asLong.find(({ parts }) => (parts.type.kind === 'float' || parts.type.kind === 'opaque') === real);
    if (alike) return alike;
    if (real || asLong.length === 0) return this.scope.lexer.fail('nothing decides the type of this vector', at);
    return vectorType(intType(asLong[0].parts.type.size * 8, true), elements.length, this.scope.abi);
  }

  /** Adds the statements, and returns the name that holds the choice of an `asm goto`. */
  asm(line: AsmLine): SsaName | undefined {
    const { operands, scope } = this;
    const { template, qualifiers, basic, clobbers, labels, left, location } = line;
    const args: Operand[] = [];
    const parameters: Type[] = [];
    const after: Statement[] = [];
    let result =
      labels.length === 0 ? undefined : left ? (operands.operand(left) as SsaName) : this.locals.newName(INT32);

    const byAddress = (constraint: string, place: Reference): AsmOperand => {
      args.push(this.addressOf(place));
      parameters.push(pointerTo(place.type, scope.abi));
      return { constraint, passed: 'place' };
    };
    // A call has one result, so the other registers go through memory. So does a bit-field, which has no address.
    const output = ({ constraint, operand }: AsmOperandSyntax): AsmOperand => {
      const register = operands.registerOf(operand);
      const target = register ? operands.ssaName(register) : operands.reference(operand);
      if (target.kind === 'ssa' && !result) {
        result = target;
        return { constraint, passed: 'result' };
      }
      if (target.kind !== 'ssa' && !isBitField(target)) return byAddress(constraint, target);
      const holder = this.locals.newVariable(target.type, 'output');
      const value = target.kind === 'ssa' ? target : this.locals.newName(target.type as RegisterType);
      after.push(load(value, holder, location));
      if (target.kind !== 'ssa') after.push(store(target, value, location, isDeclaredVolatile(target)));
      return byAddress(constraint, holder);
    };
    const input = ({ constraint, operand }: AsmOperandSyntax): AsmOperand => {
      const place = operands.isPlace(operand) ? operands.reference(operand) : undefined;
      if (place && !isBitField(place)) return byAddress(constraint, place);
      const value = place ? (operands.passed(operand, true) as Operand) : operands.operand(operand);
      args.push(value);
      parameters.push(value.type);
      return { constraint, passed: 'value' };
    };

    const [outputs, inputs] = [line.outputs.map(output), line.inputs.map(input)];
    const foreign: Foreign = { kind: 'asm', template, qualifiers, basic, outputs, inputs, clobbers, labels };
    operands.statements.push(foreignCall(foreign, result, args, scope.abi, location, parameters), ...after);
    return result;
  }

  addressOf(place: Reference): Operand {
    const { abi } = this.scope;
    if (place.kind === 'dereference' && place.offset === 0 && !place.index) return place.pointer;
    if (hasConstantAddress(place)) return constantAddress(place, abi);
    const pointer = this.locals.newName(pointerTo(place.type, abi));
    this.operands.statements.push(addressOf(pointer, place, this.operands.location));
    return pointer;
  }

  private call(foreign: Foreign, destination: SsaName | Reference | undefined, args: Call['args']): Call {
    return foreignCall(foreign, destination, args, this.scope.abi, this.operands.location);
  }
}

function isBitField(place: Reference): boolean {
  return place.kind === 'field' && place.field.bitField !== undefined;
}
