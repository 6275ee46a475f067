/** What the bodies of called functions say about a call, so that a helper that is not inlined does not stop the pass. */
import { builtinOf, effectOf } from '../../ir/builtins.ts';
import { mayBeUndefined } from '../../ir/effects.ts';
import { countStatements, hasAttribute, type IrFunction } from '../../ir/module.ts';
import type { Call, Statement } from '../../ir/statements.ts';

const MAX_DEPTH = 3;
const MAX_SIZE = 100;

export class Callees {
  private readonly returning = new Map<IrFunction, boolean>();

  constructor(private readonly functionNamed: (name: string) => IrFunction | undefined) {}

  /** Whether the call comes back, and neither frees memory nor waits for another thread. */
  returns(call: Call, depth = 0): boolean {
    if (effectOf(call) !== 'any' || isMathFunction(call)) return true;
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
        statements.every((statement) => statement.kind === 'assign' && !mayBeUndefined(statement, callee.wrapv)) &&
        (terminator.kind === 'goto' ? terminator.to > id : terminator.kind === 'return' && callee.locals.length === 0),
    );
  }

  sizeOf(call: Call): number | undefined {
    const callee = this.bodyOf(call);
    return callee && countStatements(callee);
  }

  private bodyOf({ callee }: Call): IrFunction | undefined {
    const body = callee.kind === 'function' ? this.functionNamed(callee.name) : undefined;
    if (!body || hasAttribute(body, 'weak') || hasAttribute(body, 'noipa')) return undefined;
    return body.blocks.length <= MAX_SIZE && countStatements(body) <= MAX_SIZE ? body : undefined;
  }
}

/** `sqrt` and its like count as unknown calls only because they may set `errno`. */
function isMathFunction(call: Call): boolean {
  return builtinOf(call)?.prototype !== undefined && call.signature.result.kind === 'float';
}
