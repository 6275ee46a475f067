/** What each statement but a call does to a machine. */

import { bitSizeOf, decompose, writableRegion } from '../../ir/access.ts';
import { bitPosition } from '../../ir/image.ts';
import type { Reference } from '../../ir/operands.ts';
import { isComparison } from '../../ir/operators.ts';
import { type Assign, type Call, type Load, type Statement, type Store, signatureOf } from '../../ir/statements.ts';
import { type AliasTag, tagOfByte } from '../../ir/tags.ts';
import { type IntegralType, intType, type RegisterType } from '../../ir/types.ts';
import type { Machine, Scope } from './machine.ts';
import type { Bytes } from './memory.ts';
import type { Value } from './objects.ts';
import { encodeOperator } from './operators.ts';
import type { Term } from './terms.ts';

/** Holds the product of any two 64-bit numbers. */
const EXACT = intType(128, true);

/** Returns the value of the name that the statement defines, if it defines one. */
export function execute(
  machine: Machine,
  statement: Exclude<Statement, Call>,
  scope: Scope,
  wrapv: boolean,
): Value | undefined {
  switch (statement.kind) {
    case 'assign':
      return compute(machine, statement, scope, wrapv);
    case 'address-of':
      return machine.addressOf(statement.reference, scope);
    case 'load':
      return load(machine, statement, scope);
    case 'store':
      store(machine, statement, scope);
      return undefined;
    case 'clobber':
      machine.clobber(machine.addressOf(statement.target, scope), statement.target.type.size);
      return undefined;
    case 'copy':
    case 'clear': {
      const target = machine.addressOf(statement.target, scope);
      const source = statement.kind === 'copy' ? statement.source : undefined;
      let bytes = source ? readAggregate(machine, source, scope) : machine.zeros(statement.target.type.size);
      if (statement.volatile) {
        const from = source ? [machine.addressOf(source, scope).term] : [];
        const world = machine.event('volatile_copy', [target.term, bytes.size, machine.digest(bytes), ...from]);
        if (source) bytes = machine.answerIn(world, source.type.size);
      }
      machine.write(target, bytes);
      return undefined;
    }
  }
}

export function readAggregate(machine: Machine, reference: Reference, scope: Scope): Bytes {
  return machine.read(machine.addressOf(reference, scope), machine.size(reference.type.size));
}

function compute(machine: Machine, statement: Assign, scope: Scope, wrapv: boolean): Value {
  const { operator, result } = statement;
  const values = statement.operands.map((operand) => machine.evaluate(operand, scope));
  const [first] = values;
  const types = statement.operands.map(({ type }) => type);
  const keepsPointer = operator === 'convert' && result.type.kind === 'pointer' && types[0].kind === 'pointer';
  if (operator === 'copy' || keepsPointer) return first;
  if (operator === 'select')
    return machine.choose([machine.terms.not(machine.terms.isZero(first.term))], values.slice(1));

  const operands = values.map(({ term }) => term);
  const { value, undefinedIf } = encodeOperator(machine.terms, operator, operands, signatureOf(statement, wrapv));
  const exact = machine.context.settings.exact && computeExactly(machine, statement, values, wrapv);
  if (exact) return exact;
  machine.undefinedIf(undefinedIf);
  if (operator === 'pointerAdd') return { term: value, origin: first.origin };
  const revealsNoAddress = isComparison(operator) || (operator === 'pointerDiff' && first.origin === values[1].origin);
  if (!revealsNoAddress) for (const operand of values) machine.reader.escape(operand);
  return { term: value };
}

