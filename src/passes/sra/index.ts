import type { Analyses } from '../../analysis/analyses.ts';
import type { ByteOrder } from '../../ir/abi.ts';
import { FunctionEditor } from '../../ir/editor.ts';
import { bitPosition } from '../../ir/image.ts';
import { ENTRY, type IrFunction } from '../../ir/module.ts';
import { type Operand, type Reference, type SsaName, type Variable, zeroOf } from '../../ir/operands.ts';
import { Sequence } from '../../ir/sequence.ts';
import { assign, type Statement, store } from '../../ir/statements.ts';
import { type ScalarType, unsignedType } from '../../ir/types.ts';
import { integer } from '../options.ts';
import { definePass, type PassContext } from '../pass.ts';
import { repairSsa } from '../transforms/ssa-repair.ts';
import { chooseSlots, contains, partOf, type Slot } from './slots.ts';
import { findUsages, type Usage, type Use } from './usage.ts';

const OPTIONS = {
  maxParts: integer(32, 'most registers for one variable'),
  maxCopySize: integer(64, 'bytes in the largest copy to split', { param: 'sra-max-scalarization-size-Ospeed' }),
};

/** A round splits only one side of a copy, which shows the next round the parts of the other side. */
const MAX_ROUNDS = 8;

/**
 * Keeps the parts of a local in registers when its address is never taken.
 *
 *   s.a = x; s.b = 2; y = s.a; *p = s;   =>   y = x; p->a = x; p->b = 2;
 */
export const sra = definePass({
  name: 'sra',
  summary: 'turn small aggregates and locals that do not escape into registers',
  options: OPTIONS,
  run(_, context) {
    let { analyses } = context;
    for (let round = 1; ; round++) {
      const { plans, declined } = planRound(analyses.fn, context);
      const permitted = plans.filter(({ usage: { variable, uses }, slots }) =>
        context.permit('variables', uses[0].statement, () => `${variable.name} became ${count(slots)}`),
      );
      if (permitted.length > 0) analyses = applyPlans(analyses, permitted);
      const splitCopies = permitted.some(({ usage }) => usage.uses.some(({ statement }) => statement.kind === 'copy'));
      if (splitCopies && round < MAX_ROUNDS) continue;
      for (const [{ variable, uses }, reason] of declined)
        context.remarks.missed(
          uses[0]?.statement.location ?? analyses.fn.location,
          `${variable.name} stays in memory: ${reason}`,
        );
      return analyses.fn;
    }
  },
});

function count({ length }: readonly Slot[]): string {
  return length === 1 ? 'a register' : `${length} registers`;
}

interface Plan {
  readonly usage: Usage;
  readonly slots: readonly Slot[];
}

function planRound(fn: IrFunction, { options, target }: PassContext<typeof OPTIONS>) {
  const limits = { maxSlots: options.maxParts, maxCopySize: options.maxCopySize, wordSize: target.maxStoreSize };
  const plans: Plan[] = [];
  const declined = new Map<Usage, string>();
  const claimed = new Set<Statement>();
  for (const usage of findUsages(fn)) {
    const { uses, obstacle } = usage;
    if (obstacle) declined.set(usage, obstacle);
    if (obstacle || !gains(usage) || uses.some(({ statement }) => claimed.has(statement))) continue;
    const layout = chooseSlots(usage, limits);
    if (layout.kind === 'declined') {
      declined.set(usage, layout.reason);
      continue;
    }
    plans.push({ usage, slots: layout.slots });
    for (const { statement } of uses) if (statement.kind === 'copy') claimed.add(statement);
  }
  return { plans, declined };
}

/** A variable that is only moved whole gains nothing, nor does a parameter that is only read. */
function gains({ uses, isParameter }: Usage): boolean {
  const hasScalarUse = uses.some(({ statement: { kind } }) => kind === 'load' || kind === 'store');
  return hasScalarUse && (!isParameter || uses.some(({ writes }) => writes));
}

function applyPlans(analyses: Analyses, plans: readonly Plan[]): Analyses {
  const rewriter = new Rewriter(analyses.fn, analyses.abi.byteOrder);
  for (const plan of plans) rewriter.apply(plan);
  const split = analyses.after(rewriter.finish());
  return split.after(repairSsa(split, rewriter.redefinitions));
}

/** A slot with the name that its readers use, which stands for whichever write came last. */
interface Register extends Slot {
  readonly name: SsaName;
}

class Rewriter {
  readonly redefinitions = new Map<SsaName, SsaName[]>();
  private readonly editor: FunctionEditor;
  private readonly onEntry: Sequence;
  private readonly replaced = new Set<Variable>();

  constructor(
    fn: IrFunction,
    private readonly order: ByteOrder,
  ) {
    this.editor = new FunctionEditor(fn);
    this.onEntry = new Sequence(this.editor, fn.location);
  }

  apply({ usage: { variable, uses, isParameter }, slots }: Plan): void {
    const base = /^[A-Za-z]\w*$/.test(variable.name) ? variable.name : '';
    const registers = slots.map((slot): Register => ({ ...slot, name: this.editor.newName(slot.type, base) }));
    for (const register of registers) {
      this.redefinitions.set(register.name, []);
      if (isParameter) this.write(register, this.onEntry.load(partOf(variable, register)), this.onEntry);
    }
    for (const use of uses) {
      const code = new Sequence(this.editor, use.statement.location);
      this.rewrite(use, registers, code);
      this.editor.replace(use.statement, code.statements);
    }
    this.replaced.add(variable);
  }

  finish(): IrFunction {
    const { editor, onEntry } = this;
    if (onEntry.statements.length > 0)
      editor.setStatements(ENTRY, onEntry.statements.concat(editor.block(ENTRY).statements));
    editor.removeLocals((local) => this.replaced.has(local));
    return editor.commit();
  }

  private rewrite(use: Use, registers: readonly Register[], code: Sequence): void {
    const { statement } = use;
    if (statement.kind === 'load') {
      const register = registers.find((each) => contains(each, use)) as Register;
      const shift = bitPosition(use.bitOffset - register.bitOffset, use.bitSize, register.bitSize, this.order);
      const value = shift === 0 ? register.name : code.binary('shr', register.name, shift);
      code.push(
        assign(
          statement.result,
          'copy',
          [withType(value, statement.result.type as ScalarType, code)],
          statement.location,
        ),
      );
      return;
    }
    for (const register of registers) {
      if (!contains(use, register)) continue;
      const partIn = (whole: Reference): Reference =>
        partOf(whole, { ...register, bitOffset: register.bitOffset - use.bitOffset });
      if (statement.kind === 'store') this.write(register, withType(statement.value, register.type, code), code);
      else if (statement.kind !== 'copy') this.write(register, zeroOf(register.type), code);
      else if (use.writes) this.write(register, code.load(partIn(statement.source)), code);
      else code.push(store(partIn(statement.target), register.name, statement.location));
    }
  }

  private write({ name }: Register, value: Operand, code: Sequence): void {
    const version = this.editor.newName(name.type, name.base);
    this.redefinitions.get(name)?.push(version);
    code.push(assign(version, 'copy', [value], code.location));
  }
}

/** The low bits of a value, as another type. */
function withType(value: Operand, type: ScalarType, code: Sequence): Operand {
  if (value.type.kind === 'float') return code.operation('reinterpret', type, [value]);
  if (type.kind !== 'float') return code.convert(value, type);
  return code.operation('reinterpret', type, [code.convert(value, unsignedType(type))]);
}
