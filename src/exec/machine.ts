import type { IrFunction, Module } from '../ir/module.ts';
import type { Variable } from '../ir/operands.ts';
import type { Instruction } from '../ir/statements.ts';
import type { Activation, CallShape, Invoke, Linker } from './invocation.ts';
import { Process } from './library/process.ts';
import { Memory, type MemoryObject } from './memory.ts';
import type { Monitor } from './monitor.ts';
import type { Datum, Register } from './registers.ts';
import { Statics } from './statics.ts';
import { RUN_LIMITS, Stop } from './stop.ts';
import { Variadics } from './variadics.ts';

/** Fuel is handed to the code in portions that the engine keeps unboxed. Output waits for one portion at most. */
const FUEL_PORTION = 2 ** 25;

/** A call of a function that uses `setjmp`. */
interface Frame {
  active: boolean;
}

/** What `setjmp` saves. `longjmp` throws it. */
class JumpPoint {
  constructor(
    readonly frame: Frame,
    readonly label: number,
    readonly locals: number,
    readonly stackBytes: number,
  ) {}
}

export interface MachineOptions {
  /** Chooses where objects lie. */
  readonly layout?: number;
  /** Gives storage to the globals that are only declared. */
  readonly definesExterns?: boolean;
  /** Follows the bits that the IR leaves open. */
  readonly shadowed?: boolean;
  /** Gives the host's own function for a name that the module does not define, if it has one. */
  readonly linkImport?: (name: string, shape: CallShape) => Invoke | undefined;
}

/** A module loaded for running, with the state that its compiled code works on. */
export class Machine {
  readonly memory: Memory;
  readonly statics: Statics;
  readonly linker: Linker;
  readonly variadics: Variadics;
  process = new Process();

  /** What is left of the current portion. */
  fuel = 0;
  private fuelLimit = 0;
  private fuelIssued = 0;
  /** Calls of the module's functions in this run. Only a shadowed machine counts them. */
  calls = 0;
  /** An estimate of what the registers of the active calls take. */
  stackBytes = 0;
  readonly stack: MemoryObject[] = [];
  /** What `setjmp` returns. */
  jumpValue = 0;
  private readonly jumpPoints = new Map<Register, JumpPoint>();

  constructor(
    public module: Module,
    linkerFor: (machine: Machine) => Linker,
    readonly monitor: Monitor,
    { layout = 0, definesExterns = false, shadowed = false }: MachineOptions = {},
  ) {
    this.memory = new Memory(module.abi, monitor, layout, shadowed);
    monitor.attach?.(this.memory);
    this.statics = new Statics(this.memory, module.abi.byteOrder, definesExterns);
    this.linker = linkerFor(this);
    this.variadics = new Variadics(this.memory, module.abi, (size, align) => this.push('...', size, align));
    this.statics.load(module);
  }

  /** Turns to another version of the module. The versions share their objects, and the code of unchanged functions. */
  switchTo(module: Module): void {
    if (module === this.module) return;
    if (module.globals !== this.module.globals) this.statics.load(module);
    this.module = module;
  }

  /** Forgets all of the last run but what it left in globals. */
  restart(fuel: number): void {
    this.popLocals(0);
    for (const block of this.process.heap) this.memory.release(block);
    this.process = new Process();
    this.jumpPoints.clear();
    this.stackBytes = this.calls = 0;
    this.grant(fuel);
  }

  /** Starts the count of statements again, with a new limit. */
  grant(fuel: number): void {
    this.fuel = this.fuelIssued = 0;
    this.fuelLimit = fuel;
  }

  /** Statements executed in this run. A block counts in full as it starts. */
  get statements(): number {
    return Math.min(this.fuelIssued - this.fuel, this.fuelLimit);
  }

  refuel(): void {
    this.process.flush();
    while (this.fuel < 0) {
      const portion = Math.min(FUEL_PORTION, this.fuelLimit - this.fuelIssued);
      if (portion <= 0) throw new Stop('fuel', `out of fuel after ${this.fuelLimit} statements`);
      this.fuel += portion;
      this.fuelIssued += portion;
    }
  }

  /** Notes where a stop happened, and returns what was thrown. */
  blame(thrown: unknown, fn: IrFunction, instruction: Instruction | undefined): unknown {
    if (thrown instanceof Stop && !thrown.fn) {
      thrown.fn = fn;
      if (thrown.cause !== 'fuel') thrown.instruction = instruction;
    }
    return thrown;
  }

  // Frames

  pushLocal({ name, type, align }: Variable): MemoryObject {
    return this.pushUninitialized(name, type.size, align);
  }

  pushUninitialized(name: string, size: number, align: number): MemoryObject {
    const object = this.push(name, size, align);
    this.memory.leaveOpen(object.position, size);
    return object;
  }

  push(name: string, size: number, align: number): MemoryObject {
    const object = this.memory.allocate('local', name, size, align);
    this.stack.push(object);
    return object;
  }

  popLocals(kept: number): void {
    while (this.stack.length > kept) this.memory.release(this.stack.pop() as MemoryObject);
  }

  /** Makes a call for which the native stack has no room, keeping it and all that it calls on the heap. */
  descend(fn: IrFunction, args: Parameters<Invoke>): Datum {
    const active = [this.linker.code(fn, true)(...args) as Activation];
    let result: Datum = 0;
    let thrown: unknown;
    for (let top = active.at(-1); top; top = active.at(-1)) {
      let step: IteratorResult<Datum | Activation, Datum>;
      try {
        step = thrown === undefined ? top.next(result) : top.throw(thrown);
        thrown = undefined;
      } catch (error) {
        // Unwinding a million frames one at a time is slow, and only `longjmp` can be caught on the way.
        if (!(error instanceof JumpPoint)) throw error;
        thrown = error;
        active.pop();
        continue;
      }
      if (step.done) active.pop();
      if (typeof step.value !== 'object' || step.value instanceof Uint8Array) result = step.value;
      else if (active.length >= RUN_LIMITS.callDepth)
        thrown = new Stop('limit', `the call depth limit of ${RUN_LIMITS.callDepth} is reached`);
      else if (this.stackBytes > RUN_LIMITS.stack)
        thrown = new Stop('limit', `the stack limit of ${RUN_LIMITS.stack / 2 ** 20} MiB is reached`);
      else active.push(step.value);
    }
    if (thrown !== undefined) throw thrown;
    return result;
  }

  // Non-local jumps

  setJump(buffer: Register, frame: Frame, label: number): void {
    this.memory.write(buffer, 1);
    this.jumpPoints.set(buffer, new JumpPoint(frame, label, this.stack.length, this.stackBytes));
    this.jumpValue = 0;
  }

  longJump(buffer: Register, value: number): never {
    const point = this.jumpPoints.get(buffer);
    if (!point?.frame.active) throw new Stop('undefined', 'longjmp to no active setjmp');
    this.jumpValue = value || 1;
    throw point;
  }

  /** The label at which a frame goes on after something was thrown, or -1 when that unwinds it. */
  land(thrown: unknown, frame: Frame): number {
    if (!(thrown instanceof JumpPoint) || thrown.frame !== frame) {
      frame.active = false;
      return -1;
    }
    this.popLocals(thrown.locals);
    this.stackBytes = thrown.stackBytes;
    return thrown.label;
  }
}
