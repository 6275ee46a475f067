import type { Module } from '../../ir/module.ts';
import type { CallShape, Invoke } from '../invocation.ts';
import type { Machine } from '../machine.ts';
import type { Register } from '../registers.ts';

/** Finds the callees of one call on first use. The versions of a module share code, so it remembers them for each. */
export class CallSite {
  private readonly versions = new WeakMap<Module, Map<string, Invoke>>();
  private module: Module | undefined;
  private last!: Invoke;

  constructor(
    private readonly machine: Machine,
    private readonly shape: CallShape,
    /** Absent for a call through a pointer. */
    private readonly name = '',
  ) {}

  direct(): Invoke {
    if (this.module !== this.machine.module) {
      this.last = this.named(this.name);
      this.module = this.machine.module;
    }
    return this.last;
  }

  at(address: Register): Invoke {
    return this.named(this.machine.statics.functionAt(address));
  }

  private named(name: string): Invoke {
    const { module, linker } = this.machine;
    let callees = this.versions.get(module);
    if (!callees) {
      callees = new Map();
      this.versions.set(module, callees);
    }
    let callee = callees.get(name);
    if (!callee) {
      callee = linker.link(name, this.shape);
      callees.set(name, callee);
    }
    return callee;
  }
}
