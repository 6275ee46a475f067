import type { Machine } from '../machine.ts';
import type { Datum } from '../registers.ts';

export interface LibraryFunction {
  /** Spelled as a builtin's. Without one, `run` takes the arguments with their types, and the type of the result. */
  readonly prototype: string | undefined;
  /** The correctness rule counts a call of it as an external call. */
  readonly observable: boolean;
  /** Takes a register for each parameter, then the further arguments of a variadic function as a list. */
  readonly run: (machine: Machine, ...args: never[]) => Datum;
}

/** Keys are `name=prototype`, or several names with one meaning: `a,b=prototype`. */
export type Definitions = Readonly<Record<string, LibraryFunction['run']>>;
