/** Binds a call to its callee: a function of the module, one of the C library, or the monitor's stand-in. */
import { builtinOf, builtinSignature } from '../ir/builtins.ts';
import { formatLocation } from '../ir/errors.ts';
import { describeForeign } from '../ir/foreign.ts';
import { describeUnsupported, type IrFunction, type Module } from '../ir/module.ts';
import type { FunctionType } from '../ir/types.ts';
import { compileFunction } from './compile/function.ts';
import { linkForeign } from './foreign.ts';
import type { Activation, CallShape, Invoke, Linker } from './invocation.ts';
import type { LibraryFunction } from './library/entry.ts';
import { findLibraryFunction } from './library/index.ts';
import { Machine, type MachineOptions } from './machine.ts';
import type { Monitor } from './monitor.ts';
import { type Argument, coerce, type Datum, passesAs } from './registers.ts';
import { aliasTarget } from './statics.ts';
import { Stop } from './stop.ts';

/** A check must see each of these, and lets any memory change at one. */
const SEEN_BY_OTHER_THREADS = /^(\.BARRIER$|__atomic_|__sync_|__builtin_ia32_.fence$)/;

/** Loads a module for running. */
export function loadMachine(module: Module, monitor: Monitor, options?: MachineOptions): Machine {
  return new Machine(module, (machine) => new ModuleLinker(machine, options?.linkImport), monitor, options);
}

class ModuleLinker implements Linker {
  private readonly tables = new WeakMap<Module, Map<string, IrFunction>>();
  private readonly compiled = [new WeakMap<IrFunction, Invoke>(), new WeakMap<IrFunction, Invoke>()];

  constructor(
    private readonly machine: Machine,
    private readonly linkImport: MachineOptions['linkImport'],
  ) {}

  private get functions(): Map<string, IrFunction> {
    const { module } = this.machine;
    let table = this.tables.get(module);
    if (!table) {
      table = new Map(module.functions.map((fn) => [fn.name, fn]));
      this.tables.set(module, table);
    }
    return table;
  }

  code(fn: IrFunction, deep: boolean): Invoke {
    const compiled = this.compiled[Number(deep)];
    let code = compiled.get(fn);
    if (!code) {
      code = compileFunction(this.machine, fn, deep);
      compiled.set(fn, code);
    }
    return code;
  }

  link(name: string, shape: CallShape): Invoke {
    const { module, monitor } = this.machine;
    const declaration = this.functions.has(name) ? undefined : module.declarations.find((other) => other.name === name);
    const fn = this.functions.get((declaration && aliasTarget(declaration.attributes)) ?? name);
    if (fn) return adapt(this.machine, this.code(fn, shape.deep), fn.type, shape, shape.deep);
    const imported = this.linkImport?.(name, shape);
    if (imported) return imported;

    const plainName = name.replace(/^__builtin_/, '');
    const library = declaration?.unsupported ? undefined : findLibraryFunction(plainName);
    const isStoodIn = monitor.unknownCall && SEEN_BY_OTHER_THREADS.test(name);
    if (library && !isStoodIn) return this.linkLibrary(plainName, library, shape);
    const { statement } = shape;
    const builtin = statement && builtinOf(statement);
    const moving = builtin?.foreign && linkForeign(this.machine, builtin.foreign, shape);
    if (moving) return moving;
    if (this.functions.has(plainName)) return this.link(plainName, shape);
    if (monitor.unknownCall)
      return (...args) => monitor.unknownCall?.(name, typed(args, shape), shape.result, builtin) ?? 0;
    if (statement && builtin?.foreign)
      throw new Stop('unsupported', `the interpreter does not run ${describeForeign(statement)}`);
    if (!declaration?.unsupported)
      throw new Stop(
        'unsupported',
        `'${name}' is not ${this.linkImport ? 'among the imports' : 'defined'}, and the interpreter's C library does not have it`,
      );
    const { unsupported } = declaration;
    throw new Stop(
      'unsupported',
      `'${name}' cannot be run: ${describeUnsupported(unsupported)} at ${formatLocation(unsupported.location)}`,
    );
  }

  private linkLibrary(name: string, { prototype, observable, run }: LibraryFunction, shape: CallShape): Invoke {
    const { machine } = this;
    const type = builtinSignature({ name, prototype, effect: 'any', flow: 'returns' }, machine.module.abi);
    const bound = run.bind(undefined, machine) as (...args: unknown[]) => Datum;
    const invoke: Invoke = type
      ? adapt(machine, bound, type, shape, false)
      : (...args) => bound(typed(args, shape), shape.result);
    if (!observable || !machine.monitor.libraryCall) return invoke;
    return (...args) => {
      machine.monitor.libraryCall?.(name, typed(args, shape));
      return invoke(...args);
    };
  }
}

function typed(args: Parameters<Invoke>, shape: CallShape): Argument[] {
  return shape.args.map((type, index) => ({ type, value: args[index] as Datum }));
}

/** Makes a function callable at a shape. A missing argument is uninitialized, and a surplus one is dropped. */
function adapt({ memory }: Machine, callee: Invoke, type: FunctionType, shape: CallShape, yields: boolean): Invoke {
  const { parameters, result, variadic } = type;
  const sameArguments =
    !variadic && parameters.every((parameter, index) => shape.args[index] && passesAs(shape.args[index], parameter));
  const call: Invoke = sameArguments
    ? callee
    : (...args) => {
        const given = typed(args, shape);
        if (memory.shadow && given.length < parameters.length) memory.shadow.wasUsed = true;
        const fixed = parameters.map((parameter, index) =>
          given[index] ? coerce(given[index].value, given[index].type, parameter) : memory.uninitialized(parameter),
        );
        return variadic ? callee(...fixed, given.slice(parameters.length)) : callee(...fixed);
      };
  if (shape.result.kind === 'void' || passesAs(result, shape.result)) return call;
  if (!yields) return (...args) => coerce(call(...args) as Datum, result, shape.result);
  return function* (...args): Activation {
    return coerce(yield call(...args), result, shape.result);
  };
}