/** What follows an overflow does not matter, since the first one is recorded. So signed results may be taken as exact. */
function computeExactly(
  machine: Machine,
  statement: Assign,
  values: readonly Value[],
  wrapv: boolean,
): Value | undefined {
  const { terms } = machine;
  const { operator, operands } = statement;
  const { type } = statement.result;
  if (type.kind !== 'int') return undefined;
  if (operator === 'convert') {
    const { exact } = values[0];
    const from = operands[0].type as IntegralType;
    if (!exact) return undefined;
    return {
      term: terms.resize(exact, type.bits, true),
      exact: type.signed && type.bits >= from.bits ? exact : undefined,
    };
  }
  const arithmetic = operator === 'add' || operator === 'sub' || operator === 'mul' || operator === 'neg';
  if (!arithmetic || !type.signed || wrapv || type.bits > 64) return undefined;
  const wide = values.map(({ term, exact }) => exact ?? terms.resize(term, EXACT.bits, true));
  const exact = encodeOperator(terms, operator, wide, { result: EXACT, operands: [EXACT, EXACT], wrapv: true }).value;
  machine.undefinedIf(terms.not(terms.between(exact, type.min, type.max, true)));
  return { term: terms.resize(exact, type.bits, true), exact };
}

/** Where a scalar lies in the whole bytes that hold it. */
function placeOf(machine: Machine, reference: Reference): { count: number; low: number; bits: number } {
  const bits = bitSizeOf(reference);
  const skipped = ((decompose(reference).bitOffset % 8) + 8) % 8;
  const count = Math.ceil((skipped + bits) / 8);
  return { count, bits, low: bitPosition(skipped, bits, count * 8, machine.context.abi.byteOrder) };
}

function tagsOfBytes(tag: AliasTag | undefined, reference: Reference, count: number): AliasTag[] {
  return tag ? Array.from({ length: count }, (_, byte) => tagOfByte(tag, decompose(reference), byte)) : [];
}

function isSigned(type: RegisterType): boolean {
  return type.kind === 'int' && type.signed;
}

function load(machine: Machine, { source, result: { type }, volatile, tag }: Load, scope: Scope): Value {
  const { terms, reader } = machine;
  const pointer = machine.addressOf(source, scope);
  const { count, low, bits } = placeOf(machine, source);
  const held = machine.read(pointer, machine.size(count));
  for (const [byte, wanted] of tagsOfBytes(tag, source, count).entries()) {
    const address = { ...pointer, term: terms.add(pointer.term, byte) };
    machine.undefinedIf(reader.breaks(wanted, machine.state.memory, address));
  }
  const bytes = volatile ? machine.answerIn(machine.event('volatile_load', [pointer.term, held.size]), count) : held;
  const term = terms.resize(terms.extract(reader.join(bytes, count), low, bits), type.bits, isSigned(type));
  if (volatile) machine.events.push({ guard: machine.live, result: term, type });
  else if (type.kind === 'pointer') machine.pointerLoads.push({ address: pointer.term, value: term });
  return { term };
}

function store(machine: Machine, { target, value: operand, volatile, tag }: Store, scope: Scope): void {
  const { terms, reader } = machine;
  const pointer = machine.addressOf(target, scope);
  const value = machine.evaluate(operand, scope);
  reader.escape(value);
  const { count, low, bits } = placeOf(machine, target);
  let word: Term = terms.resize(value.term, bits, isSigned(operand.type));
  if (volatile) {
    machine.event('volatile_store', [pointer.term, machine.size(low), word]);
    machine.events.push({ guard: machine.live, result: undefined, type: undefined });
  }
  if (bits < count * 8) {
    const old = reader.join(reader.bytesAt(machine.state.memory, pointer, machine.size(count)), count);
    if (low > 0) word = terms.concat(word, terms.extract(old, 0, low));
    if (word.bits < old.bits) word = terms.concat(terms.extract(old, word.bits, old.bits - word.bits), word);
  }
  const access = decompose(target);
  const { start, end } = writableRegion(target, access);
  const first = terms.add(pointer.term, start / 8 - Math.floor(access.bitOffset / 8));
  const bytes = { ...reader.split(word), tags: tagsOfBytes(tag, target, count) };
  machine.write(pointer, bytes, {
    pointer: { ...pointer, term: first },
    size: machine.size((end - start) / 8),
  });
}
