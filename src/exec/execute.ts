import { hasAttribute, type IrFunction, type Module } from '../ir/module.ts';
import { callHandler } from './library/stdlib.ts';
import type { Machine } from './machine.ts';
import type { Argument, Datum } from './registers.ts';
import { Exit, Stop } from './stop.ts';

/** How a call ended: with its result, with the program, or stopped by the interpreter. */
export type Ending = { readonly result: Datum } | Exit | Stop;

export function execute(machine: Machine, fn: IrFunction, args: readonly Argument[]): Ending {
  const shape = { args: args.map(({ type }) => type), result: fn.type.result, deep: false };
  return ending(() => machine.linker.link(fn.name, shape)(...args.map(({ value }) => value)) as Datum);
}

/** The sections that hold pointers which the loader calls. */
const LOADER_SECTION = /^section ?\("\.(preinit_array|init_array|fini_array|ctors|dtors)\b/;

export function runConstructors(machine: Machine): Ending {
  return ending(() => {
    for (const { variable, attributes } of machine.module.globals)
      if (attributes.some((attribute) => LOADER_SECTION.test(attribute)))
        throw new Stop('unsupported', `the loader would call '${variable.name}', and the interpreter does not`);
    for (const { name } of marked(machine.module, 'constructor')) callHandler(machine, name);
    return 0;
  });
}

/** As `execute`, with the constructors before, and the exit handlers and destructors after. */
export function executeProgram(machine: Machine, main: IrFunction, args: readonly Argument[]): Ending {
  const { module, statics } = machine;
  const start = runConstructors(machine);
  const end = 'result' in start ? execute(machine, main, args) : start;
  if (end instanceof Stop || (end instanceof Exit && !end.runsHandlers)) return end;
  const cleanUp = ending(() => {
    const { exitHandlers } = machine.process;
    for (let handler = exitHandlers.pop(); handler !== undefined; handler = exitHandlers.pop())
      callHandler(machine, statics.functionAt(handler));
    for (const { name } of marked(module, 'destructor').reverse()) callHandler(machine, name);
    return 0;
  });
  return 'result' in cleanUp ? end : cleanUp;
}

function marked({ functions }: Module, attribute: string): IrFunction[] {
  return functions
    .filter((fn) => hasAttribute(fn, attribute))
    .sort((a, b) => priority(a, attribute) - priority(b, attribute));
}

function priority({ attributes }: IrFunction, attribute: string): number {
  const given = attributes.find((text) => text.startsWith(`${attribute}(`));
  return given ? Number.parseInt(given.slice(attribute.length + 1), 10) : 65536;
}

function ending(action: () => Datum): Ending {
  try {
    return { result: action() };
  } catch (thrown) {
    if (thrown instanceof Stop || thrown instanceof Exit) return thrown;
    // Only calls that pass through the library, as those of `qsort` do, can still exhaust the native stack.
    if (thrown instanceof RangeError && /call stack/i.test(thrown.message))
      return new Stop('limit', 'the limit on nested callbacks from the C library is reached');
    throw thrown;
  }
}
