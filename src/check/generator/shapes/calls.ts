/** Shapes that call: functions outside the module, and helpers that they write. */
import { functionAddress } from '../../../ir/builtins.ts';
import type { IrFunction } from '../../../ir/module.ts';
import type { Operand, Reference } from '../../../ir/operands.ts';
import { call, returning } from '../../../ir/statements.ts';
import {
  type FunctionType,
  functionType,
  INT32,
  type IntType,
  isScalar,
  UINT8,
  UINT32,
  UINT64,
  VOID,
} from '../../../ir/types.ts';
import { Writer } from '../writer.ts';

const MAX_HELPERS = 3;

function callExternal(w: Writer, name: string, type: FunctionType, ...args: Operand[]): void {
  const result = isScalar(type.result) ? w.newName(type.result) : undefined;
  w.emit(call(result, w.unit.external(name, type), type, args));
  if (result && w.random.chance(0.8)) w.observe(result);
}

/** A call of an unknown function, between accesses to memory that it may or may not be able to reach. */
export function calls(w: Writer): void {
  const { random, unit } = w;
  const place = w.scalar();
  if (random.chance(0.6)) w.store(place);
  const isBitField = place.kind === 'field' && place.field.bitField;
  random.pick<() => void>([
    () => callExternal(w, 'use', functionType(VOID, [UINT64]), w.name(UINT64)),
    () => callExternal(w, 'next', functionType(INT32, [])),
    () =>
      callExternal(w, 'update', functionType(VOID, [unit.pointerTo(VOID)]), isBitField ? w.bytes() : w.address(place)),
  ])();
  if (random.chance(0.6)) w.observe(w.load(place));
  if (random.chance(0.3)) w.store(place);
}

/** A helper calls only those written before it. Its pointer reaches just 64 bytes, so it does not loop over it. */
function writeHelper(outer: Writer): IrFunction {
  const { random, unit } = outer;
  const w = new Writer(
    unit,
    random,
    outer.shapes,
    random.chance(0.9) ? outer.wrapv : !outer.wrapv,
    outer.integerType(),
  );
  w.depth = Math.max(outer.depth, 1);
  for (const name of ['a', 'b'].slice(0, random.integer(1, 2))) w.parameter(name, w.integerType());
  w.isHelper = true;
  if (random.chance(0.5)) w.parameter('p', unit.pointerTo(UINT8));
  const record = random.chance(0.3)
    ? w.aggregateParameter('r', unit.record(random.pick(['narrow', 'mixed'])))
    : undefined;
  if (record) {
    w.store(w.scalar(record));
    w.observe(w.load(w.scalar(record)));
  }
  w.observe(w.name(UINT32));
  w.step();
  const returnsRecord = record && !w.hasReturned && random.chance(0.6);
  if (returnsRecord) w.end(returning(record));
  else w.return();
  const details = {
    linkage: random.pick(['internal', 'internal', 'external']),
    attributes: random.chance(0.1) ? ['noinline'] : [],
  } as const;
  const fn = w.finish(`helper${unit.functions.length + 1}`, details, returnsRecord ? record.type : undefined);
  unit.functions.push(fn);
  return fn;
}

/** A call of a function of the module, at times through a pointer. */
export function helpers(w: Writer): void {
  const { random, unit } = w;
  const reuse = unit.functions.length >= MAX_HELPERS || (unit.functions.length > 0 && random.chance(0.3));
  if (!reuse && w.isHelper) return;
  const { name, type } = reuse ? random.pick(unit.functions) : writeHelper(w);
  const args = type.parameters.map((parameter): Operand | Reference => {
    if (parameter.kind === 'pointer') return w.bytes();
    if (parameter.kind === 'record') return w.object(parameter, parameter.tag);
    return w.value(parameter as IntType);
  });
  const direct = functionAddress(name, type, w.abi);
  const callee = random.chance(0.1) ? w.operation('copy', direct.type, direct) : direct;
  if (type.result.kind === 'record') {
    const target = w.object(type.result, type.result.tag);
    w.emit(call(target, callee, type, args));
    w.observe(w.load(w.scalar(target)));
  } else if (isScalar(type.result)) {
    const result = random.chance(0.9) ? w.newName(type.result) : undefined;
    w.emit(call(result, callee, type, args));
    if (result) w.observe(result);
  }
}
