/** Builds calls: finds the callee's type, and types the arguments by it. */
import { pointerTo } from '../../abi.ts';
import type { Builtin } from '../../builtin-types.ts';
import { builtinSignature, callBuiltin, findBuiltin, functionAddress } from '../../builtins.ts';
import { isOperand, type Operand, type Reference, type SsaName } from '../../operands.ts';
import { type Call, call } from '../../statements.ts';
import {
  compatible,
  FLOAT,
  type FunctionType,
  fits,
  functionType,
  INT32,
  INT64,
  intType,
  type Type,
  VOID,
} from '../../types.ts';
import { longDoubleType } from '../opaque-types.ts';
import type { Operands } from './operand-builder.ts';
import type { FileScope } from './scope.ts';
import { originOf } from './source/inlining.ts';
import type { CallNode, Expression, Name } from './syntax.ts';

const UNPRINTED_EDGES = /^__builtin_(?:setjmp_|nonlocal_goto)/;
const CLONE = /\.(?:part|isra|constprop)\.\d/;
const LEADING_DIGITS = /-?\d\.\d{30}(?=\d{5,}e)/y;
const CONVERSION = /%%|%[-+ #0']*(\*?)\d*(?:\.(\*?)\d*)?(hh|h|ll|l|j|z|t|L)?([a-zA-Z])/g;

export class Calls {
  constructor(
    private readonly scope: FileScope,
    private readonly operands: Operands,
    private readonly isDump: boolean,
  ) {}

  build(node: CallNode, destination: SsaName | Reference | undefined): Call {
    const { operands } = this;
    const { callee: written, at } = node;
    const result = destination?.type ?? VOID;
    const clone = written.kind === 'name' ? this.cloneCalled(written, node) : undefined;
    if (written.kind === 'name' && !clone && this.takesItsTypeFromCalls(written))
      return this.undeclared(node, written, destination);
    // A builtin is never declared, so a cast of it adds nothing to what the arguments say.
    const uncast = written.kind === 'cast' && written.operand.kind === 'name' ? written.operand : undefined;
    if (uncast?.word.text.startsWith('__builtin_') && this.takesItsTypeFromCalls(uncast))
      return this.undeclared(node, uncast, destination);

    let callee = clone ?? operands.operand(written.kind === 'cast' ? written.operand : written);
    const pointer = written.kind === 'cast' ? written.type : callee.type;
    const declared = pointer.kind === 'pointer' && pointer.pointee.kind === 'function' ? pointer.pointee : undefined;
    if (!declared && !(this.isDump && pointer.kind === 'pointer'))
      return operands.fail(`this has type '${operands.spell(pointer)}', which cannot be called`, at);
    const isCounted = declared && (!this.isDump || takesCount(declared, node.args.length));
    let signature = isCounted ? declared : functionType(result, [], true);
    const isDefined = callee.kind === 'function' && this.scope.functions.get(callee.name)?.hasBody;
    const args = this.arguments(node.args, signature, Boolean(isDefined && isCounted));
    // GIMPLE drops casts between pointers, so a dump shows a call at another type only by its operands.
    if (
      this.isDump &&
      !(isCounted && isCalledAs(signature, args, result)) &&
      !(callee.kind === 'function' && callee.builtin)
    )
      signature = functionType(
        result,
        args.map(({ type }) => type),
      );
    if (callee.kind === 'function' && callee.builtin && !this.suits(callee.builtin, args, result)) {
      if (this.scope.functions.has(callee.name)) callee = { ...callee, builtin: undefined };
      else operands.fail(`this does not fit the type of '${callee.name}'; declare it above`, at);
    }
    if (callee.kind === 'function' && callee.builtin && result.kind === 'int' && signature.result.kind === 'int')
      signature = functionType(result, signature.parameters, signature.variadic);
    return call(destination, callee, signature, args, operands.location);
  }

  /** The type that the callee is declared to return. */
  resultOf({ callee }: CallNode): Type | undefined {
    return callee.kind === 'name' ? this.scope.functions.get(callee.word.text)?.type.result : undefined;
  }

  /** A call of `f.constprop` may mean `f.constprop.0` or `f.constprop.1`. Its arguments may tell. */
  private cloneCalled({ word: { text }, at }: Name, { args }: CallNode): Operand | undefined {
    const { scope, operands } = this;
    if (!this.isDump || text.indexOf('.') < 1 || scope.functions.has(text)) return undefined;
    const unnumbered = (name: string): string => name.replace(/\.\d+/g, '');
    const clones = [...scope.functions.values()].filter(
      ({ name }) =>
        name.startsWith(`${originOf(text)}.`) &&
        /\.(?:isra|constprop)\.\d+$/.test(name) &&
        unnumbered(name) === unnumbered(text),
    );
    if (clones.length === 0) return undefined;
    const types = args.map((each) => (operands.registerOf(each) ? operands.operand(each).type : undefined));
    const takes = (parameter: Type, at: number): boolean =>
      !types[at] || types[at] === INT32 || compatible(types[at], parameter);
    const [clone, other] = clones.filter(({ type }) => takesCount(type, args.length) && type.parameters.every(takes));
    if (clone && !other) return scope.lookUp(clone.name) as Operand;
    scope.lose(`the dump has several clones named '${text}'; dump with -uid`, 'the call is left external', at);
    return undefined;
  }

  /** A call, on the node's arguments, of the <math.h> function that has this name for `double`, if optc knows it. */
  math(name: string, { args }: CallNode, result: SsaName): Call | undefined {
    const { operands } = this;
    const builtin = findBuiltin(result.type === FLOAT ? `${name}f` : name);
    if (!builtin?.prototype) return undefined;
    const values = args.map((argument) => operands.operand(argument, result.type));
    const suits = this.suits(builtin, values, result.type);
    return suits ? callBuiltin(builtin.name, result, values, this.scope.abi, operands.location) : undefined;
  }

  private takesItsTypeFromCalls(callee: Name): boolean {
    if (this.operands.registerOf(callee)) return false;
    return !this.operands.isDeclared(callee) || Boolean(this.scope.functions.get(callee.word.text)?.implicit);
  }

  private undeclared(
    node: CallNode,
    { word: { text: name } }: Name,
    destination: SsaName | Reference | undefined,
  ): Call {
    const { operands, scope } = this;
    const builtin = findBuiltin(name);
    if (name.startsWith('.') && !builtin) return operands.foreign.internal(name, node.args, destination);
    if (this.isDump && UNPRINTED_EDGES.test(name))
      operands.fail(`a dump leaves out the edges of '${name}'; import the C file`, node.at);
    const obstacle = builtin ? undefined : scope.obstacles.get(name);
    if (obstacle) operands.fail(obstacle, node.at);
    if (scope.source && CLONE.test(name) && !scope.functions.has(name))
      scope.lose(
        `the dump lacks '${name}', which GCC merged with its like; dump with -fno-ipa-icf`,
        'it stays undefined',
        node.at,
      );
    const result = destination?.type ?? VOID;
    // GCC passes `.VA_ARG` two more arguments, which only hold types.
    const written = name === '.VA_ARG' ? node.args.slice(0, 1) : node.args;
    const args = this.arguments(written, functionType(result, name === '.OPAQUE' && destination ? [result] : [], true));
    const types = args.map(({ type }) => type);
    // Without a prototype it may be variadic, unless an argument is of a type that would then have been promoted.
    const isPrototyped = builtin || types.some((type) => type === FLOAT || (type.kind === 'int' && type.bits < 32));
    const signature = isPrototyped ? functionType(result, types) : functionType(result, [], true);
    if (!builtin) {
      const entry = scope.functions.get(name) ?? scope.addFunction(name, signature, true);
      if (entry.type.result === VOID) entry.type = signature;
    }
    return call(destination, functionAddress(name, signature, scope.abi, builtin), signature, args, operands.location);
  }

  /** Only a definition tells C23's `f (...)` from a function without a prototype. */
  private arguments(
    written: readonly Expression[],
    signature: FunctionType,
    isDefined = false,
  ): (Operand | Reference)[] {
    const { operands } = this;
    const { parameters } = signature;
    const formatted = signature.variadic ? this.formattedTypes(written, parameters.length) : undefined;
    return written.map((argument, position) => {
      const parameter = parameters.at(position);
      if (operands.isPlace(argument)) return operands.passed(argument, false, parameter);
      if (this.isDump && !parameter && !formatted?.has(position) && this.isFinerThanDouble(argument))
        operands.fail('the dump does not say which wide float this is; import the C file', argument.at);
      const isGuessed = this.isDump && (parameters.length > 0 || isDefined) && !formatted;
      const value = operands.operand(
        argument,
        parameter ?? formatted?.get(position) ?? (isGuessed ? this.wordFor(argument) : undefined),
      );
      // GCC widens a narrow argument to an int, and the callee narrows it again.
      return parameter && value.type === INT32 ? operands.coerce(value, parameter) : value;
    });
  }

  /** GCC prints more digits of a float than it takes to tell its format. */
  private isFinerThanDouble(argument: Expression): boolean {
    if (argument.kind !== 'number' || typeof argument.value !== 'number') return false;
    LEADING_DIGITS.lastIndex = argument.at;
    const [digits] = LEADING_DIGITS.exec(this.scope.lexer.text) ?? [];
    return digits !== undefined && !argument.value.toExponential(60).startsWith(digits);
  }

  /** `-1` may be an `int` or a `long`. Passed as a `long`, it is right for a variadic function that takes either. */
  private wordFor(argument: Expression): Type | undefined {
    const isNegative = argument.kind === 'number' && typeof argument.value === 'bigint' && argument.value < 0n;
    return isNegative && this.scope.abi.pointerBits === 64 && fits(BigInt(argument.value), INT64) ? INT64 : undefined;
  }

  /** A dump does not give the type of a literal passed to `printf`, but the format does. */
  private formattedTypes(written: readonly Expression[], fixed: number): Map<number, Type> | undefined {
    const format = written.at(Math.max(fixed - 1, 0));
    if (format?.kind !== 'string' || this.scope.printedByOptc) return undefined;
    const { abi } = this.scope;
    const types = new Map<number, Type>();
    let position = Math.max(fixed, 1);
    for (const [, width, precision, length = '', letter] of format.bytes.matchAll(CONVERSION)) {
      if (!letter) continue;
      position += (width + (precision ?? '')).length;
      const bits = length === 'll' || length === 'j' ? 64 : abi.pointerBits;
      const argument = written.at(position);
      const isWhole = argument?.kind === 'number' && typeof argument.value === 'bigint';
      if (isWhole && /^[ljzt]/.test(length) && /[diouxX]/.test(letter))
        types.set(position, intType(bits, /[di]/.test(letter)));
      else if (isWhole && letter === 'p') types.set(position, pointerTo(VOID, abi));
      else if (length === 'L' && argument?.kind === 'number') types.set(position, longDoubleType(abi));
      position++;
    }
    return types;
  }

  /** A function that only shares its name with a builtin does not have its effects. */
  private suits(builtin: Builtin, args: readonly (Operand | Reference)[], result: Type): boolean {
    const known = builtinSignature(builtin, this.scope.abi);
    if (!known) return true;
    const { parameters, variadic } = known;
    if (variadic ? args.length < parameters.length : args.length !== parameters.length) return false;
    const alike = (a: Type, b: Type): boolean => a.kind === b.kind && (a.kind !== 'float' || a === b);
    const argumentsSuit = parameters.every((type, at) => isOperand(args[at]) && alike(args[at].type, type));
    return argumentsSuit && (result === VOID || alike(result, known.result));
  }
}

function takesCount({ parameters, variadic }: FunctionType, count: number): boolean {
  return variadic ? count >= parameters.length : count === parameters.length;
}

function isCalledAs(signature: FunctionType, args: readonly (Operand | Reference)[], result: Type): boolean {
  const takesArguments = signature.parameters.every((type, at) => compatible(args[at].type, type));
  return takesArguments && (result === VOID || compatible(result, signature.result));
}
