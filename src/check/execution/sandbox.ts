/** Runs versions of a module on one memory, records what each run shows the outside world, and undoes it. */

import { loadMachine } from '../../exec/calls.ts';
import { execute } from '../../exec/execute.ts';
import type { Machine } from '../../exec/machine.ts';
import type { MemoryObject } from '../../exec/memory.ts';
import type { Monitor } from '../../exec/monitor.ts';
import type { Module } from '../../ir/module.ts';
import type { Version } from '../versions.ts';
import type { Input, Stage } from './inputs.ts';
import { Outside } from './outside.ts';
import { Recorder } from './recorder.ts';
import { CHUNK_SIZE, type Recording } from './recording.ts';
import { Settled } from './settled.ts';

export class Sandbox implements Stage {
  readonly machine: Machine;
  private readonly buffers = new Map<string, MemoryObject>();
  private recorder!: Recorder;
  private outside!: Outside;
  private settled: Settled | undefined;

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

  /** Prepares to run two versions of a module. */
  compare(before: Module, after: Module): Settled {
    if (!this.settled?.isAbout(before, after)) this.settled = new Settled(before, after, this.machine);
    return this.settled;
  }

  /** With `original`, external calls do what they did in that run. Uninitialized data holds `noise`, or else zeros. */
  record({ module, fn }: Version, input: Input, fuel: number, original?: Recording, noise?: Uint8Array): Recording {
    const { machine } = this;
    machine.switchTo(module);
    machine.restart(fuel);
    machine.memory.tags?.clear();
    this.recorder = new Recorder(machine, input, this.settled as Settled);
    this.recorder.shadow.restart(noise);
    this.outside = new Outside(this.recorder, original?.script);
    return this.recorder.finish(execute(machine, fn, input.args), fn.type.result, this.outside.script);
  }
}
