/** How compiled code, the C library and the machine call one another. */
import type { IrFunction } from '../ir/module.ts';
import type { Call } from '../ir/statements.ts';
import type { Type } from '../ir/types.ts';
import type { Argument, Datum } from './registers.ts';

/** A call in progress in the deep variant: it yields the calls that it makes, and is sent their results. */
export type Activation = Generator<Datum | Activation, Datum, Datum>;

/** Takes a datum for each parameter. A variadic function takes its further arguments as one more, a list. */
export type Invoke = (...args: (Datum | readonly Argument[])[]) => Datum | Activation;

/** The types that a call passes and expects, which in C need not be the callee's own. */
export interface CallShape {
  readonly args: readonly Type[];
  /** Void when the result is dropped. */
  readonly result: Type;
  /** The caller can take an `Activation` for a result. */
  readonly deep: boolean;
  /** Absent for a call that the machine or the C library makes. */
  readonly statement?: Call;
}

export interface Linker {
  /** What a call of this name runs, in the machine's current module. */
  link(name: string, shape: CallShape): Invoke;
  /** A function's own code, or its deep variant. */
  code(fn: IrFunction, deep: boolean): Invoke;
}
