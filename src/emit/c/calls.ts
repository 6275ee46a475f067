/** Calls, among them the builtins that C spells in a way of its own. */
import { pointerTo, vaListType } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import { foreignOf } from '../../ir/foreign.ts';
import { isOperand, type Operand } from '../../ir/operands.ts';
import type { Call } from '../../ir/statements.ts';
import { compatible, type FunctionType, intType, isVector, type RegisterType, type Type } from '../../ir/types.ts';
import { asmExpression } from './asm.ts';
import { ForeignValues } from './foreign.ts';
import type { Scope } from './names.ts';
import { opaqueName } from './opaque.ts';
import type { Operators } from './operators.ts';
import { atom, cast, type Expression, invoke, prefix, tight } from './syntax.ts';
import type { Unit } from './unit.ts';
import type { Values } from './values.ts';

/** GIMPLE names an atomic operation by the size of its operand; in C the pointer's type gives that. */
const SIZED_ATOMIC = /^(__(?:atomic|sync)_\w+)_(1|2|4|8|16)$/;
const ATOMICS_BY_VALUE = /^__atomic_(load|store|exchange|compare_exchange)$/;

export class Calls {
  private readonly foreign: ForeignValues;

  constructor(
    private readonly unit: Unit,
    private readonly values: Values,
    operators: Operators,
    private readonly scope: Scope,
    /** The name of the function's last parameter, which `va_start` wants before C23. */
    private readonly lastParameter: string | undefined,
  ) {
    this.foreign = new ForeignValues(unit, values, operators);
  }

  expression(call: Call): Expression {
    const { callee, signature } = call;
    const { helpers, types } = this.unit;
    const foreign = foreignOf(call);
    if (foreign?.kind === 'asm') return asmExpression(call, foreign, this.unit, this.values, this.scope);
    if (foreign) return this.foreign.expression(call, foreign);
    switch (callee.kind === 'function' ? (callee.builtin?.name ?? '') : '') {
      case '.BARRIER':
        return atom('__asm__ __volatile__("" : : : "memory")');
      case '.OPAQUE':
        return this.opaque(operandAt(call, 0));
      case '.VA_ARG': {
        const type = (call.result ?? call.target)?.type ?? signature.result;
        return invoke('__builtin_va_arg', this.list(call, 0), atom(types.declare(type)));
      }
      case 'va_start':
        return invoke('__builtin_va_start', this.list(call, 0), atom(this.lastParameter ?? '0'));
      case 'va_end':
        return invoke('__builtin_va_end', this.list(call, 0));
      case 'va_copy':
        return invoke('__builtin_va_copy', this.list(call, 0), this.listValue(call));
      case 'stack_save':
        return invoke(helpers.use('STACK_SAVE'));
      case 'stack_restore':
        return invoke(helpers.use('STACK_RESTORE'), ...this.arguments(call, signature));
      case 'ia32_sfence':
        return invoke(helpers.use('STORE_FENCE'));
      default:
        return this.ordinary(call);
    }
  }

  private ordinary(call: Call): Expression {
    const { callee } = call;
    const { types, abi } = this.unit;
    const target = this.values.operand(callee);
    const declared = target.pointerType?.pointee;
    if (callee.kind === 'function' && !declared) {
      if (callee.name.startsWith('.')) throw new InputError(`C has no form of '${callee.name}'`, call.location);
      // Where optc does not know a builtin's parameters, only `void *` is sure to suit them.
      const args = this.arguments(call, call.signature).map((arg, at) =>
        call.args[at].type.kind === 'pointer' && !callee.builtin ? cast('void *', arg) : arg,
      );
      if (callee.name.startsWith('__builtin_ia32_')) return this.x86(target.text, call, args);
      return this.atomic(target.text, args) ?? invoke(target.text, ...args);
    }
    const signature =
      declared?.kind === 'function' && passesAlike(declared, call.signature) ? declared : call.signature;
    const { result } = signature;
    types.require(result);
    const typed = signature === declared ? target : cast(types.declare(pointerTo(signature, abi)), target);
    const value = invoke(tight(typed), ...this.arguments(call, signature));
    return result.kind === 'pointer' ? { ...value, pointerType: result } : value;
  }

  /** These builtins insist on lanes of plain `char` and of `long long`, which the IR does not tell from their likes. */
  private x86(name: string, call: Call, args: readonly Expression[]): Expression {
    const { types } = this.unit;
    const laneName = (lane: RegisterType): string =>
      lane.kind === 'int' ? ['char', 'short', 'int', 'long long'][Math.log2(lane.size)] : types.declare(lane);
    const passed = call.args.map(({ type }, at) =>
      isVector(type) ? cast(opaqueName(type, laneName), args[at]) : args[at],
    );
    const { result } = call.signature;
    return isVector(result) ? cast(types.declare(result), invoke(name, ...passed)) : invoke(name, ...passed);
  }

  private atomic(name: string, [object, ...rest]: Expression[]): Expression | undefined {
    const [, operation, size] = SIZED_ATOMIC.exec(name) ?? [];
    if (operation === undefined || !object) return undefined;
    const pointer = this.unit.types.declare(pointerTo(intType(Number(size) * 8, false), this.unit.abi));
    return invoke(ATOMICS_BY_VALUE.test(operation) ? `${operation}_n` : operation, cast(pointer, object), ...rest);
  }

  private arguments({ args }: Call, { parameters }: FunctionType): Expression[] {
    return args.map((argument, at) => {
      const declared: Type | undefined = parameters[at];
      if (!declared && isOperand(argument)) return this.values.operand(argument);
      return this.values.valueAs(argument, declared ?? argument.type);
    });
  }

  private list(call: Call, at: number): Expression {
    return prefix('*', cast('__builtin_va_list *', this.values.operand(operandAt(call, at))));
  }

  /** Where `va_list` is an array, the source of a copy has decayed to a pointer. */
  private listValue(call: Call): Expression {
    if (vaListType(this.unit.abi).kind === 'array') return this.list(call, 1);
    const [, source] = this.arguments(call, call.signature);
    return isOperand(call.args[1]) ? atom(`(__builtin_va_list){ (void *)${tight(source)} }`) : source;
  }

  /** A register suits an integer that fits one; memory suits any value on any processor. */
  private opaque(value: Operand): Expression {
    const { type } = value;
    const fitsRegister = type.kind !== 'float' && type.bits <= this.unit.abi.pointerBits;
    const start = `${this.unit.types.declare(type, 'bits_')} = ${this.values.valueAs(value, type).text}`;
    return atom(
      `({ ${start}; __asm__ __volatile__("" : "+${fitsRegister ? 'r' : 'm'}"(bits_) : : "memory"); bits_; })`,
    );
  }
}

/** A builtin without a prototype may be written with any arguments. */
function operandAt({ args, location }: Call, at: number): Operand {
  const argument = args.at(at);
  if (argument && isOperand(argument)) return argument;
  throw new InputError(`this builtin needs a value as argument ${at + 1}`, location);
}

/** Whether two function types differ only in what their pointers point at. */
function passesAlike(a: FunctionType, b: FunctionType): boolean {
  if (a.variadic !== b.variadic || a.parameters.length !== b.parameters.length) return false;
  return compatible(a.result, b.result) && a.parameters.every((type, at) => compatible(type, b.parameters[at]));
}
