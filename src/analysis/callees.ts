/** What the declaration and the body of a called function say about a call of it. */

import { builtinOf } from '../ir/builtins.ts';
import { hasEffect, isObservable, mayDoAnything, mayFault } from '../ir/effects.ts';
import { countStatements, type FunctionDeclaration, hasAttribute, type IrFunction } from '../ir/module.ts';
import { isOperand } from '../ir/operands.ts';
import type { Call, Instruction, Statement } from '../ir/statements.ts';
import { compatible } from '../ir/types.ts';
import type { Analysis, Surroundings } from './analyses.ts';
import { FOOTPRINT } from './footprints.ts';
import { meansWhatItSays } from './symbols.ts';

/**
 * The attributes that limit what a function does.
 *
 * - `const`: it returns, and its result depends on its arguments alone. It may still fault on some of them.
 * - `pure`: the same, but it may read memory.
 * - `malloc`: its result points into no object that existed before the call.
 */
const PROMISES = ['const', 'pure', 'malloc'] as const;

export type CalleePromise = (typeof PROMISES)[number];
export type FunctionFinder = (name: string) => FunctionDeclaration | IrFunction | undefined;

const MAX_DEPTH = 3;
const MAX_SIZE = 100;
const MAX_SUMMARY_DEPTH = 6;

/** Those that have asked for a summary and not got it yet. Their own functions' analyses may be half done. */
const waiting: Callees[] = [];

export function promiseOf(declaration: FunctionDeclaration | IrFunction): CalleePromise | undefined {
  // `malloc (free)`, with an argument, only names the function that frees the result.
  const promise = PROMISES.find((each) => declaration.attributes.includes(each));
  return promise && !hasAttribute(declaration, 'noreturn') && !hasAttribute(declaration, 'returns_twice')
    ? promise
    : undefined;
}

export class Callees {
  private readonly returning = new Map<IrFunction, boolean>();

  constructor(
    private readonly functionNamed: FunctionFinder,
    /** @internal */
    private readonly analysesOf: Surroundings['analysesOf'] = () => undefined,
  ) {}

  /**
   * An analysis of the body that a call is sure to run. There is none round a cycle of calls, or too far down a chain.
   * @internal
   */
  summaryOf<Summary>(call: Call, analysis: Analysis<Summary>): Summary | undefined {
    const { callee } = call;
    const body = callee.kind === 'function' ? this.analysesOf(callee.name) : undefined;
    if (!body || !matchesCallee(call, body.fn) || !meansWhatItSays(body.fn)) return undefined;
    if (body.callees === this || waiting.includes(body.callees) || waiting.length === MAX_SUMMARY_DEPTH)
      return undefined;
    waiting.push(this);
    try {
      return body.get(analysis);
    } finally {
      waiting.pop();
    }
  }

  /** What the function that an instruction calls promises, or is seen to keep to, unless that is a builtin whose effects are known anyway. */
  promiseIn(instruction: Instruction): CalleePromise | undefined {
    if (instruction.kind !== 'call' || !mayDoAnything(instruction)) return undefined;
    const callee = this.calleeOf(instruction);
    return callee && (promiseOf(callee) ?? this.summaryOf(instruction, FOOTPRINT)?.promise);
  }

  /** Whether it is a call of a `const` or `pure` function. */
  writesNothing(instruction: Instruction): boolean {
    const promise = this.promiseIn(instruction);
    return promise === 'const' || promise === 'pure';
  }

  /** Whether it is a call that computes a register from other registers. */
  isConstCall(statement: Statement): boolean {
    return this.promiseIn(statement) === 'const' && !namesMemory(statement as Call);
  }

  /** Whether a statement must stay when nothing uses its result. */
  hasEffect(statement: Statement): boolean {
    return this.writesNothing(statement) ? (statement as Call).target !== undefined : hasEffect(statement);
  }

  /** Whether the program may end in a statement, or show the world that it got there. */
  isObservable(statement: Statement): boolean {
    return isObservable(statement) && !this.writesNothing(statement);
  }

  /** Whether the call comes back, and neither frees memory nor synchronizes with a thread, as an atomic or a lock does. */
  returns(call: Call, depth = 0): boolean {
    if (!mayDoAnything(call) || this.writesNothing(call) || isMathFunction(call)) return true;
    const callee = this.bodyOf(call);
    if (!callee || depth === MAX_DEPTH) return false;
    const passes = (statement: Statement): boolean => statement.kind !== 'call' || this.returns(statement, depth + 1);
    const returns = this.returning.get(callee) ?? callee.blocks.every(({ statements }) => statements.every(passes));
    this.returning.set(callee, returns);
    return returns;
  }

  /** Whether the call is as harmless as an operator: it touches no memory, and ends well on any arguments. */
  isTotal(call: Call): boolean {
    const callee = this.bodyOf(call);
    if (!callee || callee.type !== call.signature || callee.parameters.some(({ value }) => value.kind !== 'ssa'))
      return false;
    return callee.blocks.every(
      ({ id, statements, terminator }) =>
        statements.every((statement) => statement.kind === 'assign' && !mayFault(statement, callee.wrapv)) &&
        (terminator.kind === 'goto' ? terminator.to > id : terminator.kind === 'return' && callee.locals.length === 0),
    );
  }

  /**
   * Whether a function is declared to come back more than once, as `setjmp` does.
   * @internal
   */
  isMarkedReturnsTwice(name: string): boolean {
    const callee = this.functionNamed(name);
    return callee !== undefined && hasAttribute(callee, 'returns_twice');
  }

  sizeOf(call: Call): number | undefined {
    const callee = this.bodyOf(call);
    return callee && countStatements(callee);
  }

  private calleeOf({ callee }: Call): FunctionDeclaration | IrFunction | undefined {
    return callee.kind === 'function' ? this.functionNamed(callee.name) : undefined;
  }

  /** The body that the call is sure to run, if it is small enough to be read. */
  private bodyOf(call: Call): IrFunction | undefined {
    const callee = this.calleeOf(call);
    if (!callee || !('blocks' in callee) || !meansWhatItSays(callee)) return undefined;
    return callee.blocks.length <= MAX_SIZE && countStatements(callee) <= MAX_SIZE ? callee : undefined;
  }
}

function namesMemory({ target, args }: Call): boolean {
  return target !== undefined || !args.every(isOperand);
}

/** `sqrt` and its like count as unknown calls only because they may set `errno`. */
function isMathFunction(call: Call): boolean {
  return builtinOf(call)?.prototype !== undefined && call.signature.result.kind === 'float';
}

/** Whether a call passes what a function takes, and takes what it returns. */
export function matchesCallee({ args, result, target }: Call, { parameters, type }: IrFunction): boolean {
  const destination = result ?? target;
  return (
    args.length === parameters.length &&
    parameters.every(({ value }, at) => compatible(value.type, args[at].type)) &&
    (!destination || compatible(destination.type, type.result))
  );
}
