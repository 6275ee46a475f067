/**
 * Finds the types of the registers that are undeclared, or declared more than once. What defines a name decides
 * first, then what uses it, and for an undeclared one at last the literal that it is given.
 */
import { pointerTo } from '../../abi.ts';
import { isComparison, type Operator } from '../../operators.ts';
import { BOOL, compatible, DOUBLE, fits, fitsRegister, intType, isVector, type Type, typeId } from '../../types.ts';
import { BINARY_OPERATORS, isShift } from '../operator-spellings.ts';
import { naturalType } from './literals.ts';
import type { Locals, Register } from './locals.ts';
import { isDumpMemberName, offsetOf, pathToMember } from './members.ts';
import type { FileScope } from './scope.ts';
import type { Binary, BlockSyntax, Expression, Index, Member, Name, NumberLiteral } from './syntax.ts';
import { NAMELESS_ENUM } from './tagged-types.ts';

type Evidence = 'definitions' | 'uses' | 'literals';

/** `left = right`. A return has only a type on its left, and a condition has nothing. */
interface Equation {
  readonly left: Expression | undefined;
  readonly leftType?: Type;
  readonly right: Expression;
}

const isOpen = ({ candidates }: Register): boolean => candidates?.length !== 1;

export function inferTypes(scope: FileScope, locals: Locals, blocks: readonly BlockSyntax[], result: Type): void {
  if (!locals.registers.some(isOpen)) return;
  const equations: Equation[] = [];
  for (const { phis, statements, terminator } of blocks) {
    for (const { left, incoming } of phis) for (const { value } of incoming) equations.push({ left, right: value });
    for (const statement of statements) if (statement.kind === 'assignment') equations.push(statement);
    if (terminator?.kind === 'if') equations.push({ left: undefined, right: terminator.condition });
    if (terminator?.kind === 'return' && terminator.value)
      equations.push({ left: undefined, leftType: result, right: terminator.value });
  }
  const inference = new Inference(scope, locals, equations);
  while (locals.registers.some(isOpen)) {
    if (!inference.sweep('definitions') && !inference.sweep('uses') && !inference.sweep('literals')) break;
  }
  inference.chooseWhereHarmless();
}

class Inference {
  private changed = false;
  private evidence: Evidence = 'definitions';
  /** The pointers whose pointee some statement's meaning rests on. */
  private readonly sensitive = new Set<Register>();

  constructor(
    private readonly scope: FileScope,
    private readonly locals: Locals,
    private readonly equations: readonly Equation[],
  ) {}

  /** Returns whether it learned anything. */
  sweep(evidence: Evidence): boolean {
    this.changed = false;
    this.evidence = evidence;
    for (const { left, leftType, right } of evidence === 'uses' ? this.equations.toReversed() : this.equations) {
      if (left) this.constrain(left, this.typeOf(right), left.kind === 'name');
      const isAddress = right.kind === 'string' || (right.kind === 'unary' && right.symbol === '&');
      if (left && isAddress) this.narrow(left, ({ kind }) => kind === 'pointer');
      if (evidence === 'uses') this.constrain(right, left ? this.typeOf(left) : leftType, true);
      if (evidence === 'literals' && left?.kind === 'name' && right.kind === 'number') this.assumeLiteral(left, right);
    }
    return this.changed;
  }

  /** A pointer that is never dereferenced can take any candidate. For an integer, the choice is checked later. */
  chooseWhereHarmless(): void {
    for (const register of this.locals.registers) {
      const { candidates } = register;
      if (!candidates || !isOpen(register) || this.sensitive.has(register)) continue;
      if (candidates.every((type) => type.kind === 'int')) register.possibleTypes = candidates;
      else if (candidates.some(({ kind }) => kind !== 'pointer')) continue;
      register.candidates = candidates.slice(0, 1);
    }
  }

  private registerOf(expression: Expression): Register | undefined {
    const meaning = expression.kind === 'name' ? this.locals.meanings[expression.word.index] : undefined;
    return meaning?.kind === 'register' ? meaning : undefined;
  }

  private typeOf(expression: Expression): Type | undefined {
    const type = this.writtenTypeOf(expression);
    return type === NAMELESS_ENUM ? undefined : type;
  }

