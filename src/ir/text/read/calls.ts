/** Builds calls: finds the callee's type, and types the arguments by it. */
import { pointerTo } from '../../abi.ts';
import { type Builtin, builtinSignature, callBuiltin, findBuiltin, functionAddress } from '../../builtins.ts';
import { isOperand, type Operand, type Reference, type SsaName } from '../../operands.ts';
import { type Call, call } from '../../statements.ts';
import { FLOAT, type FunctionType, functionType, INT32, intType, type Type, VOID } from '../../types.ts';
import type { Operands } from './operands.ts';
import type { FileScope } from './scope.ts';
import type { CallNode, Expression, Name } from './syntax.ts';

const CONVERSION = /%%|%[-+ #0']*(\*?)\d*(?:\.(\*?)\d*)?(hh|h|ll|l|j|z|t|L)?([a-zA-Z])/g;

export class Calls {
  constructor(
    private readonly scope: FileScope,
    private readonly operands: Operands,
  ) {}

  build(node: CallNode, destination: SsaName | Reference | undefined): Call {
    const { operands } = this;
    const { callee: written, at } = node;
    const result = destination?.type ?? VOID;
    if (written.kind === 'name' && this.takesItsTypeFromCalls(written))
      return this.undeclared(node, written, destination);

    let callee = operands.operand(written.kind === 'cast' ? written.operand : written);
    const pointer = written.kind === 'cast' ? written.type : callee.type;
    if (pointer.kind !== 'pointer' || pointer.pointee.kind !== 'function')
      return operands.fail(`this has type '${operands.spell(pointer)}', which cannot be called`, at);
    let signature = pointer.pointee;
    const args = this.arguments(node.args, signature);
    if (callee.kind === 'function' && callee.builtin && !this.suits(callee.builtin, args, result)) {
      if (this.scope.functions.has(callee.name)) callee = { ...callee, builtin: undefined };
      else operands.fail(`this does not fit the type of '${callee.name}'; declare it above`, at);
    }
    if (callee.kind === 'function' && callee.builtin && result.kind === 'int' && signature.result.kind === 'int')
      signature = functionType(result, signature.parameters, signature.variadic);
    return call(destination, callee, signature, args, operands.location);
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

  private arguments(written: readonly Expression[], signature: FunctionType): (Operand | Reference)[] {
    const { operands } = this;
    const { parameters } = signature;
    const formatted = signature.variadic ? this.formattedTypes(written, parameters.length) : undefined;
    return written.map((argument, position) => {
      if (operands.isPlace(argument)) return operands.passed(argument);
      const parameter = parameters.at(position);
      const value = operands.operand(argument, parameter ?? formatted?.get(position));
      // GCC widens a narrow argument to an int, and the callee narrows it again.
      return parameter && value.type === INT32 ? operands.coerce(value, parameter) : value;
    });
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
