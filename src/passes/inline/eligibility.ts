import { type Callees, matchesCallee } from '../../analysis/callees.ts';
import { mayBeReplaced } from '../../analysis/symbols.ts';
import { attributeName, treatmentOf } from '../../ir/attributes.ts';
import { isFrameBound } from '../../ir/builtins.ts';
import { Cfg } from '../../ir/flow-graph.ts';
import { cached } from '../../ir/maps.ts';
import type { IrFunction } from '../../ir/module.ts';
import type { Call } from '../../ir/statements.ts';

/** `target("avx2")` only adds instructions, but `no-sse`, `+nofp`, `arch=` and `general-regs-only` may remove some. */
const NARROWING_TARGET = /^target ?\(.*(\bno|=|general-regs-only|soft-float)/;

/** What inlining needs to know of a function's body. */
export interface Summary {
  /** The statements and tests that will take up code. */
  readonly size: number;
  /** Bytes of locals, and of parameters that live in memory. */
  readonly frameSize: number;
  /** It loops, and has `restrict` parameters, whose promise a copy of the body cannot carry. */
  readonly reliesOnRestrict: boolean;
  /** The functions that it calls directly. */
  readonly called: ReadonlySet<string>;
  /** Why no call of it can be inlined. */
  readonly obstacle: string | undefined;
}

const summaries = new WeakMap<IrFunction, Summary>();

export function summaryOf(fn: IrFunction): Summary {
  return cached(summaries, fn, summarize);
}

function summarize(fn: IrFunction): Summary {
  const binding = fn.attributes.find((attribute) => treatmentOf(attribute) === 'binding' && !isOptimize(attribute));
  let obstacle = binding && `it has the ${attributeName(binding)} attribute`;
  if (mayBeReplaced(fn)) obstacle ??= 'another definition may replace it';
  let size = 0;
  const called = new Set<string>();
  for (const { statements, terminator } of fn.blocks) {
    if (terminator.kind === 'branch') size++;
    else if (terminator.kind === 'switch') size += terminator.cases.length;
    for (const statement of statements) {
      if (statement.kind !== 'clobber') size++;
      if (statement.kind === 'call' && statement.callee.kind === 'function') called.add(statement.callee.name);
    }
  }
  for (const name of called) obstacle ??= obstacleInCalling(name, fn);
  const inMemory = fn.parameters.map(({ value }) => value).filter(({ kind }) => kind === 'variable');
  const frameSize = [...fn.locals, ...inMemory].reduce((sum, { type }) => sum + type.size, 0);
  const reliesOnRestrict = fn.parameters.some(({ restrict }) => restrict) && hasCycle(fn);
  return { size, frameSize, reliesOnRestrict, called, obstacle };
}

function obstacleInCalling(name: string, fn: IrFunction): string | undefined {
  if (name === fn.name) return 'it calls itself';
  return isFrameBound(name) ? `it calls ${name}` : undefined;
}

function isOptimize(attribute: string): boolean {
  return attributeName(attribute) === 'optimize';
}

function hasCycle({ blocks }: IrFunction): boolean {
  const cfg = new Cfg(blocks);
  return blocks.some(({ id }) => cfg.isCycleEntry(id));
}

/** Why putting the callee's body in place of this call could change its meaning. */
export function whyIllegal(call: Call, callee: IrFunction, caller: IrFunction, callees: Callees): string | undefined {
  if (callee.name === caller.name) return 'it calls itself';
  if (`${callee.attributes.filter(isOptimize)}` !== `${caller.attributes.filter(isOptimize)}`)
    return 'it and the caller differ in the optimize attribute';
  if (callee.wrapv && !caller.wrapv) return 'its signed arithmetic wraps, and that of the caller does not';
  if (caller.attributes.some((attribute) => NARROWING_TARGET.test(attribute)))
    return "the caller's target attribute may take away instructions that it needs";
  const { obstacle, called } = summaryOf(callee);
  if (obstacle) return obstacle;
  for (const name of called) if (callees.isMarkedReturnsTwice(name)) return `it calls ${name}`;
  return matchesCallee(call, callee) ? undefined : 'the call does not match its parameters or result';
}
