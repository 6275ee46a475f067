import { type Abi, pointerTo } from '../ir/abi.ts';
import { symbolName } from '../ir/builder/names.ts';
import { didYouMean, formatLocation, InputError, type Location, UsageError } from '../ir/errors.ts';
import { describeUnsupported, type IrFunction, type Module, requireModule } from '../ir/module.ts';
import { numberOf } from '../ir/nan.ts';
import type { Value } from '../ir/operators.ts';
import { refuseMistypedKeys } from '../ir/option-keys.ts';
import { formatInstruction, formatType } from '../ir/text/format.ts';
import { INT32, isScalar, type Type, VOID } from '../ir/types.ts';
import { loadMachine } from './calls.ts';
import { type Ending, execute, executeProgram } from './execute.ts';
import type { Stream } from './library/process.ts';
import { bytesOfText, writeString } from './library/text.ts';
import type { Machine } from './machine.ts';
import { combineMonitors, type Monitor } from './monitor.ts';
import { type Argument, type Register, toRegister, toValue } from './registers.ts';
import { Exit, Stop, type StopCause } from './stop.ts';
import { formatBytes, type TraceEvent, Tracer } from './trace.ts';

/**
 * A number for a scalar. Bytes are the value of an aggregate, or for a pointer the contents of a fresh object, which
 * are copied back after the run. A string is a pointer to a C string, and `{ global }` the address of one.
 */
export type RunArgument = number | bigint | string | Uint8Array | { readonly global: string };

export interface RunOptions {
  /** The function to call. Without it the module runs as a program, from `main`. */
  readonly entry?: string;
  readonly args?: readonly RunArgument[];
  /** The most statements to execute. */
  readonly fuel?: number;
  /** Record the external calls and volatile accesses. */
  readonly trace?: boolean;
  /** @internal */
  readonly monitor?: Monitor;
  /** Takes the output as it comes, which then is not in the result. */
  readonly onOutput?: (stream: Stream, bytes: Uint8Array) => void;
}

export type Outcome =
  | { readonly kind: 'returned'; readonly value: Value | Uint8Array | undefined }
  | { readonly kind: 'exited'; readonly status: number }
  | { readonly kind: 'aborted' }
  | Stopped;

/** The interpreter would not go on. */
export interface Stopped {
  readonly kind: 'stopped';
  readonly cause: StopCause;
  readonly reason: string;
  readonly function: string | undefined;
  readonly statement: string | undefined;
  readonly location: Location | undefined;
}

export interface RunResult {
  readonly outcome: Outcome;
  /** Decoded as UTF-8. */
  readonly stdout: string;
  readonly stderr: string;
  /** How many were executed, not counting PHIs, clobbers and jumps. */
  readonly statements: number;
  readonly trace: readonly TraceEvent[];
}

/** Interprets a module. Whatever the program does is an outcome; only a wrong entry or argument throws. */
export function run(module: Module, options: RunOptions = {}): RunResult {
  requireModule(module);
  refuseMistypedKeys(options, ['entry', 'args', 'fuel', 'trace', 'onOutput']);
  const { entry, args, fuel = Number.MAX_SAFE_INTEGER, onOutput } = options;
  const fn = findEntry(module, entry ?? 'main');
  const tracer = options.trace ? new Tracer() : undefined;
  let machine: Machine | undefined;
  let ending: Ending;
  try {
    machine = loadMachine(
      module,
      combineMonitors([tracer, options.monitor].filter((monitor) => monitor !== undefined)),
    );
    machine.restart(fuel);
    machine.process.sink = onOutput && ((stream, text) => onOutput(stream, bytesOfText(text)));
    const passed = args || fn.name !== 'main' ? bindArguments(machine, fn, args ?? []) : commandLine(machine);
    ending = (entry === undefined ? executeProgram : execute)(machine, fn, passed);
    machine.process.flush();
    copyBack(machine, args ?? [], passed);
  } catch (thrown) {
    if (!(thrown instanceof Stop)) throw thrown;
    ending = thrown;
  }
  const decoded = (stream: Stream): string =>
    new TextDecoder().decode(bytesOfText(machine?.process.output[stream] ?? ''));
  return {
    outcome: outcomeOf(ending, fn, module.abi),
    stdout: decoded('stdout'),
    stderr: decoded('stderr'),
    statements: machine?.statements ?? 0,
    trace: tracer?.events ?? [],
  };
}

function findEntry({ functions, declarations }: Module, name: string): IrFunction {
  const fn = functions.find((candidate) => candidate.name === name || candidate.name === symbolName(name));
  if (fn) return fn;
  const unsupported = declarations.find((declaration) => declaration.name === name)?.unsupported;
  if (unsupported) {
    throw new InputError(`'${name}' cannot be run: ${describeUnsupported(unsupported)}`, unsupported.location);
  }
  const names = functions.map((candidate) => candidate.name);
  throw new UsageError(`there is no function '${name}' to run${didYouMean(name, names)}`);
}

