import type { IrFunction } from '../ir/module.ts';
import type { Instruction } from '../ir/statements.ts';

/** The bounds on an interpreted program. Each lies above real use; a run past one is stopped by name. */
export const RUN_LIMITS = {
  /** Bytes in all live objects. */
  memory: 2 ** 31 - 2 ** 20,
  /** Objects alive at one time. */
  objects: 2 ** 23,
  callDepth: 1_000_000,
  /** Bytes that the registers of all active calls take. */
  stack: 2 ** 29,
  /** Bytes of output that a run keeps, when nothing takes them as they come. */
  output: 2 ** 28,
} as const;

export type StopCause = 'undefined' | 'fuel' | 'limit' | 'unsupported';

/** Thrown to end a run. It is no `Error`, since the checker ends many runs and wants no JavaScript stack for any. */
export class Stop {
  /** Filled in by the innermost interpreted call that it unwinds. */
  fn: IrFunction | undefined;
  instruction: Instruction | undefined;

  constructor(
    readonly cause: StopCause,
    readonly reason: string,
  ) {}
}

/** Thrown by `exit`, and with no status by `abort`. */
export class Exit {
  constructor(
    readonly status: number | undefined,
    readonly runsHandlers: boolean,
  ) {}
}
