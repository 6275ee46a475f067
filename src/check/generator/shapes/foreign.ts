/** Shapes with foreign statements, each set among accesses and values that a pass would like to move or reuse. */
import type { Asm, AsmOperand, Foreign } from '../../../ir/builtin-types.ts';
import { foreignCall } from '../../../ir/foreign.ts';
import { intConstant, type Operand, type SsaName } from '../../../ir/operands.ts';
import { call } from '../../../ir/statements.ts';
import { complexType } from '../../../ir/text/opaque-types.ts';
import { functionType, INT32, type RegisterType, UINT8, UINT32 } from '../../../ir/types.ts';
import type { Writer } from '../writer.ts';

export function emitForeign(w: Writer, foreign: Foreign, type: RegisterType, ...args: Operand[]): SsaName {
  const result = w.newName(type);
  w.emit(foreignCall(foreign, result, args, w.abi, undefined));
  return result;
}

const internal = (name: string): Foreign => ({ kind: 'internal', name });

function asm(template: string, inputs: readonly AsmOperand[], labels: readonly string[] = []): Asm {
  const outputs = labels.length > 0 ? [] : [{ constraint: '=r', passed: 'result' } as const];
  const qualifiers = labels.length > 0 ? ['goto'] : [];
  return { kind: 'asm', template, qualifiers, basic: false, outputs, inputs, clobbers: [], labels };
}

/** One that only computes, twice on the same operands or on slightly different ones. */
function computing(w: Writer): void {
  const { random } = w;
  const type = w.integerType();
  const [a, b] = [w.name(type), w.value(type)];
  const names = ['.SAT_ADD', '.SAT_SUB', '.BIT_ANDN', '.ADD_OVERFLOW', '.MUL_OVERFLOW', '.AVG_FLOOR'];
  const compute = (name: string, left: Operand, right: Operand): SsaName => {
    if (!name.endsWith('OVERFLOW')) return emitForeign(w, internal(name), type, left, right);
    const pair = emitForeign(w, internal(name), complexType(type, w.abi), left, right);
    return emitForeign(w, { kind: 'tree-code', code: random.pick(['REALPART_EXPR', 'IMAGPART_EXPR']) }, type, pair);
  };
  const name = random.pick(names);
  w.observe(compute(name, a, b));
  if (random.chance(0.4)) w.body();
  const [left, right] = random.chance(0.7) ? [a, b] : [b, a];
  w.observe(compute(random.chance(0.7) ? name : random.pick(names), left, right));
}

/** One that may touch memory, between accesses of a place that it is given or can reach. */
function touching(w: Writer): void {
  const { random } = w;
  const place = w.object(UINT32, 'shared');
  const pointer = w.address(random.chance(0.7) ? place : w.object(UINT32, 'shared'));
  const touch = random.pick<() => SsaName>([
    () => emitForeign(w, asm('xchg %0, %1', [{ constraint: 'm', passed: 'place' }]), UINT32, pointer),
    () => emitForeign(w, asm('mov %0, (%1)', [{ constraint: 'r', passed: 'value' }]), UINT32, pointer),
    () => emitForeign(w, asm('rdtsc', []), UINT32),
    () => emitForeign(w, internal('.MASK_LOAD'), UINT32, pointer),
    () => emitForeign(w, internal('.UNHEARD_OF'), UINT32, pointer),
    () => {
      const signature = functionType(UINT32, [pointer.type, UINT32, INT32]);
      const result = w.newName(UINT32);
      const args = [pointer, intConstant(UINT32, 1), intConstant(INT32, 5)];
      w.emit(call(result, w.unit.external('__atomic_fetch_add_4', signature), signature, args));
      return result;
    },
  ]);
  const steps = [() => w.store(place), () => w.observe(w.load(place)), () => w.observe(touch()), touch];
  w.store(place);
  touch();
  for (let count = random.integer(1, 4); count > 0; count--) random.pick<() => unknown>(steps)();
}

/** A computed `goto` or an `asm goto`, and the `switch` that follows it. */
function jumping(w: Writer): void {
  const { random } = w;
  let choice: SsaName;
  // A function with a computed `goto` is never inlined, and a helper is there to be.
  if (w.isHelper || random.chance(0.4)) choice = emitForeign(w, asm('jc %l0', [], ['taken']), INT32);
  else {
    const labels = ['first', 'second'].map((name) => w.address(w.unit.global(name, UINT8, { constant: true })));
    const address = w.mutable('address', labels[0]);
    w.ifElse(w.condition(), () => w.set(address, labels[1]));
    choice = emitForeign(w, internal('.GOTO'), INT32, w.take(address), ...labels);
  }
  const merged = w.mutable('x', w.value(UINT32));
  const [taken, join] = [w.label(), w.label()];
  w.switchOn(choice, [{ low: 1n, high: 1n, to: taken }], join);
  w.place(taken);
  if (random.chance(0.5)) w.body();
  w.set(merged, w.value(UINT32));
  w.jump(join);
  w.place(join);
  w.observe(w.take(merged));
}

export function foreignStatements(w: Writer): void {
  w.random.pick([computing, touching, touching, jumping])(w);
}
