/** Which functions of a module call, or take the address of, which others. */

import { forEachInitialValue } from '../ir/image.ts';
import { cached } from '../ir/maps.ts';
import { type Attributes, hasAttribute, type IrFunction, type Module } from '../ir/module.ts';
import type { FunctionAddress, Variable } from '../ir/operands.ts';
import { forEachInstruction, forEachSymbol, forEachSymbolIn } from '../ir/walk.ts';

const KEEPING_ATTRIBUTES = ['used', 'retain', 'constructor', 'destructor'];

const graphs = new WeakMap<Module, CallGraph>();

export function callGraphOf(module: Module): CallGraph {
  return cached(graphs, module, () => new CallGraph(module));
}

/** Stands for the code outside the module, and for the initializers. No function has this name. */
const OUTSIDE = '';

export class CallGraph {
  private readonly calls: Map<string, string[]>;
  /** The functions that each body calls or takes the address of, each as often as it does. Few passes ask. */
  private mentions: Map<string, string[]> | undefined;
  private counts: Map<string, number> | undefined;

  /** @internal */
  constructor(private readonly module: Module) {
    this.calls = new Map(module.functions.map((fn) => [fn.name, callsIn(fn)]));
  }

  /** The callee of each direct call in a function. */
  calleesOf(name: string): readonly string[] {
    return this.calls.get(name) ?? [];
  }

  /** How many calls and addresses name a function. Being needed from outside the module counts as one more. */
  mentionCount(name: string): number {
    if (!this.counts) {
      this.counts = new Map();
      for (const each of [...this.allMentions().values()].flat()) this.counts.set(each, this.mentionCount(each) + 1);
    }
    return this.counts.get(name) ?? 0;
  }

  /** The functions that code outside the module can reach, or that those in `alsoNeeded` can. */
  reachable(alsoNeeded: readonly string[] = []): Set<string> {
    const reached = new Set([OUTSIDE, ...alsoNeeded]);
    for (const name of reached) for (const mentioned of this.allMentions().get(name) ?? []) reached.add(mentioned);
    reached.delete(OUTSIDE);
    return reached;
  }

  /** The defined functions, each after those that it calls, apart from calls round a cycle. */
  calleesFirst(): string[] {
    const order: string[] = [];
    const unvisited = new Set(this.calls.keys());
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

  private allMentions(): Map<string, string[]> {
    const { module } = this;
    this.mentions ??= new Map(module.functions.map((fn) => [fn.name, mentionsIn(fn)])).set(OUTSIDE, rootsOf(module));
    return this.mentions;
  }
}

function callsIn({ blocks }: IrFunction): string[] {
  const names: string[] = [];
  for (const { statements } of blocks)
    for (const call of statements)
      if (call.kind === 'call' && call.callee.kind === 'function') names.push(call.callee.name);
  return names;
}

function mentionsIn({ blocks }: IrFunction): string[] {
  const names: string[] = [];
  const note = (symbol: Variable | FunctionAddress): unknown => symbol.kind === 'function' && names.push(symbol.name);
  for (const block of blocks) forEachInstruction(block, (instruction) => forEachSymbol(instruction, note));
  return names;
}

/** The functions that are needed whatever the module's code does. */
function rootsOf({ functions, declarations, globals }: Module): string[] {
  const isKept = (fn: IrFunction): boolean =>
    fn.linkage === 'external' || KEEPING_ATTRIBUTES.some((attribute) => hasAttribute(fn, attribute));
  const names = functions.filter(isKept).map(({ name }) => name);
  for (const { attributes } of declarations) names.push(...aliasTargets(attributes));
  const note = (symbol: Variable | FunctionAddress): unknown => symbol.kind === 'function' && names.push(symbol.name);
  for (const { initializer, variable } of globals)
    if (initializer) forEachInitialValue(initializer, variable.type, (value) => forEachSymbolIn(value, false, note));
  return names;
}

/** The symbols that an alias or an indirect function stands for. */
export function aliasTargets(attributes: Attributes): string[] {
  return attributes.flatMap((attribute) => /^(?:alias|ifunc|weakref) ?\("(.*)"\)$/.exec(attribute)?.[1] ?? []);
}
