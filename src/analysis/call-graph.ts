/** Which functions of a module call, or take the address of, which others. */

import { forEachInitialValue } from '../ir/image.ts';
import { cached } from '../ir/maps.ts';
import { type Attributes, hasAttribute, type IrFunction, type Module } from '../ir/module.ts';
import type { FunctionAddress, Variable } from '../ir/operands.ts';
import { forEachInstruction, forEachSymbol } from '../ir/walk.ts';

/** The function names in one body. A name is listed as often as it occurs. */
interface Mentions {
  readonly calls: readonly string[];
  /** The calls, and the uses of an address. */
  readonly all: readonly string[];
}

const KEEPING_ATTRIBUTES = ['used', 'retain', 'constructor', 'destructor'];

const graphs = new WeakMap<Module, CallGraph>();

export function callGraphOf(module: Module): CallGraph {
  return cached(graphs, module, () => new CallGraph(module));
}

export class CallGraph {
  private readonly bodies: Map<string, Mentions>;
  /** The functions that are needed whatever the module's code does. */
  private readonly roots: string[];
  private readonly counts = new Map<string, number>();

  /** @internal */
  constructor(module: Module) {
    this.bodies = new Map(module.functions.map((fn) => [fn.name, mentionsIn(fn)]));
    this.roots = rootsOf(module);
    for (const names of [this.roots, ...[...this.bodies.values()].map(({ all }) => all)])
      for (const name of names) this.counts.set(name, this.mentionCount(name) + 1);
  }

  /** The callee of each direct call in a function. */
  calleesOf(name: string): readonly string[] {
    return this.bodies.get(name)?.calls ?? [];
  }

  /** How many calls and addresses name a function. Being needed from outside the module counts as one more. */
  mentionCount(name: string): number {
    return this.counts.get(name) ?? 0;
  }

  /** The functions that code outside the module can reach, or that those in `alsoNeeded` can. */
  reachable(alsoNeeded: readonly string[] = []): Set<string> {
    const reached = new Set([...this.roots, ...alsoNeeded]);
    for (const name of reached) for (const mentioned of this.bodies.get(name)?.all ?? []) reached.add(mentioned);
    return reached;
  }

  /** The defined functions, each after those that it calls, apart from calls round a cycle. */
  calleesFirst(): string[] {
    const order: string[] = [];
    const unvisited = new Set(this.bodies.keys());
    for (const start of unvisited) {
      unvisited.delete(start);
      const path = [{ name: start, callees: this.calleesOf(start).values() }];
      for (let top = path.at(-1); top; top = path.at(-1)) {
        const { value: callee } = top.callees.next();
        if (callee === undefined) {
          order.push(top.name);
          path.pop();
        } else if (unvisited.delete(callee)) path.push({ name: callee, callees: this.calleesOf(callee).values() });
      }
    }
    return order;
  }
}

function mentionsIn({ blocks }: IrFunction): Mentions {
  const calls: string[] = [];
  const all: string[] = [];
  const note = (symbol: Variable | FunctionAddress, isCall: boolean): void => {
    if (symbol.kind !== 'function') return;
    all.push(symbol.name);
    if (isCall) calls.push(symbol.name);
  };
  for (const block of blocks) forEachInstruction(block, (instruction) => forEachSymbol(instruction, note));
  return { calls, all };
}

function rootsOf({ functions, declarations, globals }: Module): string[] {
  const isKept = (fn: IrFunction): boolean =>
    fn.linkage === 'external' || KEEPING_ATTRIBUTES.some((attribute) => hasAttribute(fn, attribute));
  const names = functions.filter(isKept).map(({ name }) => name);
  for (const { attributes } of declarations) names.push(...aliasTargets(attributes));
  for (const { initializer, variable } of globals) {
    if (!initializer) continue;
    forEachInitialValue(initializer, variable.type, (value) => {
      if (value.kind === 'function') names.push(value.name);
    });
  }
  return names;
}

/** The symbols that an alias or an indirect function stands for. */
export function aliasTargets(attributes: Attributes): string[] {
  return attributes.flatMap((attribute) => /^(?:alias|ifunc|weakref) ?\("(.*)"\)$/.exec(attribute)?.[1] ?? []);
}
