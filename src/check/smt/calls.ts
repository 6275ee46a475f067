/** Calls that are not followed: the builtins with a known meaning, and events for the rest. */
import { builtinOf } from '../../ir/builtins.ts';
import type { Call } from '../../ir/statements.ts';
import { formatType } from '../../ir/text/format.ts';
import type { Type } from '../../ir/types.ts';
import { promiseAbout } from '../attributes.ts';
import type { Machine, Scope } from './machine.ts';
import type { Bytes } from './memory.ts';
import type { Value } from './objects.ts';
import { type Term, TRUTH, Unencodable } from './terms.ts';

/** What a register can hold, or the contents of an aggregate. */
export type Passed = Value | Bytes;

export function isScalar(passed: Passed): passed is Value {
  return 'term' in passed;
}

/** `endsPath` says that the block goes no further, as after a call that is declared not to return. */
export function callOutside(
  machine: Machine,
  call: Call,
  args: readonly Passed[],
  scope: Scope,
  endsPath: boolean,
): Passed | undefined {
  const { terms } = machine;
  const builtin = builtinOf(call);
  if (builtin?.effect === 'hint') return undefined;
  if (builtin?.flow === 'returns-twice') throw new Unencodable(`'${builtin.name}' returns twice`);
  const known = builtin && args.every(isScalar) && callKnown(machine, builtin.name, args);
  if (known) return known;

  for (const argument of args) if (isScalar(argument)) machine.reader.escape(argument);
  const { result, target } = call;
  const values = args.map((argument) => (isScalar(argument) ? argument.term : machine.digest(argument)));
  const classes = terms.symbol(`passed_${call.args.map(({ type }) => classOf(type)).join('_')}`, TRUTH);
  const observed = [calleeOf(machine, call, scope), ...values, classes];
  const promise = call.callee.kind === 'function' ? promiseAbout(call.callee.name, scope.module) : undefined;
  if ((builtin ? builtin.effect === 'none' : promise === 'const') && !target && args.every(isScalar)) {
    if (!builtin || builtin.foreign) machine.undefinedIf(terms.symbol('traps', TRUTH, observed));
    return result && { term: terms.symbol('pure', result.type.bits, observed) };
  }

  const guard = machine.live;
  const mayStop = endsPath || !machine.context.settings.quietCalls;
  const world = machine.callOutside(
    observed,
    builtin?.flow === 'never-returns' ? 'never' : mayStop ? 'maybe' : 'always',
  );
  const term = result && terms.symbol('result', result.type.bits, [world]);
  if (builtin ? builtin.effect === 'any' : promise !== 'const' && promise !== 'pure') {
    machine.mayHaveFreed();
    machine.events.push({ guard, result: term, type: result?.type });
  }
  return term ? { term } : target && machine.answerIn(world, target.type.size);
}

/** A foreign statement is the same only with the same spelling, at the same types. */
function calleeOf(machine: Machine, call: Call, scope: Scope): Term {
  const builtin = builtinOf(call);
  if (!builtin) return machine.evaluate(call.callee, scope).term;
  const { objects, abi } = machine.context;
  const name = builtin.foreign ? `${builtin.name} ${formatType(call.signature, abi)}` : builtin.name;
  return objects.ofFunction(name, scope.module).address;
}

/** The same bits reach a callee in another way as a float, or when they are extended otherwise. */
function classOf(type: Type): string {
  const isExtended = type.kind === 'int' && type.size < 4;
  return `${type.kind === 'float' || type.kind === 'opaque' ? type.kind : isExtended && type.signed ? 's' : 'u'}${type.size}`;
}

function callKnown(machine: Machine, name: string, args: readonly Value[]): Value | undefined {
  const { terms } = machine;
  const [first, second, third] = args;
  if (name === 'expect' || name === 'expect_with_probability') return first;
  const { pointerBits } = machine.context.abi;
  if (args.length !== 3 || first.term.bits !== pointerBits) return undefined;
  const size = terms.resize(third.term, pointerBits, false);
  if (name === 'memset') machine.write(first, { size, at: () => terms.resize(second.term, 8, false) });
  else if (name === 'memcpy' || name === 'memmove' || name === 'mempcpy')
    machine.write(first, machine.read(second, size));
  else return undefined;
  if (name === 'memcpy' || name === 'mempcpy') {
    // GCC itself calls `memcpy` with equal pointers, so only a partial overlap is undefined.
    const follows = (a: Value, b: Value): Term => terms.less(terms.subtract(a.term, b.term), size, false);
    const overlap = terms.or(follows(first, second), follows(second, first));
    if (machine.reader.mayShare(first.origin, second.origin))
      machine.undefinedIf(terms.and(overlap, terms.not(terms.equal(first.term, second.term))));
  }
  return name === 'mempcpy' ? { ...first, term: terms.add(first.term, size) } : first;
}