  private writtenTypeOf(expression: Expression): Type | undefined {
    switch (expression.kind) {
      case 'name': {
        const meaning = this.locals.meanings[expression.word.index] ?? this.scope.lookUpStandard(expression.word.text);
        if (meaning?.kind === 'variable' && this.locals.sharedPlaces.has(meaning)) return undefined;
        if (meaning?.kind !== 'register') return meaning?.type;
        return isOpen(meaning) ? undefined : meaning.candidates?.[0];
      }
      case 'number':
        return expression.type?.kind === 'pointer' && this.evidence !== 'literals' ? undefined : expression.type;
      case 'cast':
        return expression.type;
      case 'unary': {
        const type = this.typeOf(expression.operand);
        if (expression.symbol === '&') return type && pointerTo(type, this.scope.abi);
        return expression.symbol === '*' ? pointeeOf(type) : type;
      }
      case 'binary':
        return this.typeOfBinary(expression);
      case 'conditional':
        return this.typeOf(expression.ifTrue) ?? this.typeOf(expression.ifFalse);
      case 'member': {
        const record = this.typeOf(expression.of);
        return record?.kind === 'record' ? pathToMember(record, expression.name)?.at(-1)?.type : undefined;
      }
      case 'index': {
        const array = this.typeOf(expression.of);
        return array?.kind === 'array' ? array.element : undefined;
      }
      case 'mem': {
        let base = expression.address;
        while (base.kind === 'binary') base = base.left;
        return expression.type ?? pointeeOf(this.typeOf(base));
      }
      case 'call': {
        const { callee, args } = expression;
        const name = callee.kind === 'name' ? callee.word.text : '';
        const swapped = /^__builtin_bswap(16|32|64|128)$/.exec(name);
        if (swapped) return intType(Number(swapped[1]), false);
        if (name === '.OPAQUE' && args.length > 0) return this.typeOf(args[0]);
        const signature = pointeeOf(this.typeOf(callee));
        return signature?.kind === 'function' ? signature.result : undefined;
      }
      case 'tree-code': {
        const { code, type, args } = expression;
        const whole = /^(REAL|IMAG)PART_EXPR$/.test(code) ? this.typeOf(args[0]) : undefined;
        if (whole?.kind === 'opaque') return whole.parts?.type;
        if (!/^(MIN|MAX|ABS|BIT_INSERT)_EXPR$/.test(code)) return type;
        return this.typeOf(args[0]) ?? (args.length === 2 ? this.typeOf(args[1]) : undefined);
      }
      case 'string':
        return this.evidence === 'literals'
          ? pointerTo(intType(8, this.scope.abi.charIsSigned), this.scope.abi)
          : undefined;
      case 'braces':
        return undefined;
    }
  }

  private typeOfBinary({ symbol, left, right }: Binary): Type | undefined {
    const operator = BINARY_OPERATORS.get(symbol);
    if (!operator || operator === 'mulWrapped') return undefined;
    const type = this.typeOf(left);
    if (isComparison(operator)) return type && isVector(type) ? undefined : BOOL;
    if (type?.kind === 'pointer' && operator === 'sub') return intType(type.bits, true);
    // The other operand of a shift or of pointer arithmetic says nothing about the result.
    return (
      type ?? (isShift(operator) || (operator === 'add' && this.mayBePointer(left)) ? undefined : this.typeOf(right))
    );
  }

  private mayBePointer(expression: Expression): boolean {
    const register = this.registerOf(expression);
    if (register && !register.candidates) return this.evidence === 'definitions';
    return Boolean(register?.candidates?.some(({ kind }) => kind === 'pointer'));
  }

  /** Learns what it can from `expression` having `type`. Only a `direct` mention gives an undeclared name its type. */
  private constrain(expression: Expression, type: Type | undefined, direct: boolean): void {
    const register = this.registerOf(expression);
    if (register && type && fitsRegister(type) && direct && !register.candidates) {
      register.candidates = [type];
      this.changed = true;
    } else if (register && type) this.narrow(expression, (candidate) => compatible(candidate, type));

    switch (expression.kind) {
      case 'unary':
        if (expression.symbol === '*')
          this.constrainPointer(expression.operand, (pointee) => !type || compatible(pointee, type));
        else this.constrain(expression.operand, expression.symbol === '&' ? undefined : type, direct);
        break;
      case 'member':
      case 'index':
        this.constrainSelection(expression);
        break;
      case 'cast':
        // GCC prints no conversion of a value to its own type.
        this.narrow(expression.operand, (candidate) => !compatible(candidate, expression.type));
        break;
      case 'binary':
        this.constrainBinary(expression, type);
        break;
      case 'conditional':
        this.constrain(expression.condition, undefined, false);
        for (const arm of [expression.ifTrue, expression.ifFalse]) this.constrain(arm, type, direct);
        break;
      case 'tree-code':
        if (expression.code === 'BIT_FIELD_REF') this.constrainBits(expression.args);
        for (const argument of expression.args) {
          this.constrain(argument, /^(MIN|MAX|ABS)_EXPR$/.test(expression.code) ? type : undefined, direct);
        }
        break;
      case 'call': {
        this.constrainPointer(expression.callee, ({ kind }) => kind === 'function');
        const signature = pointeeOf(this.typeOf(expression.callee));
        expression.args.forEach((argument, position) => {
          const parameter = signature?.kind === 'function' ? signature.parameters[position] : undefined;
          // GCC passes a narrow argument as an int.
          this.constrain(argument, parameter && parameter.size >= 4 ? parameter : undefined, true);
        });
        break;
      }
    }
  }

