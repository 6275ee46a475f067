/** Runs versions of a module on one memory, records what each run shows the outside world, and undoes it. */

import { loadMachine } from '../../exec/calls.ts';
import { execute } from '../../exec/execute.ts';
import type { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Monitor } from '../../exec/monitor.ts';
import type { Argument, Register } from '../../exec/registers.ts';
import type { Global, Module } from '../../ir/module.ts';
import type { Version } from '../versions.ts';
import type { Input, Stage } from './inputs.ts';
import { Outside } from './outside.ts';
import { Recorder } from './recorder.ts';
import { CHUNK_SIZE, type Recording } from './recording.ts';

export class Sandbox implements Stage {
  readonly machine: Machine;
  private readonly buffers = new Map<string, MemoryObject>();
  private recorder!: Recorder;
  private outside!: Outside;
  private fixed: ReadonlySet<MemoryObject> = new Set();
  /** The statics that only the original has. Nothing outside the module can see them. */
  dropped: ReadonlySet<MemoryObject> = new Set();
  private compared: readonly Module['globals'][] = [];

  constructor(module: Module, layout: number) {
    const monitor: Monitor = {
      access: (position, size, kind, object) => this.recorder.access(position, size, kind !== 'read', object),
      bitFieldRun: (position, size) => this.recorder.bitFieldRun(position, size),
      volatile: (address, size, isWrite, value) => this.recorder.volatile(address, size, isWrite, value),
      libraryCall: (name, args) => this.recorder.event('call', name, args),
      unknownCall: (name, args, result, builtin) => this.outside.call(name, args, result, builtin),
    };
    this.machine = loadMachine(module, monitor, { layout, definesExterns: true, shadowed: true });
  }

  buffer(index: number, size: number): MemoryObject {
    const key = `${index}:${size}`;
    let object = this.buffers.get(key);
    if (!object) {
      object = this.machine.memory.allocate('global', `buffer${index + 1}`, size, CHUNK_SIZE);
      this.buffers.set(key, object);
    }
    return object;
  }

  /** Prepares to run two versions. A static that the second makes a constant has its initial value in both. */
  compare(before: Module, after: Module): void {
    if (this.compared[0] === before.globals && this.compared[1] === after.globals) return;
    this.compared = [before.globals, after.globals];
    const objectsOf = (module: Module, passes: (global: Global) => boolean): Set<MemoryObject> => {
      this.machine.switchTo(module);
      return new Set(module.globals.filter(passes).map(({ variable }) => this.machine.statics.objectOf(variable)));
    };
    const remaining = new Set(after.globals.map(({ variable }) => variable.name));
    this.dropped = objectsOf(
      before,
      ({ variable, linkage }) => linkage === 'internal' && !remaining.has(variable.name),
    );
    this.fixed = objectsOf(after, ({ variable }) => variable.constant);
  }

  /** Whether an argument points at a static that has become a constant, or gone, because its address does not escape. */
  isOutOfReach({ type, value }: Argument): boolean {
    const object = type.kind === 'pointer' && this.machine.memory.objectNear(value as Register);
    return Boolean(object && (this.dropped.has(object) || (object.writable && this.fixed.has(object))));
  }

  /** With `original`, external calls do what they did in that run. Uninitialized data holds `noise`, or else zeros. */
  record({ module, fn }: Version, input: Input, fuel: number, original?: Recording, noise?: Uint8Array): Recording {
    const { machine } = this;
    machine.switchTo(module);
    machine.restart(fuel);
    machine.memory.tags?.clear();
    this.recorder = new Recorder(machine, input, this.fixed);
    this.recorder.shadow.restart(noise);
    this.outside = new Outside(this.recorder, original?.script);
    return this.recorder.finish(execute(machine, fn, input.args), fn.type.result, this.outside.script);
  }
}
