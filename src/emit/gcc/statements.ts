/** The statements that GCC builds anew. Each access may alias anything. */

import { sizeType } from '../../ir/abi.ts';
import { builtinOf } from '../../ir/builtins.ts';
import { describeForeign, foreignOf } from '../../ir/foreign.ts';
import { isOperand, type Operand, type Reference, rootOf, sameOperand } from '../../ir/operands.ts';
import { isComparison } from '../../ir/operators.ts';
import type { Call, Copy, Statement } from '../../ir/statements.ts';
import { isScalar, type ScalarType, type Type } from '../../ir/types.ts';
import { lowered } from './operators.ts';
import { CannotRebuild, type Original, originOf } from './original.ts';
import type { Words } from './words.ts';

export function passed(words: Words, value: Operand | Reference): string {
  return isOperand(value) ? words.value(value) : `whole ${words.place(value, false)}`;
}

/** Undefined for a statement that GCC can do without. */
export function newStatement(statement: Statement, words: Words, original: Original): string | undefined {
  const converted = (value: string, from: Type, to: Type): string =>
    isScalar(from) && isScalar(to) ? words.converted(value, from, to) : value;
  switch (statement.kind) {
    case 'assign': {
      const { result, operator, operands } = statement;
      return `set ${words.version(result)} ${lowered(words, operator, result.type as ScalarType, operands)}`;
    }
    case 'address-of':
      return `set ${words.version(statement.result)} ${words.address(statement.reference)}`;
    case 'load': {
      const { result, source, volatile } = statement;
      const value = converted(`load ${words.place(source, volatile)}`, words.typeOfPlace(source), result.type);
      return `set ${words.version(result)} ${value}`;
    }
    case 'store': {
      const { target, value, volatile, nonTemporal } = statement;
      const stored = converted(words.value(value), value.type, words.typeOfPlace(target));
      return `store ${Number(nonTemporal)} ${words.place(target, volatile)} ${stored}`;
    }
    case 'copy':
      return statement.target.type.size === 0 ? undefined : newCopy(statement, words);
    case 'clear':
      return statement.target.type.size === 0
        ? undefined
        : `fill zero ${words.place(statement.target, statement.volatile)}`;
    case 'clobber': {
      const { target, endOfLife } = statement;
      return endOfLife && target.kind === 'variable' ? `fill end object ${words.objectName(target)}` : undefined;
    }
    case 'call':
      return newCall(statement, words, original);
  }
}

/** GCC's assignment allows no partial overlap, and moves a value that fits a register only through one. */
function newCopy({ target, source, volatile }: Copy, words: Words): string {
  const [to, from] = [rootOf(target), rootOf(source)];
  const areApart = from.kind === 'string' || (from.kind === 'variable' && to.kind === 'variable' && from !== to);
  const read = `${target.type.kind === 'opaque' ? 'load' : 'whole'} ${words.place(source, volatile)}`;
  if (areApart || target.type.kind === 'opaque') return `store 0 ${words.place(target, volatile)} ${read}`;
  if (volatile) throw new CannotRebuild('a volatile copy between places that may overlap');
  const size = words.number(BigInt(target.type.size), sizeType(words.abi));
  return `call 0 function __builtin_memmove void 0 0 3 ${words.address(target)} ${words.address(source)} ${size} -`;
}

function newCall(call: Call, words: Words, original: Original): string | undefined {
  const { callee, args, result, target, signature } = call;
  const foreign = foreignOf(call);
  if (foreign?.kind === 'operator' && isComparison(foreign.operator) && result && isScalar(result.type))
    return `set ${words.version(result)} ${lowered(words, foreign.operator, result.type, args as Operand[])}`;
  // The plugin adds this one to show that an address escapes.
  if (builtinOf(call)?.name === '.OPAQUE' && call.location?.inSource && originOf(call) === undefined) return undefined;
  if (builtinOf(call)?.name.startsWith('.'))
    throw new CannotRebuild(`a new or changed ${foreign ? describeForeign(call) : builtinOf(call)?.name}`);
  const isLikeOrigin = (original.groups.get(originOf(call) ?? -1) ?? []).some(
    (old) =>
      old.kind === 'call' &&
      old.signature === signature &&
      (old.callee.kind === 'ssa' || sameOperand(old.callee, callee)),
  );
  if (!isLikeOrigin && (target || !args.every(isOperand))) throw new CannotRebuild('a new call that passes a record');
  const destination = result ? words.value(result) : target ? passed(words, target) : '-';
  const values = args.map((argument) => passed(words, argument));
  return ['call', Number(isLikeOrigin), words.value(callee), args.length, ...values, destination].join(' ');
}