/** `argc`, `argv` and `envp` for a program with no arguments. */
function commandLine(machine: Machine): Argument[] {
  const { memory, module } = machine;
  const pointer = pointerTo(VOID, module.abi);
  const name = machine.push('argv[0]', 6, 1);
  writeString(memory, name.address, 'a.out');
  const argv = machine.push('argv', 2 * pointer.size, pointer.size);
  memory.setPointer(argv.position, name.address);
  return [
    { type: INT32, value: 1 },
    { type: pointer, value: argv.address },
    { type: pointer, value: argv.address + pointer.size },
  ];
}

export function bindArguments(machine: Machine, fn: IrFunction, args: readonly RunArgument[]): Argument[] {
  const { parameters } = fn.type;
  if (args.length !== parameters.length)
    throw new UsageError(
      `'${fn.name}' takes ${parameters.length} argument${parameters.length === 1 ? '' : 's'}, not ${args.length}`,
    );
  return args.map((argument, index) => {
    const type = parameters[index];
    const value = bindArgument(machine, argument, type, `argument ${index + 1}`);
    if (value === undefined)
      throw new UsageError(
        `argument ${index + 1} of '${fn.name}' does not suit its type, '${formatType(type, machine.module.abi)}'`,
      );
    return { type, value };
  });
}

function bindArgument(
  machine: Machine,
  argument: RunArgument,
  type: Type,
  name: string,
): Argument['value'] | undefined {
  if (typeof argument === 'number' || typeof argument === 'bigint') {
    const suits = type.kind === 'float' || typeof argument === 'bigint' || Number.isInteger(argument);
    return isScalar(type) && suits ? toRegister(type.kind === 'float' ? Number(argument) : argument, type) : undefined;
  }
  if (type.kind !== 'pointer')
    return argument instanceof Uint8Array && !isScalar(type) && argument.length === type.size ? argument : undefined;
  if (typeof argument !== 'string' && !(argument instanceof Uint8Array)) {
    if (typeof argument?.global !== 'string') return undefined;
    const object = machine.statics.globalNamed(argument.global);
    if (object) return object.address;
    const names = machine.module.globals.map(({ variable }) => variable.name);
    throw new UsageError(`there is no global '${argument.global}'${didYouMean(argument.global, names)}`);
  }
  const bytes = typeof argument === 'string' ? new TextEncoder().encode(`${argument}\0`) : argument;
  const object = machine.push(name, bytes.length, 16);
  machine.memory.bytes.set(bytes, object.position);
  return object.address;
}

export function copyBack({ memory }: Machine, args: readonly RunArgument[], passed: readonly Argument[]): void {
  args.forEach((argument, index) => {
    const { value } = passed[index];
    const position = typeof value === 'number' ? memory.positionOf(value) : undefined;
    if (argument instanceof Uint8Array && position !== undefined)
      argument.set(memory.getBytes(position, argument.length));
  });
}

export function interruptionOf(ending: Exit | Stop, abi: Abi): Outcome {
  if (ending instanceof Exit)
    return ending.status === undefined ? { kind: 'aborted' } : { kind: 'exited', status: ending.status };
  const { cause, reason, fn, instruction } = ending;
  const statement = fn && instruction && formatInstruction(instruction, fn, abi);
  return { kind: 'stopped', cause, reason, function: fn?.name, statement, location: instruction?.location };
}

export function outcomeOf(ending: Ending, entry: IrFunction, abi: Abi): Outcome {
  if (!('result' in ending)) return interruptionOf(ending, abi);
  const { result: type } = entry.type;
  if (type.kind === 'float') return { kind: 'returned', value: numberOf(ending.result as Register) };
  if (isScalar(type)) return { kind: 'returned', value: toValue(ending.result as Register, type) };
  return { kind: 'returned', value: type.kind === 'void' ? undefined : (ending.result as Uint8Array) };
}

function formatValue(value: Value | Uint8Array): string {
  if (typeof value === 'object') return formatBytes(value);
  return Object.is(value, -0) ? '-0' : String(value);
}

/** One line: `returned 5`, `exited with status 1`, or why and where the interpreter stopped. */
export function formatOutcome(outcome: Outcome): string {
  switch (outcome.kind) {
    case 'returned':
      return outcome.value === undefined ? 'returned' : `returned ${formatValue(outcome.value)}`;
    case 'exited':
      return `exited with status ${outcome.status}`;
    case 'aborted':
      return 'aborted';
    case 'stopped': {
      const { cause, reason, statement, location } = outcome;
      const place = location ? `${formatLocation(location)}: ` : '';
      const inFunction = outcome.function === undefined ? '' : ` in '${outcome.function}'`;
      const what = cause === 'undefined' ? `undefined behaviour${inFunction}` : `stopped${inFunction}`;
      return `${place}${what}: ${reason}${statement ? `, at: ${statement}` : ''}`;
    }
  }
}

/** What a shell would report for the program: 134 for an abort, and 125 when the interpreter stopped it. */
export function exitStatusOf(outcome: Outcome): number {
  if (outcome.kind === 'returned') return typeof outcome.value === 'bigint' ? Number(outcome.value & 255n) : 0;
  if (outcome.kind === 'exited') return outcome.status & 255;
  return outcome.kind === 'aborted' ? 134 : 125;
}