  /** The bits that are taken from `*p` lie inside it. */
  private constrainBits([whole, size, offset]: readonly Expression[]): void {
    if (whole.kind !== 'unary' || size?.kind !== 'number' || offset?.kind !== 'number') return;
    const end = Number(offset.value) + Number(size.value);
    this.narrow(whole.operand, (candidate) => candidate.kind === 'pointer' && candidate.pointee.size * 8 >= end);
  }

  /** In `p->a[i].b`, the pointer has a type that has such a part. Types that agree on its place need no choice. */
  private constrainSelection(selection: Member | Index): void {
    const steps: (Member | Index)[] = [];
    let root: Expression = selection;
    for (; root.kind === 'member' || root.kind === 'index'; root = root.of) {
      if (root.kind === 'index') this.narrow(root.index, ({ kind }) => kind === 'int');
      if (root.kind === 'index' || !isDumpMemberName(root.name)) steps.unshift(root);
    }
    if (root.kind !== 'unary') this.constrain(root, undefined, false);
    else
      this.constrainPointer(
        root.operand,
        (pointee) => routeThrough(pointee, steps) !== undefined,
        (pointee) => routeThrough(pointee, steps),
      );
  }

  private constrainBinary({ symbol, left, right }: Binary, type: Type | undefined): void {
    const operator: Operator | undefined = BINARY_OPERATORS.get(symbol);
    if (!operator) return;
    if (operator === 'mulWrapped') return;
    const [leftType, rightType] = [this.typeOf(left), this.typeOf(right)];
    if (isShift(operator) || (operator === 'add' && (type ?? leftType)?.kind === 'pointer')) {
      this.constrain(left, type, true);
      this.narrow(right, ({ kind }) => kind === 'int');
      return;
    }
    const takesPointers = operator === 'sub' && (leftType ?? rightType)?.kind !== 'int' && this.mayBePointer(left);
    const shared = leftType ?? (operator === 'add' && this.mayBePointer(left) ? undefined : rightType);
    const common = isComparison(operator) || takesPointers ? shared : (shared ?? type);
    this.constrain(left, common, true);
    this.constrain(right, common, true);
    if (right.kind === 'number') this.narrow(left, (candidate) => holdsLiteral(candidate, right, operator === 'add'));
  }

  /** `meaning` gives one value for the pointees that make no difference here. */
  private constrainPointer(
    pointer: Expression,
    suits: (pointee: Type) => boolean,
    meaning = (pointee: Type): unknown => pointee,
  ): void {
    const register = this.registerOf(pointer);
    if (!register || !isOpen(register)) return;
    this.narrow(pointer, (candidate) => candidate.kind === 'pointer' && suits(candidate.pointee));
    const pointees = new Set(register.candidates?.map((type) => meaning(pointeeOf(type) ?? type)));
    if (pointees.size > 1) this.sensitive.add(register);
  }

  /** Evidence against every candidate is left for the verifier to report. */
  private narrow(expression: Expression, suits: (candidate: Type) => boolean): void {
    const register = this.registerOf(expression);
    if (!register?.candidates || !isOpen(register)) return;
    const kept = register.candidates.filter(suits);
    if (kept.length === 0 || kept.length === register.candidates.length) return;
    register.candidates = kept;
    this.changed = true;
  }

  private assumeLiteral(name: Name, literal: NumberLiteral): void {
    const { value, decimal } = literal;
    if (this.registerOf(name)?.candidates) this.narrow(name, (candidate) => holdsLiteral(candidate, literal, false));
    else this.constrain(name, typeof value === 'bigint' ? naturalType(value, decimal) : DOUBLE, true);
  }
}

/** Spells the offsets, the strides and the type that a selection comes to, if the type has such a part. */
function routeThrough(whole: Type, steps: readonly (Member | Index)[]): string | undefined {
  let type = whole;
  let route = '';
  for (const step of steps) {
    const path = step.kind === 'member' && type.kind === 'record' ? pathToMember(type, step.name) : undefined;
    if (path) type = path[path.length - 1].type;
    else if (step.kind === 'index' && type.kind === 'array') type = type.element;
    else return undefined;
    route += path ? `+${offsetOf(path)}` : `*${type.size}`;
  }
  return `${route} ${typeId(type)}`;
}

function pointeeOf(type: Type | undefined): Type | undefined {
  return type?.kind === 'pointer' ? type.pointee : undefined;
}

/** Whether GCC could have printed the literal for a value of the type, or as an offset from it. */
function holdsLiteral(type: Type, { value, type: own }: NumberLiteral, mayBeOffset: boolean): boolean {
  if (type.kind === 'opaque') return true;
  if (typeof value === 'number') return type.kind === 'float';
  if (type.kind === 'pointer') return mayBeOffset || own?.kind === 'pointer';
  return type.kind === 'int' && !own && fits(value, type);
}
