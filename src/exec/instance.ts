/** A module that stays loaded, for a JavaScript program to call and be called by. */
import { frontEndName } from '../ir/builder/names.ts';
import { OptcError, UsageError } from '../ir/errors.ts';
import { type IrFunction, type Module, requireModule } from '../ir/module.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import { formatType } from '../ir/text/format.ts';
import { isScalar, type Type } from '../ir/types.ts';
import { loadMachine } from './calls.ts';
import { type Ending, execute, runConstructors } from './execute.ts';
import { fromHost, HostMemory, type HostValue, toHost } from './host-memory.ts';
import type { CallShape, Invoke } from './invocation.ts';
import type { Stream } from './library/process.ts';
import { bytesOfText } from './library/text.ts';
import type { Machine } from './machine.ts';
import type { Datum } from './registers.ts';
import { bindArguments, copyBack, formatOutcome, interruptionOf, type Outcome, type RunArgument } from './run.ts';

/** Takes a `HostValue` for each argument. It may return a boolean for an integer, and a string for a pointer. */
export type HostFunction = (...args: never[]) => unknown;

export interface InstanceOptions {
  /** The functions that the module only declares, by name. They come before those of the C library. */
  readonly imports?: Readonly<Record<string, HostFunction>>;
  /** The most statements for one call from JavaScript. */
  readonly fuel?: number;
  /** Takes the C library's output as it comes, which then is not in `stdout` and `stderr`. */
  readonly onOutput?: (stream: Stream, bytes: Uint8Array) => void;
}

export type Exports = Readonly<Record<string, (...args: RunArgument[]) => HostValue | undefined>>;

export interface HostGlobal {
  readonly address: number;
  /** An aggregate is a copy of its bytes. */
  value: HostValue;
}

export interface Instance<Exported = Exports> {
  /** The functions and the globals with external linkage. Passes may remove or change the others. */
  readonly exports: Exported;
  readonly globals: Readonly<Record<string, HostGlobal>>;
  readonly memory: HostMemory;
  /** All that has been printed so far. */
  readonly stdout: string;
  readonly stderr: string;
}

/** A call did not return: the program exited, aborted or was stopped. The instance can still be used. */
export class RunError extends OptcError {
  override name = 'RunError';

  constructor(readonly outcome: Outcome) {
    super(formatOutcome(outcome));
  }
}

/** Loads a module and runs its constructors. `Exported` gives the exports their types. */
export function instantiate<Exported = Exports>(module: Module, options: InstanceOptions = {}): Instance<Exported> {
  requireModule(module);
  refuseMistypedKeys(options, ['imports', 'fuel', 'onOutput']);
  return new Host(module, options).instance() as Instance<Exported>;
}

/** Has no inherited keys, so that a name such as `toString` means only what the module says. */
function table<Value>(entries: readonly (readonly [symbol: string, Value])[]): Readonly<Record<string, Value>> {
  return Object.setPrototypeOf(
    Object.fromEntries(entries.map(([symbol, value]) => [frontEndName(symbol), value])),
    null,
  );
}

class Host {
  private readonly machine: Machine;
  private readonly memory: HostMemory;
  private readonly imports: ReadonlyMap<string, HostFunction>;
  private isRunning = false;

  constructor(
    private readonly module: Module,
    private readonly options: InstanceOptions,
  ) {
    this.imports = new Map(Object.entries(options.imports ?? {}));
    for (const [name, imported] of this.imports)
      if (typeof imported !== 'function') throw new UsageError(`the import '${name}' is not a function`);
    const defined = module.functions.find(({ name }) => this.imports.has(frontEndName(name)));
    if (defined)
      throw new UsageError(`'${frontEndName(defined.name)}' cannot be imported, since the module defines it`);
    this.machine = loadMachine(module, {}, { linkImport: (name, shape) => this.linkImport(name, shape) });
    this.memory = new HostMemory(this.machine);
    const { onOutput } = options;
    this.machine.process.sink = onOutput && ((stream, text) => onOutput(stream, bytesOfText(text)));
    this.enter(() => runConstructors(this.machine));
  }

  instance(): Instance {
    const { machine, memory, module } = this;
    const functions = module.functions.filter(({ linkage }) => linkage === 'external');
    const globals = module.globals.filter(({ linkage, defined }) => linkage === 'external' && defined);
    const printed = (stream: Stream): string => new TextDecoder().decode(bytesOfText(machine.process.output[stream]));
    const globalAt = (address: number, type: Type): HostGlobal => ({
      address,
      get value() {
        return memory.load(type, address);
      },
      set value(value) {
        memory.store(type, address, value);
      },
    });
    return {
      exports: table(functions.map((fn) => [fn.name, (...args) => this.call(fn, args)])),
      globals: table(
        globals.map(({ variable }) => [
          variable.name,
          globalAt(machine.statics.objectOf(variable).address, variable.type),
        ]),
      ),
      memory,
      get stdout() {
        return printed('stdout');
      },
      get stderr() {
        return printed('stderr');
      },
    };
  }

  private call(fn: IrFunction, args: readonly RunArgument[]): HostValue | undefined {
    const { machine } = this;
    const result = this.enter(() => {
      const passed = bindArguments(machine, fn, args);
      const ending = execute(machine, fn, passed);
      copyBack(machine, args, passed);
      return ending;
    });
    return fn.type.result.kind === 'void' ? undefined : toHost(result, fn.type.result);
  }

  /** A call that a host function makes shares the fuel of the one that it is in. */
  private enter(work: () => Ending): Datum {
    const { machine, isRunning } = this;
    const [locals, stackBytes] = [machine.stack.length, machine.stackBytes];
    if (!isRunning) machine.grant(this.options.fuel ?? Number.MAX_SAFE_INTEGER);
    this.isRunning = true;
    try {
      const ending = work();
      if ('result' in ending) return ending.result;
      throw new RunError(interruptionOf(ending, this.module.abi));
    } finally {
      this.isRunning = isRunning;
      machine.popLocals(locals);
      machine.stackBytes = stackBytes;
      machine.process.flush();
    }
  }

  private linkImport(symbol: string, { args: types, result: type }: CallShape): Invoke | undefined {
    const name = frontEndName(symbol.replace(/^__builtin_/, ''));
    const imported = this.imports.get(name) as ((...args: HostValue[]) => unknown) | undefined;
    if (!imported) return undefined;
    return (...args) => {
      this.machine.process.flush();
      const returned = imported(...types.map((each, at) => toHost(args[at] as Datum, each)));
      if (type.kind === 'void') return 0;
      const isText = typeof returned === 'string' && type.kind === 'pointer';
      const result = fromHost(isText ? this.memory.allocateString(returned) : returned, type);
      if (result !== undefined) return result;
      const wanted = `${isScalar(type) ? 'a value' : 'the bytes'} of type '${formatType(type, this.module.abi)}'`;
      throw new UsageError(`the import '${name}' returned ${String(returned)}, and not ${wanted}`);
    };
  }
}
