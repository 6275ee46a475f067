/** Calls, among them the builtins that C spells in a way of its own. */
import { pointerTo } from '../../ir/abi.ts';
import { InputError } from '../../ir/errors.ts';
import { isOperand, type Operand } from '../../ir/operands.ts';
import type { Call } from '../../ir/statements.ts';
import { intType, type Type } from '../../ir/types.ts';
import { atom, cast, type Expression, invoke, prefix, tight } from './syntax.ts';
import type { Unit } from './unit.ts';
import type { Values } from './values.ts';

/** GIMPLE names an atomic operation by the size of its operand; in C the pointer's type gives that. */
const SIZED_ATOMIC = /^(__(?:atomic|sync)_\w+)_(1|2|4|8|16)$/;
const ATOMICS_BY_VALUE = /^__atomic_(load|store|exchange|compare_exchange)$/;

export class Calls {
  constructor(
    private readonly unit: Unit,
    private readonly values: Values,
    /** The name of the function's last parameter, which `va_start` wants. */
    private readonly lastParameter: string | undefined,
  ) {}

  expression(call: Call): Expression {
    const { callee, signature } = call;
    const { helpers, types, abi } = this.unit;
    const args = (): Expression[] => call.args.map((_, at) => this.argument(call, at));
    switch (callee.kind === 'function' ? (callee.builtin?.name ?? '') : '') {
      case '.BARRIER':
        return atom('__asm__ __volatile__("" : : : "memory")');
      case '.OPAQUE':
        return this.opaque(call.args[0] as Operand);
      case '.VA_ARG': {
        const type = (call.result ?? call.target)?.type ?? signature.result;
        return invoke('__builtin_va_arg', this.list(call, 0), atom(types.declare(type)));
      }
      case 'va_start':
        if (this.lastParameter === undefined)
          throw new InputError('va_start needs a parameter before it', call.location);
        return invoke('__builtin_va_start', this.list(call, 0), atom(this.lastParameter));
      case 'va_end':
        return invoke('__builtin_va_end', this.list(call, 0));
      case 'va_copy':
        // Where `va_list` is an array, the source has decayed to a pointer.
        return invoke(
          '__builtin_va_copy',
          this.list(call, 0),
          abi.name === 'x86-64' ? this.list(call, 1) : this.listValue(call),
        );
      case 'stack_save':
        return invoke(helpers.use('STACK_SAVE'));
      case 'stack_restore':
        return invoke(helpers.use('STACK_RESTORE'), ...args());
      case 'ia32_sfence':
        return invoke(helpers.use('STORE_FENCE'));
      default:
        return this.ordinary(call, args());
    }
  }

  private ordinary(call: Call, args: Expression[]): Expression {
    const { callee, signature } = call;
    const { types, abi } = this.unit;
    const target = this.values.operand(callee);
    const isBuiltin = callee.kind === 'function' && !target.pointerType;
    if (isBuiltin && target.text.startsWith('.'))
      throw new InputError(`C has no form of '${target.text}'`, call.location);
    if (isBuiltin) return this.atomic(target.text, args) ?? invoke(target.text, ...args);
    if (signature.result.kind === 'record') types.declare(signature.result);
    const suits = target.pointerType?.pointee === signature;
    return invoke(tight(suits ? target : cast(types.declare(pointerTo(signature, abi)), target)), ...args);
  }

  private atomic(name: string, [object, ...rest]: Expression[]): Expression | undefined {
    const [, operation, size] = SIZED_ATOMIC.exec(name) ?? [];
    if (operation === undefined) return undefined;
    const pointer = this.unit.types.declare(pointerTo(intType(Number(size) * 8, false), this.unit.abi));
    return invoke(ATOMICS_BY_VALUE.test(operation) ? `${operation}_n` : operation, cast(pointer, object), ...rest);
  }

  private argument({ args, signature }: Call, at: number): Expression {
    const argument = args[at];
    const declared: Type | undefined = signature.parameters[at];
    if (declared || !isOperand(argument)) return this.values.valueAs(argument, declared ?? argument.type);
    return this.values.operand(argument);
  }

  private list({ args }: Call, at: number): Expression {
    return prefix('*', cast('__builtin_va_list *', this.values.operand(args[at] as Operand)));
  }

  private listValue(call: Call): Expression {
    const source = this.argument(call, 1);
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
